// Prints a molecule as `JSON.stringify` prints its `ReadDetails`. The calls are nearly all of the text, so they go
// straight from their typed arrays to bytes, without an array or a string for each.

import type { ByteWriter } from '../../core/byte-writer.ts'
import {
  type PackedText,
  packText,
  putInteger,
  putText,
  ROW_BUFFER_BYTES,
  rowBuffer,
} from '../../io/text/row-buffer.ts'
import type { CallGroup, Molecule } from './molecule.ts'
import { detailsWith } from './read-info.ts'

/** How many levels a group's `data` lies inside the record's object. */
const DATA_DEPTH = 3
/** More than one call takes, with its indentation. */
const MAX_CALL_BYTES = 1024
const UNALIGNED_TEXT = packText('-1')

/** The text around the numbers of a group's calls. */
interface Punctuation {
  beforeFirstCall: PackedText
  betweenNumbers: PackedText
  betweenCalls: PackedText
  afterLastCall: string
}

function punctuationFor(indent: string): Punctuation {
  const newLine = (depth: number): string => (indent === '' ? '' : `\n${indent.repeat(depth)}`)
  const openCall = `${newLine(DATA_DEPTH + 1)}[${newLine(DATA_DEPTH + 2)}`
  const closeCall = `${newLine(DATA_DEPTH + 1)}]`
  return {
    beforeFirstCall: packText(openCall),
    betweenNumbers: packText(`,${newLine(DATA_DEPTH + 2)}`),
    betweenCalls: packText(`${closeCall},${openCall}`),
    afterLastCall: closeCall + newLine(DATA_DEPTH),
  }
}

/** Appends what lies between the brackets of a group's `data`. */
function writeCalls(out: ByteWriter, { positions, referencePositions, ml }: CallGroup, punctuation: Punctuation): void {
  const { beforeFirstCall, betweenNumbers, betweenCalls, afterLastCall } = punctuation
  if (ml.length === 0) return
  let offset = 0
  for (let i = 0; i < ml.length; i++) {
    if (offset > ROW_BUFFER_BYTES - MAX_CALL_BYTES) {
      out.append(rowBuffer.subarray(0, offset))
      offset = 0
    }
    offset = putText(offset, i === 0 ? beforeFirstCall : betweenCalls)
    offset = putInteger(offset, positions[i])
    offset = putText(offset, betweenNumbers)
    offset = referencePositions[i] < 0 ? putText(offset, UNALIGNED_TEXT) : putInteger(offset, referencePositions[i])
    offset = putText(offset, betweenNumbers)
    offset = putInteger(offset, ml[i])
  }
  out.append(rowBuffer.subarray(0, offset))
  out.text(afterLastCall)
}

/** A function that appends a molecule's details as JSON. `indent` is a few spaces, or empty for a single line. */
export function detailsPrinter(indent: string): (out: ByteWriter, molecule: Molecule) => void {
  const punctuation = punctuationFor(indent)
  // No name can contain this, since the quotes inside a JSON string are escaped.
  const dataOpening = indent === '' ? '"data":[' : '"data": ['
  return (out, molecule) => {
    const withoutCalls = detailsWith(molecule, () => [])
    const [start, ...afterGroups] = JSON.stringify(withoutCalls, null, indent).split(dataOpening)
    out.text(start)
    for (const [i, group] of molecule.groups.entries()) {
      out.text(dataOpening)
      writeCalls(out, group, punctuation)
      out.text(afterGroups[i])
    }
  }
}
