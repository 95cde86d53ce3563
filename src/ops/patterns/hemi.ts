import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { noReference } from '../calling/options.ts'
import { pileupSettings, type Settings } from '../pileup/options.ts'
import type { PileupScope } from '../pileup/scope.ts'
import { Labels } from '../pileup/sites/labels.ts'
import { type SiteBatch, SiteStream } from '../pileup/sites/site.ts'
import type { Op } from '../pipe.ts'
import { HemiBlock } from './hemi-block.ts'
import { findMotifSites } from './motif-sites.ts'
import { knownPatternOptions, type PatternOptions } from './options.ts'
import { countPatterns, type PatternCounter } from './run.ts'
import { type BlockMaker, Sweep } from './sweep.ts'

/** Checks the options. Pass `hasReference` to check them before opening the reference. */
export function hemiSettings(options: PatternOptions, hasReference = options?.reference !== undefined): Settings {
  checkOptionNames(options, knownPatternOptions(), 'pileupHemi')
  const { motifs } = pileupSettings({ motifs: options.motifs, cpg: options.cpg }, true)
  if (motifs.length !== 1) {
    const remedy = `Give ${optionName('cpg')}, or one motif with ${optionName('motifs', '--motif')}.`
    throw badOption(`a pileup of both strands needs exactly one motif, not ${motifs.length}`, remedy)
  }
  if (!motifs[0].palindromic) {
    throw badOption(`the motif ${motifs[0].name} is not its own reverse complement, so its sites have no second strand`)
  }
  if (!hasReference) throw noReference('motifs')
  return pileupSettings({ ...options, combineStrands: true }, hasReference)
}

/** Counts the patterns on the two strands of each site in a scope. */
export function hemiCounter(scope: PileupScope): PatternCounter<SiteBatch> {
  const { intervalsOn } = scope
  const legend = { contigs: scope.origin.header.contigs, labels: new Labels(), partition: undefined }
  const maker: BlockMaker<SiteBatch> = {
    reach: 0,
    intervalsOn,
    async open(contig, start, end) {
      const { plus } = await findMotifSites(scope, contig, start, end)
      return new HemiBlock(contig, plus, legend)
    },
  }
  return {
    intervalsOn,
    noRowsWarning:
      'no read has passing calls on both strands of a site. That needs duplex reads, whose MM tags have groups for each strand, such as C+m and G-m.',
    async *count(input, thresholds) {
      const sweep = new Sweep(scope, thresholds, maker, input)
      for await (const batch of sweep.results()) {
        sweep.counts.sites += batch.length
        yield batch
      }
      return sweep.counts
    },
  }
}

/**
 * Counts the states that duplex reads have on the two strands of a palindromic motif, as modkit's `pileup-hemi` does.
 * It gives a `Site` for each position and pattern. The `label` `m,-,C` stands for 5mC on the plus strand and an
 * unmodified C on the minus strand, and `modified` counts the molecules with that pattern. `otherModified` counts all
 * the other molecules of `valid`, the `canonical` ones included.
 *
 * @example
 * const sites = pipe(bam.reads(), pileupHemi({ reference, cpg: true }))
 * for await (const site of sites) console.log(site.start, site.label, site.percentModified)
 */
export function pileupHemi(options: PatternOptions): Op<Items<Read>, SiteStream> {
  const settings = hemiSettings(options)
  return reads => new SiteStream(() => countPatterns(reads, settings, hemiCounter))
}
