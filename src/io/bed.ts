import { ModstreamError, quote } from './errors.ts'
import { type Interval, type Intervals, mergeIntervals } from './genome/intervals.ts'
import { refuseUnknown } from './known-options.ts'
import { MAX_POSITION } from './limits.ts'
import type { Runtime } from './runtime.ts'
import { closingAfter, type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
import { readLines } from './text/read.ts'

/** 0-based and half-open. Without a strand, it stands for both. */
export interface BedInterval {
  contig: string
  start: number
  end: number
  strand?: '+' | '-' | '.'
}

/** What a set of intervals covers of one contig. */
export interface StrandedIntervals {
  plus: Intervals
  minus: Intervals
  either: Intervals
}

const FORM = 'A BED line is contig, start, end and optionally name, score, strand, parted by tabs.'
const COLUMN_TITLE = /^(chrom|chromosome|chr|contig|seqnames?|seqid)$/i
const GROUPED_DIGITS = /^\d{1,3}(,\d{3})+$/

function fieldsOf(line: string): string[] {
  const separator = line.includes('\t') ? '\t' : ([';', ','].find(mark => isSeparator(mark, line)) ?? /\s+/)
  const fields = line.split(separator).map(field => field.trim().replace(/^"(.*)"$/, '$1'))
  // Some bedMethyl writers part their first columns with tabs and the rest with spaces; people mix the two as well.
  return fields.slice(0, 3).some(field => /\s/.test(field)) && fields.length < 3 ? line.split(/\s+/) : fields
}

function isSeparator(mark: string, line: string): boolean {
  const fields = line.split(mark)
  return fields.length >= 3 && !/\s/.test(fields[0].trim())
}

function coordinate(text: string, what: string): number {
  const value = /^\d+(\.0+)?$/.test(text) || GROUPED_DIGITS.test(text) ? Number(text.replaceAll(',', '')) : Number.NaN
  // 1.000 is a thousand in half of the world.
  if (value <= MAX_POSITION && !/^\d{1,3}\.000$/.test(text)) return value
  throw new ModstreamError('corrupt', `the ${what} ${quote(text)} is not a position in plain digits`, { remedy: FORM })
}

function strandOf(fields: readonly string[]): BedInterval['strand'] {
  const strand = fields[5] || '.'
  if (strand === '+' || strand === '-' || strand === '.') return strand
  throw new ModstreamError('corrupt', `the strand ${quote(strand)} in column 6 is not +, - or .`, { remedy: FORM })
}

function parseLine(line: string): BedInterval | undefined {
  const fields = fieldsOf(line)
  const [contig, startText = '', endText = ''] = fields
  if (fields.every(field => field === '') || contig.startsWith('#')) return undefined
  if (!/^\d/.test(startText) && (/^(track|browser)\b/.test(line) || COLUMN_TITLE.test(contig))) return undefined
  if (fields.length < 3) throw new ModstreamError('corrupt', `${quote(line)} has under 3 columns`, { remedy: FORM })
  const [start, end] = [coordinate(startText, 'start'), coordinate(endText, 'end')]
  if (end <= start) {
    throw new ModstreamError('corrupt', `the interval ${start}-${end} is empty or reversed`, {
      remedy: 'BED is 0-based and leaves the end out: the first base of a contig is 0 to 1.',
    })
  }
  return { contig, start, end, strand: strandOf(fields) }
}

export async function readBedWith(runtime: Runtime, input: Input, options: InputOptions = {}): Promise<BedInterval[]> {
  refuseUnknown(options, INPUT_OPTIONS, 'readBed')
  const source = await openSource(input, runtime, { ...options, readsAll: true })
  const intervals: BedInterval[] = []
  await closingAfter(source, () =>
    readLines(source, runtime, line => {
      const interval = parseLine(line)
      if (interval) intervals.push(interval)
    }),
  )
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
