// "Sorted by name" means one of three orders, and a header seldom says which.

/** Negative if the first name comes before the second, and 0 if either may come first. */
export type NameOrder = (a: string, b: string) => number

const ZERO = '0'.charCodeAt(0)
const NINE = '9'.charCodeAt(0)

function isDigitAt(name: string, index: number): boolean {
  const code = name.charCodeAt(index)
  return code >= ZERO && code <= NINE
}

/** The run of digits that starts at `start`: where it ends, and its digits after any leading zeros. */
function numberAt(name: string, start: number): { digits: string; end: number } {
  let first = start
  while (name.charCodeAt(first) === ZERO) first++
  let end = first
  while (isDigitAt(name, end)) end++
  return { digits: name.slice(first, end), end }
}

function compareCharacters(a: string, b: string): number {
  if (a === b) return 0
  return a < b ? -1 : 1
}

/** Compares runs of digits as numbers. With `zerosFirst`, the longer spelling of the same number comes first. */
function compareNaturally(a: string, b: string, zerosFirst: boolean): number {
  let inA = 0
  let inB = 0
  while (inA < a.length && inB < b.length) {
    if (isDigitAt(a, inA) && isDigitAt(b, inB)) {
      const numberA = numberAt(a, inA)
      const numberB = numberAt(b, inB)
      const order = numberA.digits.length - numberB.digits.length || compareCharacters(numberA.digits, numberB.digits)
      if (order !== 0) return order
      inA = numberA.end
      inB = numberB.end
      if (zerosFirst && inA !== inB) return inB - inA
    } else {
      if (a[inA] !== b[inB]) return a.charCodeAt(inA) - b.charCodeAt(inB)
      inA++
      inB++
    }
  }
  return a.length - inA - (b.length - inB)
}

/**
 * The orders of `samtools sort -n`, whose versions differ in whether leading zeros count, and that of
 * `samtools sort -N` and Picard.
 */
export const NAME_ORDERS: readonly NameOrder[] = [
  (a, b) => compareNaturally(a, b, false),
  (a, b) => compareNaturally(a, b, true),
  compareCharacters,
]
