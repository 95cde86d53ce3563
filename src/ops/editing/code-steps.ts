// The steps that change which codes a base has. They add probabilities in units of 1/256, in which the ML byte N stands
// for N + 0.5, and a sum is turned back into a byte by rounding down.

import { compareCodes, preferredCode } from '../../modbam/codes.ts'
import { UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import type { EditableCalls, EditableCode } from './editable-calls.ts'
import type { Conversions } from './options.ts'

const MAX_ML = 255

const unitsOf = (value: number): number => (value >= UNLISTED ? 0 : value + 0.5)
const byteOf = (units: number): number => Math.min(MAX_ML, Math.floor(units))

/** Removes the ignored codes. Their probability is shared equally among the other codes and the unmodified base. */
export function removeIgnoredCodes(calls: EditableCalls): void {
  const { codes, count } = calls
  const width = codes.length
  const keptCodes = codes.filter(({ ignored }) => !ignored)
  if (keptCodes.length === width) return
  const isIgnored = Uint8Array.from(codes, ({ ignored }) => Number(ignored))
  calls.replaceCodes(keptCodes, (oldValues, newValues) => {
    let written = 0
    for (let rowStart = 0; rowStart < count * width; rowStart += width) {
      let ignoredUnits = 0
      // The unmodified base is always one of the states.
      let stateCount = 1
      for (let column = 0; column < width; column++) {
        const value = oldValues[rowStart + column]
        if (isIgnored[column]) ignoredUnits += unitsOf(value)
        else if (value !== UNKNOWN) stateCount++
      }
      const share = ignoredUnits / stateCount
      for (let column = 0; column < width; column++) {
        if (isIgnored[column]) continue
        const value = oldValues[rowStart + column]
        newValues[written++] = value === UNKNOWN || share === 0 ? value : byteOf(unitsOf(value) + share)
      }
    }
  })
}

/** A code after the conversions, with the old columns that are summed into it. */
interface MergedCode extends EditableCode {
  columns: number[]
}

/** A merged group is `?` only if all its sources were, and has no flag only if none of them had `.`. */
function mergedMode(sources: readonly EditableCode[]): EditableCode['mode'] {
  if (sources.some(({ mode }) => mode === '.')) return '.'
  return sources.some(({ mode }) => mode === '') ? '' : '?'
}

function mergedCodes(codes: readonly EditableCode[], conversions: Conversions): MergedCode[] {
  const targets = codes.map(({ code }) => conversions.get(preferredCode(code)))
  const columnsByCode = new Map<string, number[]>()
  for (const [column, { code }] of codes.entries()) {
    const wanted = targets[column] ?? code
    // A letter and its ChEBI number are one code, which takes the spelling that a conversion gave it.
    const spelling = targets.find(target => target && preferredCode(target) === preferredCode(wanted)) ?? wanted
    columnsByCode.set(spelling, [...(columnsByCode.get(spelling) ?? []), column])
  }
  const merged = Array.from(columnsByCode, ([code, columns]) => {
    const mode = mergedMode(columns.map(column => codes[column]))
    return { code, mode, ignored: false, listsBasesWithoutRow: false, columns }
  })
  return merged.sort((a, b) => compareCodes(a.code, b.code))
}

/** The value of the sum of some columns of one row. */
function summedValue(values: Int32Array, rowStart: number, columns: readonly number[]): number {
  let units = 0
  let lowestValue = UNKNOWN
  for (let i = 0; i < columns.length; i++) {
    const value = values[rowStart + columns[i]]
    units += unitsOf(value)
    lowestValue = Math.min(lowestValue, value)
  }
  // If no column lists the call, it is implied if any of them implies it, and is otherwise unknown.
  return lowestValue >= UNLISTED ? lowestValue : byteOf(units)
}

/** Renames codes, all at once. The probabilities of codes that end up with one name are added. */
export function applyConversions(calls: EditableCalls, conversions: Conversions): void {
  const { codes, count } = calls
  if (!codes.some(({ code }) => conversions.has(preferredCode(code)))) return
  const merged = mergedCodes(codes, conversions)
  calls.replaceCodes(merged, (oldValues, newValues) => {
    for (const [newColumn, { columns }] of merged.entries()) {
      for (let row = 0; row < count; row++) {
        newValues[row * merged.length + newColumn] = summedValue(oldValues, row * codes.length, columns)
      }
    }
  })
}
