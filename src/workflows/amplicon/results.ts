import { join } from 'node:path'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import { type Amplicon, insertOf } from '../../ops/amplicons/scheme.ts'
import { callContig } from '../../ops/variants/call.ts'
import { doubtWarnings } from '../../ops/variants/doubt-warnings.ts'
import type { Doubt } from '../../ops/variants/doubts.ts'
import { effectsOf } from '../../ops/variants/effects.ts'
import type { CallLimits } from '../../ops/variants/limits.ts'
import { checkVcfContigs, vcfHeader, vcfLine } from '../../ops/variants/vcf.ts'
import type { AmpliconCoverage, AmpliconFindings } from './options.ts'
import { CONSENSUS, type Sample } from './records.ts'
import type { Tally } from './tally.ts'
import type { Segment } from './target.ts'

/** The number of points in the depth chart of the report. */
const DEPTH_WINDOWS = 300

/** The name of a consensus sequence. The sample's name is made safe, because a FASTA name ends at a space. */
export const sequenceName = (sample: string, segment: string | undefined): string =>
  segment === undefined ? safeName(sample) : `${safeName(sample)}|${segment}`

/** Explains why a sample has no consensus, by naming the first step that left too few reads. */
function noConsensusReason(
  { given, screened, complete, kept, aligned }: Tally['reads'],
  { minDepth, minLength, maxLength }: Sample['settings'],
): string {
  const lengths = minLength > 1 || maxLength !== undefined ? ', with an insert within the limits of length' : ''
  const steps: [number, string][] = [
    [given, `it has ${countWithNoun(given, 'read')}`],
    [screened, `${withCommas(screened)} of ${countWithNoun(given, 'read')} passed the length and quality filters`],
    [
      complete,
      `${withCommas(complete)} of ${countWithNoun(screened, 'read')} had both primers of an amplicon${lengths}`,
    ],
    [kept, `downsampling left ${countWithNoun(kept, 'read')}`],
    [aligned, `${withCommas(aligned)} of ${countWithNoun(kept, 'read')} aligned to the reference`],
  ]
  const failedStep = steps.find(([readsLeft]) => readsLeft < minDepth)
  const why = failedStep?.[1] ?? `its ${countWithNoun(aligned, 'aligned read')} are spread too thinly`
  return `too few reads for a depth of ${minDepth}: ${why}`
}

/** Where an amplicon's reads start and end once their primers are cut off. On a circle, that may be past the origin. */
function insertEndsOf({ left, right }: Amplicon, contigLength: number): { left: number[]; right: number[] } {
  const onContig = (position: number): number => (position > contigLength ? position - contigLength : position)
  return { left: left.map(({ end }) => onContig(end)), right: right.map(({ start }) => onContig(start)) }
}

/** A deletion or an insertion can leave too little of an amplicon to align. It would then look like a dropout. */
function unalignedWarnings(tally: Tally, minDepth: number): string[] {
  const names = Array.from(tally.amplicons.values(), ({ coverage }) => coverage)
    .filter(({ kept, aligned }) => kept >= minDepth && aligned < kept / 2)
    .map(({ name }) => name)
  if (names.length === 0) return []
  return [
    `Most reads that have the primers of ${names.join(', ')} do not align there. They may have a long deletion or insertion, or be another product of those primers.`,
  ]
}

interface ResultInputs {
  sample: Sample & { settings: CallLimits }
  segments: readonly Segment[]
  tally: Tally
  folder: string
  files: OutputFiles
  listener: JobListener
}

const COVERAGE_HEADER =
  'amplicon\tcontig\tstart\tend\tcomplete_reads\tkept_reads\taligned_reads\tmean_depth\tpercent_covered'

/** Returns the line of amplicons.tsv for one amplicon, and fills in its mean depth. `depths` are those of its contig. */
function coverageLine(amplicon: Amplicon, coverage: AmpliconCoverage, depths: Int32Array, minDepth: number): string {
  const [start, end] = insertOf(amplicon)
  // An insert that crosses the origin of a circular contig ends past the contig's length.
  const insertDepths = Int32Array.from({ length: end - start }, (_, offset) => depths[(start + offset) % depths.length])
  const coveredBases = insertDepths.filter(depth => depth >= minDepth).length
  const percentCovered = ((100 * coveredBases) / insertDepths.length).toFixed(2)
  coverage.meanDepth = Number((insertDepths.reduce((a, b) => a + b, 0) / insertDepths.length).toFixed(2))
  const { complete, kept, aligned, meanDepth } = coverage
  const names = [spreadsheetText(amplicon.name), spreadsheetText(amplicon.contig)]
  return [...names, start, end, complete, kept, aligned, meanDepth, percentCovered].join('\t')
}

/** Calls a sample's consensus and variants, writes them with the coverage of its amplicons, and returns the totals. */
export async function writeResults({
  sample,
  segments,
  tally,
  folder,
  files,
  listener,
}: ResultInputs): Promise<Omit<AmpliconFindings, 'platform' | 'warnings'>> {
  checkVcfContigs(segments, sample.target.reference)
  const fasta = files.create(join(folder, CONSENSUS))
  const vcf = files.create(join(folder, 'variants.vcf'))
  const size = segments.reduce((sum, { length }) => sum + length, 0)
  const windows = Array.from({ length: Math.min(DEPTH_WINDOWS, size) }, () => ({ sum: 0, bases: 0 }))
  const totals = { covered: 0, variants: 0, consensusVariants: 0, basesBefore: 0 }
  const rows: string[] = []
  const doubtsByContig = new Map<string, Doubt[]>()
  await writeOutput(vcf, [vcfHeader(safeName(sample.name), segments, sample.target.genbank !== undefined)])
  for (const [id, { name, length, bases, coding }] of segments.entries()) {
    const counts = tally.bases.contigs[id]
    const depths = Int32Array.from({ length }, (_, position) => counts.depthAt(position))
    const amplicons = [...tally.amplicons.values()].filter(({ amplicon }) => amplicon.contig === name)
    const insertEnds = new Map(amplicons.map(({ amplicon }) => [amplicon.name, insertEndsOf(amplicon, length)]))
    const { consensus, variants, covered, doubts } = callContig(counts, sample.settings, insertEnds)
    doubtsByContig.set(name, doubts)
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
      const window = windows[Math.floor(((totals.basesBefore + position) * windows.length) / size)]
      window.sum += depth
      window.bases++
    }
    for (const { amplicon, coverage } of amplicons) {
      rows.push(coverageLine(amplicon, coverage, depths, sample.settings.minDepth))
    }
    totals.covered += covered
    totals.variants += variants.length
    totals.consensusVariants += variants.filter(({ inConsensus }) => inConsensus).length
    totals.basesBefore += length
  }
  for (const message of [...doubtWarnings(doubtsByContig), ...unalignedWarnings(tally, sample.settings.minDepth)]) {
    listener.onNotice({ level: 'warning', message })
  }
  if (rows.length > 0) {
    await writeOutput(files.create(join(folder, 'amplicons.tsv')), [`${[COVERAGE_HEADER, ...rows].join('\n')}\n`])
  }
  return {
    reads: tally.reads,
    amplicons: Array.from(tally.amplicons.values(), ({ coverage }) => coverage),
    completeness: totals.covered / size,
    meanDepth: windows.reduce((all, { sum }) => all + sum, 0) / size,
    depths: windows.map(({ sum, bases }) => Number((sum / bases).toFixed(1))),
    variants: totals.variants,
    consensusVariants: totals.consensusVariants,
    reason: totals.covered === 0 ? noConsensusReason(tally.reads, sample.settings) : undefined,
  }
}
