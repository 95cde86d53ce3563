import { expect, test } from 'vitest'
import { formatSites, mergeReads, openBam, pileup, pipe } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, inChunks, toArray, toText } from '../fixtures/run.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

/** The records on these contigs, as a BAM that lists the contigs in this order. */
function bamFor(contigs, records) {
  const names = [...contigs.map(({ name }) => name), '*']
  return bamOf({ contigs, records: names.flatMap(name => records.filter(record => record.contig === name)) }, 3000)
}

function splitGenome(seed, order) {
  const genome = randomGenome(seed, { reads: 60, readLength: 400, models: [MODELS[0]] })
  const random = seeded(seed)
  const contigs = order.map(id => genome.contigs[id])
  const canMove = ({ contig }) => contig === '*' || contigs.some(({ name }) => name === contig)
  const moved = genome.records.filter(record => canMove(record) && random.below(2) === 0)
  const kept = genome.records.filter(record => !moved.includes(record))
  return { genome, files: [bamFor(genome.contigs, kept), bamFor(contigs, moved)] }
}

const rowsOf = (bams, region, options = {}) =>
  toText(
    pipe(mergeReads(bams.map(bam => bam.reads({ region }))), pileup({ threshold: 0.75, ...options }), formatSites()),
  )

test.each([[[3, 2, 1, 0]], [[1, 3, 0, 2]], [[0, 3]], [[3, 0]]])(
  'a second file with the contigs %j is counted as if it had those of the first',
  async order => {
    const { genome, files } = splitGenome(order[0] + order.length, order)
    const expected = naivePileup(genome, { threshold: 0.75 })
    expect(expected).not.toBe('')
    for (const indexed of [false, true]) {
      const bams = await Promise.all(files.map(({ bam, bai }) => openBam(bam, { index: indexed && bai() })))
      expect(await toArray(mergeReads(bams.map(bam => bam.reads())))).toHaveLength(genome.records.length)
      expect(firstDifference(await rowsOf(bams), expected)).toBeUndefined()

      const shards = []
      for (const index of [1, 2, 3]) shards.push(await rowsOf(bams, undefined, { shard: { index, count: 3 } }))
      expect(firstDifference(shards.join(''), expected)).toBeUndefined()

      const region = { contig: genome.contigs[0].name, start: 500, end: 3000 }
      const inRegion = naivePileup(genome, { threshold: 0.75, region })
      expect(firstDifference(await rowsOf(bams, region), inRegion)).toBeUndefined()
      expect(firstDifference(await rowsOf(bams, undefined, { includeBed: [region] }), inRegion)).toBeUndefined()

      const estimated = { threshold: undefined }
      const ofOneFile = await rowsOf([await openBam(bamOf(genome).bam)], undefined, estimated)
      expect(firstDifference(await rowsOf(bams, undefined, estimated), ofOneFile)).toBeUndefined()
    }
  },
)

test('a pipe may lack contigs, but cannot have them in another order', async () => {
  const withPipe = async ([first, second]) => [await openBam(first.bam), await openBam(inChunks(second.bam, 999))]
  const { genome, files } = splitGenome(1, [0, 3])
  expect(await rowsOf(await withPipe(files))).toBe(naivePileup(genome, { threshold: 0.75 }))
  const reordered = await withPipe(splitGenome(1, [3, 0]).files)
  expect(() => rowsOf(reordered)).toThrow(/another order.*pipe.*modstream sort/)
})

test.each([
  [{ a: 5 }, { a: 5, b: 5 }, /"b" .* is missing in .*Name this file first/],
  [{ chr1: 5 }, { 1: 5 }, /is missing in .*one reference/],
  [{ a: 5, b: 5 }, { b: 6 }, /"b" \(6 bases\) here, but has 5 bases/],
  [{ a: 5 }, {}, /it is not aligned/],
])('%j with %j is refused', async (first, second, message) => {
  const contigsOf = lengths => Object.entries(lengths).map(([name, length]) => ({ name, length }))
  const bams = await Promise.all([first, second].map(each => openBam(bamFor(contigsOf(each), []).bam)))
  expect(() => mergeReads(bams.map(bam => bam.reads()))).toThrow(message)
})
