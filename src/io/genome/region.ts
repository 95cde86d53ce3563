import { badOption, locate, ModstreamError, quote } from '../../core/errors.ts'
import { refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import { type Header, unknownContig } from './header.ts'
import type { Span } from './span.ts'

/** 0-based and half-open: `chr1`, `chr1:100-200`, `chr1:100-`, `{odd:name}:100-200`, or the same as an object. */
export type Region = string | { contig: string; start?: number; end?: number }

const FORM = 'Write it as contig, contig:start-end or contig:start- (0-based, the end not included).'
const RANGE = /^(.+):(\d[\d,]*)-(\d[\d,]*)?$/s
const BRACED = /^\{(.+)\}$/s

function parse(text: string, header: Header): Exclude<Region, string> {
  const unbraced = (name: string): string => BRACED.exec(name)?.[1] ?? name
  const number = (digits: string): number => Number(digits.replaceAll(',', ''))
  const isContig = header.contigId(text) >= 0
  const range = RANGE.exec(text)
  if (!range) {
    const colon = text.lastIndexOf(':')
    if (!isContig && colon > 0 && header.contigId(unbraced(text.slice(0, colon))) >= 0) {
      throw badOption(`the region ${quote(text)} is not understood`, FORM)
    }
    return { contig: isContig ? text : unbraced(text) }
  }
  const [, name, start, end] = range
  if (isContig && header.contigId(name) >= 0) {
    throw badOption(
      `the region ${quote(text)} is ambiguous: it is a contig, and also a range on ${quote(name)}`,
      `Put the contig's name in braces: {${text}} or {${name}}${text.slice(name.length)}.`,
    )
  }
  if (isContig) return { contig: text }
  return { contig: unbraced(name), start: number(start), end: end === undefined ? undefined : number(end) }
}

/** Finds a region in the header. An end past the contig's is allowed. */
export function resolveRegion(region: Region, header: Header): Span {
  if (typeof region !== 'string') refuseUnknown(region, { contig: true, start: true, end: true }, 'a region')
  const { contig: name, start = 0, end = Infinity } = typeof region === 'string' ? parse(region.trim(), header) : region
  const contig = header.contigId(name)
  if (contig < 0) throw unknownContig(String(name), header)
  wholeNumbers({ start, end: end === Infinity ? undefined : end })
  if (end <= start) {
    throw badOption(`the region ${name}:${start}-${end} is empty or reversed`, FORM)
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

export interface Place {
  contig: number
  start: number
  /** Inside the contig. */
  end: number
}

export function placeOf(region: Region, header: Header): Place {
  const { from, to } = resolveRegion(region, header)
  return { contig: from.contig, start: from.position, end: Math.min(to.position, header.contigs[from.contig].length) }
}

/** For an op that is given a region before it knows the file. */
export function regionLookup(region: Region): (origin: { file: string; header: Header }) => Place {
  let last: { header: Header; place: Place } | undefined
  return ({ file, header }) => {
    try {
      if (last?.header !== header) last = { header, place: placeOf(region, header) }
      return last.place
    } catch (error) {
      throw locate(error, { file })
    }
  }
}
