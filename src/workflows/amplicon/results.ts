import { join } from 'node:path'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { counted, grouped } from '../../io/text/numbers.ts'
import { insertOf } from '../../ops/amplicons/scheme.ts'
import { type CallLimits, callContig } from '../../ops/variants/call.ts'
import { effectsOf } from '../../ops/variants/effects.ts'
import { vcfHeader, vcfLine } from '../../ops/variants/vcf.ts'
import type { JobListener } from '../inputs.ts'
import type { AmpliconFindings } from './options.ts'
import { CONSENSUS, type Sample } from './records.ts'
import type { Tally } from './tally.ts'
import type { Segment } from './target.ts'

const WINDOWS = 300

/** A FASTA name ends at a space, and tells the segment only if there are several. */
export const sequenceName = (sample: string, segment: string | undefined): string =>
  [safeName(sample), segment ?? []].flat().join('|')

/** The step that left too few reads. */
function reasonOf(
  { given, screened, complete, kept, aligned }: Tally['reads'],
  { minDepth, minLength, maxLength }: Sample['settings'],
): string {
  const lengths = minLength > 1 || maxLength !== undefined ? ', with an insert within the limits of length' : ''
  const steps: [number, string][] = [
    [given, `it has ${counted(given, 'read')}`],
    [screened, `${grouped(screened)} of ${counted(given, 'read')} passed the length and quality filters`],
    [complete, `${grouped(complete)} of ${counted(screened, 'read')} had both primers of an amplicon${lengths}`],
    [kept, `downsampling left ${counted(kept, 'read')}`],
    [aligned, `${grouped(aligned)} of ${counted(kept, 'read')} aligned to the reference`],
  ]
  const [, why] = steps.find(([left]) => left < minDepth) ?? [
    0,
    `its ${counted(aligned, 'aligned read')} are spread too thinly`,
  ]
  return `too few reads for a depth of ${minDepth}: ${why}`
}

interface Ending {
  sample: Sample & { settings: CallLimits }
  segments: readonly Segment[]
  tally: Tally
  folder: string
  files: OutputFiles
  listener: JobListener
}

/** The consensus, the variants and the amplicons' coverage. */
export async function writeResults({
  sample,
  segments,
  tally,
  folder,
  files,
  listener,
}: Ending): Promise<Omit<AmpliconFindings, 'platform' | 'warnings'>> {
  const [fasta, vcf] = [CONSENSUS, 'variants.vcf'].map(name => files.create(join(folder, name)))
  const size = segments.reduce((sum, { length }) => sum + length, 0)
  const windows = Array.from({ length: Math.min(WINDOWS, size) }, () => ({ sum: 0, bases: 0 }))
  const totals = { covered: 0, variants: 0, consensusVariants: 0, before: 0 }
  const rows: string[] = []
  await writeOutput(vcf, [vcfHeader(safeName(sample.name), segments, sample.target.genbank !== undefined)])
  for (const [id, { name, length, bases, coding }] of segments.entries()) {
    const counts = tally.bases.contigs[id]
    const depths = Int32Array.from({ length }, (_, position) => counts.depthAt(position))
    const { consensus, variants, covered, breaks } = callContig(counts, sample.settings)
    // Reads that were not trimmed are clipped wherever an adapter begins.
    if (breaks.length > 0 && tally.amplicons.size > 0)
      listener.onNotice({
        level: 'warning',
        message: `Many reads are clipped on ${name} at ${breaks.join(', ')}. The consensus may lack an insertion or a rearrangement there.`,
      })
    const effects = effectsOf(variants, coding, bases)
    await writeOutput(fasta, [
      `>${sequenceName(sample.name, segments.length > 1 ? name : undefined)}\n`,
      consensus.replace(/.{1,60}/g, '$&\n'),
    ])
    await writeOutput(
      vcf,
      variants.map((variant, i) => vcfLine(name, variant, effects[i])),
    )
    for (const [position, depth] of depths.entries()) {
      const window = windows[Math.floor(((totals.before + position) * windows.length) / size)]
      window.sum += depth
      window.bases++
    }
    for (const { amplicon, coverage } of [...tally.amplicons.values()].filter(each => each.amplicon.contig === name)) {
      const [start, end] = insertOf(amplicon)
      const own = depths.subarray(start, end)
      const deep = own.filter(depth => depth >= sample.settings.minDepth).length
      coverage.meanDepth = Number((own.reduce((a, b) => a + b, 0) / own.length).toFixed(2))
      const { complete, kept, aligned, meanDepth } = coverage
      rows.push(
        [
          amplicon.name,
          name,
          start,
          end,
          complete,
          kept,
          aligned,
          meanDepth,
          ((100 * deep) / own.length).toFixed(2),
        ].join('\t'),
      )
    }
    totals.covered += covered
    totals.variants += variants.length
    totals.consensusVariants += variants.filter(({ inConsensus }) => inConsensus).length
    totals.before += length
  }
  const heading = 'amplicon\tcontig\tstart\tend\tcomplete_reads\tkept_reads\taligned_reads\tmean_depth\tpercent_covered'
  if (rows.length > 0)
    await writeOutput(files.create(join(folder, 'amplicons.tsv')), [`${[heading, ...rows].join('\n')}\n`])
  return {
    reads: tally.reads,
    amplicons: Array.from(tally.amplicons.values(), ({ coverage }) => coverage),
    completeness: totals.covered / size,
    meanDepth: windows.reduce((all, { sum }) => all + sum, 0) / size,
    depths: windows.map(({ sum, bases }) => Number((sum / bases).toFixed(1))),
    variants: totals.variants,
    consensusVariants: totals.consensusVariants,
    reason: totals.covered === 0 ? reasonOf(tally.reads, sample.settings) : undefined,
  }
}
