// Makes amplicons of primers that are grouped by name.
import { quote } from '../../core/errors.ts'
import { withCommas } from '../../core/numbers.ts'
import { type Amplicon, insertOf, type Primer } from './geometry.ts'

/** An amplicon across the origin is doubted if it is this many times as long as any other. */
const MAX_LENGTH_RATIO = 2

const hasBothSides = ({ left, right }: Amplicon): boolean => left.length > 0 && right.length > 0

const isInOrder = ({ left, right }: Amplicon): boolean =>
  left.every(({ end }) => right.every(({ start }) => end < start))

const joined = (name: string, members: readonly Amplicon[]): Amplicon => ({
  name,
  contig: members[0].contig,
  left: members.flatMap(({ left }) => left),
  right: members.flatMap(({ right }) => right),
})

function groupBy(amplicons: readonly Amplicon[], keyOf: (amplicon: Amplicon) => string): Map<string, Amplicon[]> {
  const groups = new Map<string, Amplicon[]>()
  for (const amplicon of amplicons) groups.set(keyOf(amplicon), [...(groups.get(keyOf(amplicon)) ?? []), amplicon])
  return groups
}

/** Every left primer is after every right one, as when they face each other across the origin. */
const isAcrossOrigin = ({ left, right }: Amplicon): boolean =>
  left.every(one => right.every(other => other.start < one.start))

/** `X-2` is an alternate of `X`, unless all such names are whole amplicons and there is no `X`. */
export function joinAlternates(amplicons: readonly Amplicon[]): Amplicon[] {
  return [...groupBy(amplicons, ({ name }) => name.replace(/-\d+$/, ''))].flatMap(([name, members]) => {
    const all = joined(name, members)
    const hasPart = members.some(amplicon => amplicon.name === name || !hasBothSides(amplicon))
    const isOnOneContig = members.every(({ contig }) => contig === all.contig)
    return members.length > 1 && hasPart && isOnOneContig && (isInOrder(all) || isAcrossOrigin(all)) ? [all] : members
  })
}

const overlap = (some: readonly Primer[], others: readonly Primer[]): boolean =>
  some.some(one => others.some(other => one.start < other.end && other.start < one.end))

/**
 * ARTIC's names are PREFIX_NUMBER_SIDE, where the number is the amplicon and the prefix may differ from primer to primer.
 * A name without both sides shows such a scheme. Its names of one contig and number are then joined, if they complete
 * each other or their primers overlap.
 */
export function joinByNumber(amplicons: readonly Amplicon[]): readonly Amplicon[] {
  if (amplicons.every(hasBothSides)) return amplicons
  const keyOf = ({ contig, name }: Amplicon): string => `${contig} ${/_\d+$/.exec(name)?.[0] ?? ` ${name}`}`
  return [...groupBy(amplicons, keyOf).values()].flatMap(members => {
    const whole = members.filter(hasBothSides)
    const parts = members.filter(amplicon => !hasBothSides(amplicon))
    if (whole.length === 0) {
      const all = joined((parts.find(({ left }) => left.length > 0) ?? parts[0]).name, parts)
      return hasBothSides(all) ? [all] : parts
    }
    const result: Amplicon[] = []
    for (const member of [...whole, ...parts]) {
      const fits = (side: 'left' | 'right', other: Amplicon): boolean =>
        member[side].length === 0 || overlap(member[side], other[side])
      const index = result.findIndex(other => fits('left', other) && fits('right', other))
      if (index >= 0) result[index] = joined(result[index].name, [result[index], member])
      else result.push(member)
    }
    return result
  })
}

/** Why an amplicon can have no reads, if it cannot. */
export function flawOf(amplicon: Amplicon, leftSuffix: string, rightSuffix: string): string | undefined {
  const { name, left } = amplicon
  if (!hasBothSides(amplicon)) return `${quote(name)} has no ${left.length === 0 ? leftSuffix : rightSuffix} primer`
  const [start, end] = insertOf(amplicon)
  return start < end ? undefined : `${quote(name)} has no bases between its primers`
}

/** Marks an amplicon that has a right primer before a left one as crossing the origin. */
export function withCircle(amplicon: Amplicon, contigLength: number): Amplicon {
  const crosses = amplicon.left.some(left => amplicon.right.some(right => right.start < left.start))
  return crosses ? { ...amplicon, circleLength: contigLength } : amplicon
}

/** Primers whose names are swapped look like an amplicon across the origin, but give an unlikely length. */
export function doubtfulCircles(amplicons: readonly Amplicon[]): string[] {
  const lengthOf = (amplicon: Amplicon): number => {
    const [start, end] = insertOf(amplicon)
    return end - start
  }
  const longest = amplicons.reduce(
    (most, amplicon) => (amplicon.circleLength ? most : Math.max(most, lengthOf(amplicon))),
    0,
  )
  return amplicons
    .filter(amplicon => amplicon.circleLength && lengthOf(amplicon) > MAX_LENGTH_RATIO * longest)
    .map(amplicon => `${quote(amplicon.name)} (${withCommas(lengthOf(amplicon))} bases)`)
}
