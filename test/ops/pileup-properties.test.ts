import { describe, expect, test } from 'vitest'
import { openFasta } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { bedMethyl, firstDifference, inChunks } from '../fixtures/run.ts'
import { bytes, fastaOf, samOf } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const seeds = count => Array.from({ length: count * Number(process.env.SEED_FACTOR ?? 1) }, (_, seed) => seed)
const motif = (sequence, offset) => ({ sequence, offset })
const PALINDROMES = [
  motif('CG', 0),
  motif('CGCG', 2),
  motif('CCWGG', 1),
  motif('GATC', 1),
  motif('CNG', 1),
  motif('GC', 1),
]

function randomOptions(seed, { contigs }) {
  const random = seeded(1000 + seed)
  const maybe = (p, make) => (random.chance(p) ? make() : {})
  const interval = () => {
    const { name, length } = random.pick([contigs[0], contigs[0], contigs[2]])
    const start = random.below(length)
    return { contig: name, start, end: start + random.between(1, random.pick([3, 3000])) }
  }
  const options = {
    ...random.pick([
      { threshold: 0 },
      { threshold: 0.7 },
      { threshold: 0.3 },
      { threshold: { C: 0.8, default: 0.5 } },
      { threshold: { A: 1 } },
      {},
      { filterPercentile: 0.35 },
    ]),
    ...maybe(0.2, () => ({ modThresholds: { m: random.pick([0.2, 0.9]) } })),
    ...maybe(0.25, () => ({ ignore: random.pick(['h', 'a']) })),
    ...maybe(0.35, () => ({ edgeFilter: [random.below(200), random.below(60)], invertEdgeFilter: random.chance(0.3) })),
    ...maybe(0.2, () => ({ skippedBases: random.pick(['unknown', { C: 'unknown' }, { A: 'unknown' }]) })),
    ...maybe(0.2, () => ({ combineMods: true })),
    ...maybe(0.3, () => ({ allowNonPrimary: true })),
    ...maybe(0.2, () => ({ percent: 'total' })),
    ...maybe(0.25, () => ({ region: interval() })),
    ...maybe(0.25, () => ({
      includeBed: Array.from({ length: 12 }, () => ({ ...interval(), strand: random.pick('+-.') })),
    })),
    ...random.pick([
      {},
      {},
      { modifiedBases: ['C:m', 'A:a'] },
      { motifs: [motif('CHH', 0), motif('RA', 1), motif('CG', 0)], mask: random.chance(0.5) },
      { motifs: PALINDROMES.filter((_, i) => i === seed % 6 || random.chance(0.3)), combineStrands: true },
    ]),
  }
  return {
    ...options,
    ...maybe(0.3, () => ({ includeUnmapped: true })),
    ...maybe(0.25, () => ({
      excludeBed: Array.from({ length: 6 }, () => ({ ...interval(), strand: random.pick('+-.') })),
    })),
  }
}

describe('the pileup equals a naive one', () => {
  test.each(MODELS.map((model, i) => [model.flat().join(' '), model, i]))('for %s', async (_, model, seed) => {
    const genome = randomGenome(seed, { models: [model], reads: 25 })
    const expected = naivePileup(genome, { threshold: 0.6 })
    expect(expected.length).toBeGreaterThan(1000)
    expect(firstDifference(await bedMethyl(genome, { threshold: 0.6 }), expected)).toBeUndefined()
  })

  test.each(seeds(80))('for mixed models, random options and any form of input, seed %i', async seed => {
    const genome = randomGenome(seed)
    const reference = await openFasta(bytes(fastaOf(genome.contigs)))
    const options = randomOptions(seed, genome)
    const expected = naivePileup(genome, options)
    const run = (input, more = {}, opening = {}) => bedMethyl(input, { ...options, reference, ...more }, opening)
    const { bam, bai, csi } = bamOf(genome, [97, 1500, 65280][seed % 3])
    const index = seed % 2 ? bai() : csi()
    const count = 2 + (seed % 5)
    const shards = Array.from({ length: count }, (_, i) =>
      run(i % 3 === 2 ? inChunks(bam, 5000) : bam, { shard: { index: i + 1, count } }, i % 3 ? {} : { index }),
    )
    const outputs = {
      sam: await run(bytes(samOf(genome))),
      indexed: await run(bam, {}, { index }),
      stream: await run(inChunks(bam, 777)),
      shards: (await Promise.all(shards)).join(''),
    }
    for (const [form, output] of Object.entries(outputs))
      expect(firstDifference(output, expected), form).toBeUndefined()
  })
})
