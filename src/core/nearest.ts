// Finds the word that a user probably meant, for the "Did you mean ...?" of a message.

/** The fewest insertions, deletions, substitutions and swaps of adjacent letters that turn one word into the other. */
function editDistance(a: string, b: string): number {
  let twoRowsAbove: number[] = []
  let rowAbove = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const substitutionCost = a[i - 1] === b[j - 1] ? 0 : 1
      row[j] = Math.min(rowAbove[j] + 1, row[j - 1] + 1, rowAbove[j - 1] + substitutionCost)
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      if (isSwap) row[j] = Math.min(row[j], twoRowsAbove[j - 2] + 1)
    }
    twoRowsAbove = rowAbove
    rowAbove = row
  }
  return rowAbove[b.length]
}

/** A shorter word is one typo away from too many others. */
const MIN_LENGTH_FOR_ONE_TYPO = 3
const MIN_LENGTH_FOR_TWO_TYPOS = 8

/** Drops case and separators, so that `--out-dir`, `out_dir` and `outDir` are all the same. */
const lettersOf = (word: string): string => word.toLowerCase().replace(/[-_\s]/g, '')
const numbersIn = (word: string): string[] => word.match(/\d+/g) ?? []

/** Whether each name has one number, and the numbers differ. That is no typo: barcode02 and barcode03, 4mC and 5mC. */
function differInNumber(a: string, b: string): boolean {
  const numbersInA = numbersIn(a)
  const numbersInB = numbersIn(b)
  return numbersInA.length === 1 && numbersInB.length === 1 && Number(numbersInA[0]) !== Number(numbersInB[0])
}

/** The length of the stretch from the first difference between two words to the last. */
function differingStretch(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length)
  let prefix = 0
  while (prefix < shorter && a[prefix] === b[prefix]) prefix++
  let suffix = 0
  while (prefix + suffix < shorter && a.at(-1 - suffix) === b.at(-1 - suffix)) suffix++
  return Math.max(a.length, b.length) - prefix - suffix
}

/** How many typos turn `meant` into `typed`, or Infinity if it is more likely a different word. */
function typosBetween(typed: string, meant: string): number {
  if (typed === meant) return typed.length > 1 ? 0 : Infinity
  const longer = Math.max(typed.length, meant.length)
  if (longer < MIN_LENGTH_FOR_ONE_TYPO || Math.abs(typed.length - meant.length) > 2) return Infinity
  const distance = editDistance(typed, meant)
  if (distance === 1) return 1
  // Two changed letters side by side are how opposites are made: include and exclude, min and max, un- and no-.
  const areApart = differingStretch(typed, meant) > 2
  return distance === 2 && longer >= MIN_LENGTH_FOR_TWO_TYPOS && areApart ? 2 : Infinity
}

/**
 * The candidate that `word` is a mistyping of, if there is one. Users follow suggestions, so none is made for a word
 * that only resembles a candidate, or that is equally close to two dissimilar candidates.
 */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = lettersOf(word)
  let fewestTypos = Infinity
  let closest: string[] = []
  for (const candidate of candidates) {
    const typos = typosBetween(typed, lettersOf(candidate))
    if (typos === Infinity || typos > fewestTypos || differInNumber(word, candidate)) continue
    if (typos < fewestTypos) closest = []
    fewestTypos = typos
    closest.push(candidate)
  }
  const areAlike = closest.every(other => editDistance(lettersOf(other), lettersOf(closest[0])) <= 1)
  return areAlike ? closest[0] : undefined
}

/** A contig's name without what differs between naming conventions: case, `chr`, a version, and MT for M. */
function withoutConvention(contig: string): string {
  return contig
    .toLowerCase()
    .replace(/^chr/, '')
    .replace(/\.\d+$/, '')
    .replace(/^mt$/, 'm')
}

/** The contig that `name` probably means: the same under another naming convention, or else a near spelling. */
export function nearestContig(name: string, names: readonly string[]): string | undefined {
  const bare = withoutConvention(name)
  const renamed = names.find(other => withoutConvention(other) === bare)
  if (renamed !== undefined) return renamed
  const near = nearest(name, names)
  if (near === undefined) return undefined
  // chrX is not a typo for chrY, nor NC_000001.11 for NC_000002.11.
  const other = withoutConvention(near)
  return (bare.length === 1 && other.length === 1) || differInNumber(bare, other) ? undefined : near
}
