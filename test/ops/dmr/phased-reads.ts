import { Random } from '../../../src/ops/simulate/random.ts'
import { record } from '../../fixtures/sam.ts'

/** There is a CpG every 20 bases. */
const UNIT = 'CGATTAGATTAATTAGTATA'
const READ_UNITS = 50

/**
 * Reads with an HP tag, on both strands. `chanceOf` gives the chance that a CpG is methylated, from its position, the
 * read's haplotype, and a number from 0 to 1 that the whole read shares.
 */
export function phasedReads(seed, length, depth, chanceOf) {
  const random = new Random(seed)
  const units = length / UNIT.length
  const starts = Array.from({ length: (depth * units) / READ_UNITS }, () => random.within([1 - READ_UNITS, units - 1]))
  const records = starts
    .sort((a, b) => a - b)
    .map((start, i) => {
      const first = Math.max(0, start)
      const count = Math.min(units, start + READ_UNITS) - first
      const haplotype = 1 + random.below(2)
      const isReverse = random.below(2) === 1
      const readState = random.next()
      const ml = Array.from({ length: count }, (_, unit) =>
        random.next() < chanceOf((first + unit) * UNIT.length, haplotype, readState) ? 250 : 5,
      )
      // The other strand's read starts at the right, and meets two more C's before each CpG.
      return record({
        name: `r${i}`,
        flag: isReverse ? 16 : 0,
        start: first * UNIT.length,
        seq: UNIT.repeat(count),
        mm: `C+m?${(isReverse ? ',2' : ',0').repeat(count)};`,
        ml: isReverse ? ml.reverse() : ml,
        tags: [`HP:i:${haplotype}`],
      })
    })
  return { contigs: [{ name: 'chr1', length, bases: UNIT.repeat(units) }], records }
}

export const ofHaplotype = ({ contigs, records }, haplotype) => ({
  contigs,
  records: records.filter(({ tags }) => tags.includes(`HP:i:${haplotype}`)),
})
