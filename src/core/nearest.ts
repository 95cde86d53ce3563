function editDistance(a: string, b: string): number {
  let twoUp: number[] = []
  let above = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1))
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], twoUp[j - 2] + 1)
    }
    twoUp = above
    above = row
  }
  return above[b.length]
}

/** A shorter word is one slip away from too many others. */
const MIN_LENGTH_FOR_ONE_SLIP = 3
const MIN_LENGTH_FOR_TWO_SLIPS = 8

/** Case and the marks between words are left out: `--out-dir`, `out_dir` and `outDir` are all the same. */
const lettersOf = (word: string): string => word.toLowerCase().replace(/[-_\s]/g, '')
const numbersIn = (word: string): string[] => word.match(/\d+/g) ?? []

/** Names with one number form a series, in which another number is another thing: barcode02 and barcode03, 4mC and 5mC. */
function areOtherMembers(a: string, b: string): boolean {
  const ours = numbersIn(a)
  const theirs = numbersIn(b)
  return ours.length === 1 && theirs.length === 1 && Number(ours[0]) !== Number(theirs[0])
}

/** The length of the stretch from the first difference between two words to the last. */
function differingStretch(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length)
  let same = 0
  while (same < shorter && a[same] === b[same]) same++
  for (let back = 1; same < shorter && a[a.length - back] === b[b.length - back]; back++) same++
  return Math.max(a.length, b.length) - same
}

/** How many typing slips turn `meant` into `typed`, or Infinity if it is rather another word. */
function slipsBetween(typed: string, meant: string): number {
  if (typed === meant) return typed.length > 1 ? 0 : Infinity
  const longer = Math.max(typed.length, meant.length)
  if (longer < MIN_LENGTH_FOR_ONE_SLIP || Math.abs(typed.length - meant.length) > 2) return Infinity
  const distance = editDistance(typed, meant)
  if (distance === 1) return 1
  // Two changed letters side by side are how opposites are made: include and exclude, min and max, un- and no-.
  const areApart = differingStretch(typed, meant) > 2
  return distance === 2 && longer >= MIN_LENGTH_FOR_TWO_SLIPS && areApart ? 2 : Infinity
}

/**
 * The candidate that `word` is a mistyping of. A suggestion gets followed, so there is none for a word that only looks
 * like a candidate, or that lies between two unlike ones.
 */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = lettersOf(word)
  let fewest = Infinity
  let closest: string[] = []
  for (const candidate of candidates) {
    const slips = slipsBetween(typed, lettersOf(candidate))
    if (slips === Infinity || slips > fewest || areOtherMembers(word, candidate)) continue
    if (slips < fewest) closest = []
    fewest = slips
    closest.push(candidate)
  }
  const areAlike = closest.every(other => editDistance(lettersOf(other), lettersOf(closest[0])) <= 1)
  return areAlike ? closest[0] : undefined
}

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
  // chrX is no slip for chrY, nor NC_000001.11 for NC_000002.11.
  const other = withoutConvention(near)
  return (bare.length === 1 && other.length === 1) || areOtherMembers(bare, other) ? undefined : near
}
