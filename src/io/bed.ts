import { ModstreamError, quote } from '../core/errors.ts'
import { MAX_POSITION } from '../core/limits.ts'
import { countWithNoun } from '../core/numbers.ts'
import { checkOptionNames } from '../core/schema.ts'
import { isStrand, NAME, regionColumns, SCORE, STRAND } from './bed-columns.ts'
import { type Interval, type Intervals, mergeIntervals } from './genome/intervals.ts'
import type { Runtime } from './runtime.ts'
import { type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
import type { PeekableSource } from './source/peekable.ts'
import { parseWholeNumber } from './text/fields.ts'
import { readLines } from './text/read.ts'

export { bedFields } from './bed-columns.ts'

/** One line of a BED file. It is 0-based and half-open. Without a strand, or with `.`, it covers both strands. */
export interface BedInterval {
  contig: string
  start: number
  end: number
  strand?: '+' | '-' | '.'
  name?: string
}

/** The merged intervals of one contig: those on the plus strand, on the minus strand, and on either. */
export interface StrandedIntervals {
  plus: Intervals
  minus: Intervals
  either: Intervals
}

const FORMAT_ADVICE = 'A BED line is contig, start, end and optionally name, score, strand, separated by tabs.'
const ZERO_BASED_ADVICE = 'BED is 0-based and leaves the end out: the first base of a contig is 0 to 1.'
const COLUMN_TITLE = /^(chrom|chromosome|chr|contig|seqnames?|seqid)$/i

/** How GFF and Bioconductor write that there is no strand. */
const NO_STRAND = /^[*?]?$/
/** These clearly mean one strand, so using both would give a wrong result. They are refused. */
const MISSPELLED_STRAND = /^(plus|minus|pos|neg|positive|negative|f|r|fwd|rev|forward|reverse|[-+]1|[−–—])$/i

/** Whether a line is not an interval: a heading, a `track` or `browser` line, a comment or an empty row. */
export function isBedHeading(fields: readonly string[]): boolean {
  const [first, start = ''] = fields
  if (fields.every(field => field === '') || first.startsWith('#')) return true
  // A contig may be named like a heading, but a number then follows it.
  if (/^\d/.test(start)) return false
  return /^(track|browser)\b/.test(first) || COLUMN_TITLE.test(first)
}

interface ValueOnLine {
  line: number
  text: string
}

function badStrand({ line, text }: ValueOnLine): ModstreamError {
  const problem = `the strand ${quote(text)} in column 6 is not +, - or .`
  return new ModstreamError('corrupt', problem, { place: `line ${line}`, remedy: FORMAT_ADVICE })
}

function badInterval({ line, text }: ValueOnLine, file?: string): ModstreamError {
  const problem = `the interval ${text} is empty or reversed`
  return new ModstreamError('corrupt', problem, { file, place: `line ${line}`, remedy: ZERO_BASED_ADVICE })
}

/** Collects the intervals of a file. Some lines are ambiguous alone, so `finish` decides once all have been read. */
class BedParser {
  private readonly intervals: BedInterval[] = []
  private emptyCount = 0
  private firstEmpty: ValueOnLine | undefined
  private hasStrands = false
  /** The first value in column 6 that is not a strand. */
  private firstNonStrand: ValueOnLine | undefined
  /** The columns that have contained only strands so far. Each maps to whether a + or - was among them. */
  private strandColumns: Map<number, boolean> | undefined
  /** Space-separated lines that end in a number, which is either a score or a part of the name. */
  private readonly unclearNames: { interval: BedInterval; nameWithScore: string; line: number }[] = []
  private hasNamesWithoutScore = false

  add(text: string, line: number): void {
    const { fields, nameWithScore } = regionColumns(text)
    if (isBedHeading(fields)) return
    if (fields.length < 3) {
      throw new ModstreamError('corrupt', `${quote(text)} has under 3 columns`, { remedy: FORMAT_ADVICE })
    }
    const start = parseWholeNumber(fields[1], 'start', FORMAT_ADVICE)
    const end = parseWholeNumber(fields[2], 'end', FORMAT_ADVICE)
    if (end < start) throw badInterval({ line, text: `${start}-${end}` })
    if (end === start) {
      this.emptyCount++
      this.firstEmpty ??= { line, text: `${start}-${end}` }
      return
    }
    const strand = this.strandOf(fields[STRAND] ?? '', line)
    const interval: BedInterval = { contig: fields[0], start, end, strand, ...(fields[NAME] && { name: fields[NAME] }) }
    this.intervals.push(interval)
    this.trackStrandColumns(fields)
    if (nameWithScore !== undefined) this.unclearNames.push({ interval, nameWithScore, line })
    if (fields.length === SCORE) this.hasNamesWithoutScore = true
  }

  finish(source: PeekableSource): BedInterval[] {
    const { intervals, firstEmpty } = this
    if (intervals.length === 0) {
      if (firstEmpty) throw badInterval(firstEmpty, source.name)
      throw new ModstreamError('empty', 'the BED file has no intervals', { file: source.name, remedy: FORMAT_ADVICE })
    }
    if (firstEmpty) {
      const skipped = countWithNoun(this.emptyCount, 'such interval is', 'such intervals are')
      const problem = `the interval ${firstEmpty.text} holds no base; ${skipped} skipped. ${ZERO_BASED_ADVICE}`
      source.warn('empty interval', problem, `line ${firstEmpty.line}`)
    }
    if (!this.hasStrands) this.warnOfStrands(source)
    this.resolveUnclearNames(source)
    return intervals
  }

  private strandOf(text: string, line: number): BedInterval['strand'] {
    if (MISSPELLED_STRAND.test(text)) throw badStrand({ line, text })
    const isStranded = text === '+' || text === '-'
    if (isStranded) this.hasStrands = true
    else if (text !== '.' && !NO_STRAND.test(text)) this.firstNonStrand ??= { line, text }
    // A table may have anything in column 6, but beside real strands another value is a mistake.
    if (this.hasStrands && this.firstNonStrand) throw badStrand(this.firstNonStrand)
    return isStranded ? text : '.'
  }

  private trackStrandColumns(fields: readonly string[]): void {
    this.strandColumns ??= new Map(fields.map((_, column) => [column, false]))
    for (const column of this.strandColumns.keys()) {
      const field = fields[column] || '.'
      if (!isStrand(field)) this.strandColumns.delete(column)
      else if (field !== '.') this.strandColumns.set(column, true)
    }
  }

  private warnOfStrands(source: PeekableSource): void {
    const candidates = [...(this.strandColumns ?? [])]
    const misplaced = candidates.find(([, hasSigns]) => hasSigns)?.[0]
    if (misplaced !== undefined) {
      source.warn(
        'strand',
        `column ${misplaced + 1} holds only + and -, but BED has its strand in column 6, so both strands are used. To use one, write each line as contig, start, end, name, score, strand.`,
      )
    } else if (this.firstNonStrand) {
      const { line, text } = this.firstNonStrand
      source.warn('strand', `${quote(text)} in column 6 is not +, - or ., so both strands are used.`, `line ${line}`)
    }
  }

  /** All lines of a BED file have the same columns, so if some have no score, none has. */
  private resolveUnclearNames(source: PeekableSource): void {
    for (const { interval, nameWithScore, line } of this.unclearNames) {
      if (this.hasNamesWithoutScore) {
        interval.name = nameWithScore
      } else {
        const problem = `${quote(nameWithScore)} is read as a name and a score. If it is all one name, separate the columns with tabs.`
        source.warn('name', problem, `line ${line}`)
      }
    }
  }
}

/** Reads all intervals of a BED file, in file order. This is `readBed`, for any runtime. */
export async function readBedWith(runtime: Runtime, input: Input, options: InputOptions = {}): Promise<BedInterval[]> {
  checkOptionNames(options, INPUT_OPTIONS, 'readBed')
  const source = await openSource(input, runtime, { ...options, readsAll: true })
  const parser = new BedParser()
  await readLines(source, runtime, (line, number) => parser.add(line.trim(), number))
  return parser.finish(source)
}

/** Merges intervals by contig and strand. */
export function intervalsByContig(bed: readonly BedInterval[]): Map<string, StrandedIntervals> {
  const groups = new Map<string, BedInterval[]>()
  for (const interval of bed) {
    const group = groups.get(interval.contig)
    if (group) group.push(interval)
    else groups.set(interval.contig, [interval])
  }
  const merge = (group: BedInterval[], excludedStrand?: string): Intervals =>
    mergeIntervals(
      group
        .filter(({ strand = '.' }) => strand !== excludedStrand)
        .map(({ start, end }): Interval => [start, Math.min(end, MAX_POSITION)]),
    )
  const byContig = new Map<string, StrandedIntervals>()
  for (const [contig, group] of groups) {
    byContig.set(contig, { plus: merge(group, '-'), minus: merge(group, '+'), either: merge(group) })
  }
  return byContig
}
