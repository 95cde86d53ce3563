import { ByteWriter } from '../../core/byte-writer.ts'
import { decodeText } from '../../core/bytes.ts'
import { withArraysInJson } from '../../core/inspect.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items, Stream } from '../../core/stream.ts'
import { CIGAR_WORD_BYTES, cigarOperation, INSERTION, queryLength, referenceLength } from '../../io/bam/cigar.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { type Region, type ResolvedRegion, regionLookup } from '../../io/genome/region.ts'
import type { Op } from '../pipe.ts'
import { MODIFIED_ML, type Molecule } from './molecule.ts'
import { mapMolecules } from './molecule-kind.ts'

/** The options of `sequenceTable`. */
export interface SequenceOptions {
  /** Show the alignment's columns in this region, with `.` for a deletion. Without it, all of SEQ is shown. */
  region?: Region
  /** Show the bases inserted in the region in lower case. */
  lowercaseInsertions?: boolean
  /** Show `Z` where any group has a modified call. */
  markModified?: boolean
}

/** The bases and qualities of one record. */
export interface SequenceRow {
  read_id: string
  /** `*` if there is nothing to show. */
  sequence: string
  /** One Phred value for each letter; 255 at a deletion, and where there is none. */
  qualities: Uint8Array
}

const DELETION_LETTER = '.'.charCodeAt(0)
const MODIFIED_LETTER = 'Z'.charCodeAt(0)
/** Setting this bit turns an ASCII letter into lower case. */
const LOWER_CASE_BIT = 0x20

interface LettersAndQualities {
  letters: Uint8Array
  qualities: Uint8Array
}

/** The columns of a read's alignment that lie in a region. `readLetters` is the read's whole sequence. */
function columnsIn(
  read: Read,
  place: ResolvedRegion,
  readLetters: Uint8Array,
  lowercaseInsertions: boolean,
): LettersAndQualities {
  const letters = new ByteWriter()
  const qualities = new ByteWriter()
  const readQualities = read.qualities
  const start = Math.max(place.start, read.start)
  const end = Math.min(place.end, read.end)
  const cigarEnd = read.contigId === place.contig ? read.cigarEnd : read.cigarAt
  let queryPosition = 0
  let position = read.start
  for (let wordAt = read.cigarAt; wordAt < cigarEnd && position < end; wordAt += CIGAR_WORD_BYTES) {
    const word = read.view.getUint32(wordAt, true)
    const isInsertion = cigarOperation(word) === INSERTION
    const hasBases = queryLength(word) > 0
    // The columns [from, to) of this operation are shown.
    let from = Math.max(0, start - position)
    let to = Math.min(referenceLength(word), end - position)
    // An insertion is shown only if the columns on both sides of it are.
    if (isInsertion && position > start) {
      from = 0
      to = queryLength(word)
    }
    const caseBit = isInsertion && lowercaseInsertions ? LOWER_CASE_BIT : 0
    for (let i = from; i < to; i++) {
      letters.byte(hasBases ? readLetters[queryPosition + i] | caseBit : DELETION_LETTER)
      qualities.byte(hasBases && readQualities ? readQualities[queryPosition + i] : NO_QUALITY)
    }
    queryPosition += queryLength(word)
    position += referenceLength(word)
  }
  return { letters: letters.take(), qualities: qualities.take() }
}

function markModifiedBases(letters: Uint8Array, groups: Molecule['groups']): void {
  for (const { positions, ml } of groups) {
    for (let i = 0; i < ml.length; i++) {
      if (ml[i] >= MODIFIED_ML) letters[positions[i]] = MODIFIED_LETTER
    }
  }
}

/** A copy of a read's qualities, or `NO_QUALITY` for each base if it has none. */
function copyQualities(read: Read): Uint8Array {
  return read.qualities?.slice() ?? new Uint8Array(read.length).fill(NO_QUALITY)
}

/** Checks the options, and returns a function that makes the row of one molecule. */
export function sequenceFormatter(options: SequenceOptions): (molecule: Molecule) => SequenceRow {
  checkOptionNames(options, { region: true, lowercaseInsertions: true, markModified: true }, 'sequenceTable')
  const placeIn = options.region === undefined ? undefined : regionLookup(options.region)
  return ({ read, groups }) => {
    const readLetters = read.letters
    if (options.markModified) markModifiedBases(readLetters, groups)
    const { letters, qualities } =
      placeIn && read.length > 0
        ? columnsIn(read, placeIn(read.origin), readLetters, options.lowercaseInsertions === true)
        : { letters: readLetters, qualities: copyQualities(read) }
    if (letters.length > 0) return { read_id: read.name, sequence: decodeText(letters), qualities }
    return { read_id: read.name, sequence: '*', qualities: Uint8Array.of(NO_QUALITY) }
  }
}

/** Turns each molecule into a row with its bases and qualities, whole or over a region. */
export function sequenceTable(options: SequenceOptions = {}): Op<Items<Molecule>, Stream<SequenceRow>> {
  const format = sequenceFormatter(options)
  return molecules => mapMolecules(molecules, molecule => withArraysInJson(format(molecule)))
}
