// Finds where two groups of samples differ in modification. docs/compare.md explains the methods. Start with `dmrWith`,
// below, which opens the inputs.
//
//   compare.ts     holds the steps, which the threaded job shares.
//   gather.ts      joins the samples into a site-table.ts.
//   reads/         counts the samples that are BAMs.
//   rows.ts        says which sites each test takes. search/ finds regions if none are given.
//   significance/         gives each row its p-value, with the general mathematics in statistics/.
//   doubts.ts      warns of samples whose comparison may mislead.
//   table.ts       makes the table of results, and overview.ts the numbers for the page.

import { badOption, locate } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkOptionNames } from '../../core/schema.ts'
import { BamFile } from '../../io/bam/file.ts'
import { holdsReads } from '../../io/bam/recognise.ts'
import { type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { Runtime } from '../../io/runtime.ts'
import { type Input, openSource } from '../../io/source/open.ts'
import type { PeekableSource } from '../../io/source/peekable.ts'
import { contentHead } from '../../io/text/encoding.ts'
import { passesOver } from '../calling/passes.ts'
import { pileupSettings } from '../pileup/options.ts'
import { PileupScope } from '../pileup/scope.ts'
import { SiteStream } from '../pileup/sites/site.ts'
import { compareSamples, type DmrResult, type OpenSample, type OpenSamples } from './compare.ts'
import { type DmrOptions, type DmrSettings, dmrSettings, pileupOptionsOf } from './options.ts'
import { bamSample } from './reads/bam-sample.ts'

/** One sample: a BAM or bedMethyl file, an open BAM, its reads (of a region, or through `filterReads`), or sites. */
export type DmrSample = Input | BamFile | ReadStream | SiteStream

/** What `dmr` compares: two groups of samples, or the reads of one BAM that have two values of a tag. */
export type DmrSamples<Sample = DmrSample> =
  | { a: readonly Sample[]; b: readonly Sample[] }
  | {
      bam: Sample
      byTag: string
      /** The values of a and of b. Default: 1 and 2 for `HP`, and otherwise the only two that the reads have. */
      tagValues?: readonly (string | number)[]
    }

/** Throws unless there is something on each side. */
export function checkSamples(samples: DmrSamples<unknown>): void {
  const isByTag = typeof samples === 'object' && samples !== null && 'byTag' in samples
  checkOptionNames(samples, isByTag ? { bam: true, byTag: true, tagValues: true } : { a: true, b: true }, 'dmr')
  if ('byTag' in samples) {
    const { tagValues } = samples
    checkArrays({ tagValues })
    if (tagValues && (tagValues.length !== 2 || `${tagValues[0]}` === `${tagValues[1]}`)) {
      throw badOption(`${optionName('tagValues')} takes two different values`)
    }
    return
  }
  checkArrays({ a: samples.a, b: samples.b })
  if (!samples.a?.length || !samples.b?.length) throw badOption('each of the groups a and b needs at least one sample')
}

/** Opens each sample with `open`, one after another. */
export async function openEach<Sample>(
  samples: DmrSamples<Sample>,
  open: (sample: Sample, tag?: string) => Promise<OpenSample>,
): Promise<OpenSamples> {
  if ('byTag' in samples) {
    const { byTag, tagValues } = samples
    const opened = await open(samples.bam, byTag)
    if ('bam' in opened) return { bam: opened.bam, byTag, tagValues: tagValues?.map(String) }
    throw badOption(`${optionName('byTag')} needs a BAM, since counted sites do not have their reads' tags`)
  }
  const opened: OpenSample[] = []
  for (const sample of [...samples.a, ...samples.b]) opened.push(await open(sample))
  return { a: opened.slice(0, samples.a.length), b: opened.slice(samples.a.length) }
}

function fromReads(reads: ReadStream, settings: DmrSettings, tag: string | undefined): OpenSample {
  const readSource: ReadSource | undefined = reads.readSource
  if (!readSource) {
    throw badOption('dmr cannot take reads that have passed through an op of your own', 'Give it their pileup instead.')
  }
  const counting = pileupSettings(pileupOptionsOf(settings, tag))
  const passes = passesOver(readSource, { margin: counting.margin })
  return { bam: bamSample(passes, new PileupScope(passes.origin, counting)) }
}

/** `dmr`, for a runtime. It closes the inputs that it opens. */
export async function dmrWith(runtime: Runtime, samples: DmrSamples, options: DmrOptions = {}): Promise<DmrResult> {
  checkSamples(samples)
  const settings = dmrSettings(options)
  const sources: PeekableSource[] = []

  async function open(sample: DmrSample, tag?: string): Promise<OpenSample> {
    if (sample instanceof SiteStream) return { sites: sample.batches() }
    if (sample instanceof ReadStream) return fromReads(sample, settings, tag)
    if (sample instanceof BamFile) return fromReads(sample.reads(), settings, tag)
    const source = await openSource(sample, runtime, settings.input)
    sources.push(source)
    const head = await contentHead(source, runtime).catch(error => Promise.reject(locate(error, { file: source.name })))
    if (!holdsReads(head)) return { bedMethyl: source }
    const bam = await BamFile.open(runtime, source, { ...settings.input, reference: settings.counting.reference })
    return fromReads(bam.reads(), settings, tag)
  }

  try {
    return await compareSamples(runtime, await openEach(samples, open), settings)
  } finally {
    await Promise.all(sources.map(source => source.close()))
  }
}
