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

/** The candidate that `word` is most likely a mistyping of, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = word.toLowerCase()
  let best: string | undefined
  let bestDistance = Math.min(4, Math.max(2, Math.floor(wanted.length / 3))) + 1
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - wanted.length) >= bestDistance) continue
    const distance = editDistance(wanted, candidate.toLowerCase())
    if (distance < bestDistance && distance < wanted.length) [best, bestDistance] = [candidate, distance]
  }
  return best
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
  return names.find(other => withoutConvention(other) === bare) ?? nearest(name, names)
}
