// How a read appears in JSON.stringify and console.log.

import { labelled, shortList, shortText } from '../../core/inspect.ts'
import type { TagValue } from './tags.ts'

/** A read as plain data, as JSON.stringify writes it. Each field is as in `Read`, with null for undefined. */
export interface ReadJson {
  name: string
  flag: number
  mapped: boolean
  reverse: boolean
  contig: string | null
  contigId: number
  start: number
  end: number
  mapq: number
  cigar: string
  length: number
  sequence: string
  qualities: number[] | null
  tags: Record<string, TagValue>
}

/** The fields of a `Read` that are printed. */
interface PrintedFields extends Omit<ReadJson, 'contig' | 'qualities'> {
  contig: string | undefined
  qualities: Uint8Array | undefined
}

/** A read as plain data, with all its tags. */
export function readAsJson(read: PrintedFields): ReadJson {
  const { name, flag, mapped, reverse, contig, contigId, start, end, mapq, cigar, length, sequence, qualities } = read
  return {
    name,
    flag,
    mapped,
    reverse,
    contig: contig ?? null,
    contigId,
    start,
    end,
    mapq,
    cigar,
    length,
    sequence,
    qualities: qualities ? Array.from(qualities) : null,
    tags: read.tags,
  }
}

function shortTag(value: TagValue): unknown {
  if (typeof value === 'number') return value
  return typeof value === 'string' ? shortText(value) : shortList(value, value.length)
}

/** Printing must not throw, least of all for the damaged read that a user is looking into. */
function shortTags(read: PrintedFields): object | string {
  try {
    return Object.fromEntries(Object.entries(read.tags).map(([name, value]) => [name, shortTag(value)]))
  } catch {
    return 'damaged'
  }
}

/** The main fields of a read, with the long ones cut short. */
export function readForConsole(read: PrintedFields): object {
  const { name, flag, contig, start, end, reverse, mapq, length } = read
  const cigar = shortText(read.cigar)
  const sequence = shortText(read.sequence)
  const tags = shortTags(read)
  return labelled('Read', { name, flag, contig, start, end, reverse, mapq, cigar, length, sequence, tags })
}
