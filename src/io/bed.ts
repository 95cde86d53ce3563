import { ModstreamError, quote } from './errors.ts'
import { type Interval, type Intervals, mergeIntervals } from './genome/intervals.ts'
import { refuseUnknown } from './known-options.ts'
import { MAX_POSITION } from './limits.ts'
import type { Runtime } from './runtime.ts'
import { type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
import { separatorOf, splitFields, wholeField } from './text/fields.ts'
import { readLines } from './text/read.ts'

/** 0-based and half-open. Without a strand, it stands for both. */
export interface BedInterval {
  contig: string
  start: number
  end: number
  strand?: '+' | '-' | '.'
  name?: string
}

/** What a set of intervals covers of one contig. */
export interface StrandedIntervals {
  plus: Intervals
  minus: Intervals
  either: Intervals
}

const FORM = 'A BED line is contig, start, end and optionally name, score, strand, parted by tabs.'
const COLUMN_TITLE = /^(chrom|chromosome|chr|contig|seqnames?|seqid)$/i

export function bedFields(line: string): string[] {
  const fields = splitFields(line, separatorOf(line))
  const words = line.split(/\s+/)
  // People mix tabs and spaces, and also put spaces in names.
  const hidesStrand = fields.length < 6 && /^[-+.]$/.test(words[5] ?? '') && /^[\d.]+$/.test(words[4])
  return hidesStrand || (fields.length < 3 && words.length >= 3) ? words : fields
}

function strandOf(fields: readonly string[]): BedInterval['strand'] {
  const strand = fields[5] || '.'
  if (strand === '+' || strand === '-' || strand === '.') return strand
  throw new ModstreamError('corrupt', `the strand ${quote(strand)} in column 6 is not +, - or .`, { remedy: FORM })
}

/** Or any other line that is no interval. */
export function isBedHeading(fields: readonly string[]): boolean {
  const [first, start = ''] = fields
  if (fields.every(field => field === '') || first.startsWith('#')) return true
  return !/^\d/.test(start) && (/^(track|browser)\b/.test(first) || COLUMN_TITLE.test(first))
}

function parseLine(line: string): BedInterval | undefined {
  const fields = bedFields(line)
  const [contig, startText = '', endText = ''] = fields
  if (isBedHeading(fields)) return undefined
  if (fields.length < 3) throw new ModstreamError('corrupt', `${quote(line)} has under 3 columns`, { remedy: FORM })
  const [start, end] = [wholeField(startText, 'start', FORM), wholeField(endText, 'end', FORM)]
  if (end <= start) {
    throw new ModstreamError('corrupt', `the interval ${start}-${end} is empty or reversed`, {
      remedy: 'BED is 0-based and leaves the end out: the first base of a contig is 0 to 1.',
    })
  }
  return { contig, start, end, strand: strandOf(fields), ...(fields[3] && { name: fields[3] }) }
}

export async function readBedWith(runtime: Runtime, input: Input, options: InputOptions = {}): Promise<BedInterval[]> {
  refuseUnknown(options, INPUT_OPTIONS, 'readBed')
  const source = await openSource(input, runtime, { ...options, readsAll: true })
  const intervals: BedInterval[] = []
  await readLines(source, runtime, line => {
    const interval = parseLine(line.trim())
    if (interval) intervals.push(interval)
  })
  if (intervals.length > 0) return intervals
  throw new ModstreamError('empty', 'the BED file has no intervals', { file: source.name, remedy: FORM })
}

/** Merges intervals by contig and strand. */
export function intervalsByContig(bed: readonly BedInterval[]): Map<string, StrandedIntervals> {
  const groups = new Map<string, BedInterval[]>()
  for (const interval of bed) {
    const group = groups.get(interval.contig)
    if (group) group.push(interval)
    else groups.set(interval.contig, [interval])
  }
  const merged = (group: BedInterval[], without?: string): Intervals =>
    mergeIntervals(
      group
        .filter(({ strand = '.' }) => strand !== without)
        .map(({ start, end }): Interval => [start, Math.min(end, MAX_POSITION)]),
    )
  return new Map(
    Array.from(groups, ([contig, group]) => [
      contig,
      { plus: merged(group, '-'), minus: merged(group, '+'), either: merged(group) },
    ]),
  )
}
