import { badOption, locate, ModstreamError, quote } from '../../core/errors.ts'
import { checkOptionNames, checkWholeNumbers } from '../../core/schema.ts'
import { type Header, unknownContig } from './header.ts'
import type { Span } from './span.ts'

/**
 * A contig or a part of one: `chr1`, `chr1:100-200`, `chr1:100-`, or the same as an object. Positions are 0-based,
 * and the end is not included. A name that contains a colon can be put in braces: `{odd:name}:100-200`.
 */
export type Region = string | { contig: string; start?: number; end?: number }

const REGION_SYNTAX = 'Write it as contig, contig:start-end or contig:start- (0-based, the end not included).'
/** name:start-end or name:start-, where the numbers may contain commas. */
const RANGE = /^(.+):(\d[\d,]*)-(\d[\d,]*)?$/s
const BRACED = /^\{(.+)\}$/s

function withoutBraces(name: string): string {
  return BRACED.exec(name)?.[1] ?? name
}

function parsePosition(digits: string): number {
  return Number(digits.replaceAll(',', ''))
}

/** The header is needed because a contig's name may itself look like a range. */
export function parseRegion(text: string, header: Header): Exclude<Region, string> {
  const isContig = header.contigId(text) >= 0
  const range = RANGE.exec(text)
  if (!range) {
    const colon = text.lastIndexOf(':')
    if (!isContig && colon > 0 && header.contigId(withoutBraces(text.slice(0, colon))) >= 0) {
      throw badOption(`the region ${quote(text)} is not understood`, REGION_SYNTAX)
    }
    return { contig: isContig ? text : withoutBraces(text) }
  }
  const [, name, start, end] = range
  if (isContig && header.contigId(name) >= 0) {
    throw badOption(
      `the region ${quote(text)} is ambiguous: it is a contig, and also a range on ${quote(name)}`,
      `Put the contig's name in braces: {${text}} or {${name}}${text.slice(name.length)}.`,
    )
  }
  if (isContig) return { contig: text }
  return {
    contig: withoutBraces(name),
    start: parsePosition(start),
    end: end === undefined ? undefined : parsePosition(end),
  }
}

/** Turns a region into a span, and throws if it is invalid. The region may end past the end of its contig. */
export function resolveRegion(region: Region, header: Header): Span {
  if (typeof region !== 'string') checkOptionNames(region, { contig: true, start: true, end: true }, 'a region')
  const parsed = typeof region === 'string' ? parseRegion(region.trim(), header) : region
  const { contig: name, start = 0, end = Infinity } = parsed
  const contig = header.contigId(name)
  if (contig < 0) throw unknownContig(String(name), header)
  checkWholeNumbers({ start, end: end === Infinity ? undefined : end })
  if (end <= start) {
    throw badOption(`the region ${name}:${start}-${end} is empty or reversed`, REGION_SYNTAX)
  }
  const { length } = header.contigs[contig]
  if (start > 0 && start >= length) {
    throw new ModstreamError(
      'out-of-range',
      `the region starts at ${start}, but ${quote(name)} is ${length} bases long`,
    )
  }
  return { from: { contig, position: start }, to: { contig, position: end } }
}

/** A region that has been looked up in a header. */
export interface ResolvedRegion {
  /** The contig's index in the header. */
  contig: number
  start: number
  /** Never past the end of the contig. */
  end: number
}

/** Looks up a region in a header, and throws if it is invalid. */
export function placeOf(region: Region, header: Header): ResolvedRegion {
  const { from, to } = resolveRegion(region, header)
  return { contig: from.contig, start: from.position, end: Math.min(to.position, header.contigs[from.contig].length) }
}

/** For an op that is given a region before it knows the file: a function that looks it up, once for each header in turn. */
export function regionLookup(region: Region): (origin: { file: string; header: Header }) => ResolvedRegion {
  let cached: { header: Header; place: ResolvedRegion } | undefined
  return ({ file, header }) => {
    try {
      if (cached?.header !== header) cached = { header, place: placeOf(region, header) }
      return cached.place
    } catch (error) {
      throw locate(error, { file })
    }
  }
}
