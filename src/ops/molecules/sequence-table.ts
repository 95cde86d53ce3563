import { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { withArraysInJson } from '../../core/inspect.ts'
import { refuseUnknown } from '../../core/known-options.ts'
import type { Items, Stream } from '../../core/stream.ts'
import { ALIGNS, INSERTION, USES_QUERY, USES_REFERENCE } from '../../io/bam/cigar.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { type Place, type Region, regionLookup } from '../../io/genome/region.ts'
import type { Op } from '../pipe.ts'
import { MODIFIED_ML, type Molecule } from './molecule.ts'
import { mapMolecules } from './molecule-kind.ts'

export interface SequenceOptions {
  /** Show the alignment's columns in this region, with `.` for a deletion. Without it, all of SEQ is shown. */
  region?: Region
  /** Show the bases inserted in the region in lower case. */
  lowercaseInsertions?: boolean
  /** Show `Z` where any group has a modified call. */
  markModified?: boolean
}

export interface SequenceRow {
  read_id: string
  /** `*` if there is nothing to show. */
  sequence: string
  /** One Phred value for each letter; 255 at a deletion, and where there is none. */
  qualities: Uint8Array
}

const [GAP, MARK] = Array.from('.Z', letter => letter.charCodeAt(0))
const LOWER_CASE = 0x20

function columnsIn(
  read: Read,
  { contig, start, end }: Place,
  all: Uint8Array,
  lowercase: boolean,
): [Uint8Array, Uint8Array] {
  const [letters, qualities] = [new ByteWriter(), new ByteWriter()]
  const known = read.qualities
  const [first, stop] = [Math.max(start, read.start), Math.min(end, read.end)]
  let query = 0
  let position = read.start
  for (let at = read.cigarAt; at < read.cigarEnd && read.contigId === contig && position < stop; at += 4) {
    const word = read.view.getUint32(at, true)
    const [op, length] = [word & 15, word >>> 4]
    const [usesQuery, usesReference] = [(USES_QUERY >> op) & 1, (USES_REFERENCE >> op) & 1]
    // An insertion shows only between two columns that do.
    const [from, to] = usesReference
      ? [Math.max(0, first - position), Math.min(length, stop - position)]
      : [0, op === INSERTION && position > first ? length : 0]
    for (let i = from; i < to; i++) {
      letters.byte(usesQuery ? all[query + i] | (lowercase && !((ALIGNS >> op) & 1) ? LOWER_CASE : 0) : GAP)
      qualities.byte(usesQuery && known ? known[query + i] : NO_QUALITY)
    }
    query += usesQuery * length
    position += usesReference * length
  }
  return [letters.take(), qualities.take()]
}

/** Makes the function that shows one read. */
export function sequenceShower(options: SequenceOptions): (molecule: Molecule) => SequenceRow {
  refuseUnknown(options, { region: true, lowercaseInsertions: true, markModified: true }, 'sequenceTable')
  const placeIn = options.region === undefined ? undefined : regionLookup(options.region)
  return ({ read, groups }) => {
    const all = read.letters
    for (const { positions, ml } of options.markModified ? groups : []) {
      for (let i = 0; i < ml.length; i++) if (ml[i] >= MODIFIED_ML) all[positions[i]] = MARK
    }
    const [letters, qualities] =
      placeIn && read.length > 0
        ? columnsIn(read, placeIn(read.origin), all, options.lowercaseInsertions === true)
        : [all, read.qualities?.slice() ?? new Uint8Array(read.length).fill(NO_QUALITY)]
    if (letters.length > 0) return { read_id: read.name, sequence: decodeText(letters), qualities }
    return { read_id: read.name, sequence: '*', qualities: Uint8Array.of(NO_QUALITY) }
  }
}

/** Each record's bases and qualities, whole or over a region. */
export function sequenceTable(options: SequenceOptions = {}): Op<Items<Molecule>, Stream<SequenceRow>> {
  const show = sequenceShower(options)
  return molecules => mapMolecules(molecules, molecule => withArraysInJson(show(molecule)))
}
