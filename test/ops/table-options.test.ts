import { expect, test } from 'vitest'
import { extractCalls, extractFull, openBam, openFasta, pipe, sampleProbs, summary } from '../../src/node.ts'
import { closestMotif } from '../../src/ops/motifs/compare.ts'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { inChunks, toArray } from '../fixtures/run.ts'
import { bytes, fastaOf, record, reverseComplement } from '../fixtures/sam.ts'

const models = [
  [
    ['C+h?', 'C+m?'],
    ['G-h?', 'G-m?'],
  ],
  [['A+a.'], ['C+m.']],
]
const genome = randomGenome(7, { reads: 30, length: 1500, readLength: 300, models })
const file = bamOf(genome, 2000)
const reference = await openFasta(bytes(fastaOf(genome.contigs)))
const basesOf = Object.fromEntries(genome.contigs.map(({ name, bases }) => [name, bases.toUpperCase()]))
const readsIn = async region => (await openBam(file.bam, { index: file.bai() })).reads({ region })
const rowsOf = async (options, region) =>
  toArray(pipe(await readsIn(region), extractCalls({ threshold: 0.7, reference, ...options })))

/** The reference's base under a row, on the strand of its call. */
function referenceBase({ chrom, ref_position, ref_mod_strand }) {
  const base = basesOf[chrom]?.[ref_position] ?? '.'
  return ref_mod_strand === '-' ? reverseComplement(base) : base
}

function tally(keys) {
  const counts = {}
  for (const key of keys) counts[key] = (counts[key] ?? 0) + 1
  return counts
}
const stateCounts = rows => tally(rows.map(row => row.modified_primary_base + row.call_code))
const summaryCounts = ({ rows }) =>
  Object.fromEntries(rows.filter(row => row.all_count > 0).map(row => [row.base + row.code, row.all_count]))

test.each([1, 2, 4, 5, 9, 50])('k-mers of %i bases are cut from the read as sequenced', async kmerSize => {
  const contigs = [{ name: 'chr1', length: 14, bases: 'TACGGATCCGTTAG' }]
  const seq = contigs[0].bases.slice(1, 13)
  const tags = { seq, start: 1, mm: 'C+m?,0,0,0;G-m?,0,1;', ml: [1, 2, 3, 4, 5] }
  const bam = await openBam(bamOf({ contigs, records: [record(tags), record({ ...tags, flag: 16 })] }).bam)
  const options = { kmerSize, reference: await openFasta(bytes(fastaOf(contigs))) }
  const rows = await toArray(pipe(bam.reads(), extractFull(options)))
  const before = Math.ceil(kmerSize / 2) - 1
  const kmerAt = (text, at) => Array.from({ length: kmerSize }, (_, i) => text[at - before + i] ?? '-')
  const complement = letter => 'TGCA-'['ACGT-'.indexOf(letter)]
  expect(rows).toHaveLength(10)
  for (const row of rows) {
    const kmer = kmerAt(row.flag ? reverseComplement(seq) : seq, row.forward_read_position)
    expect(row.query_kmer).toBe((row.mod_strand === '-' ? kmer.reverse().map(complement) : kmer).join(''))
    expect(row.ref_kmer).toBe(kmerAt(contigs[0].bases, row.ref_position).join(''))
  }
})

test('annotateMotifs keeps every row, and names the motifs that would each select it', async () => {
  const motifs = [
    { sequence: 'CG', offset: 0 },
    { sequence: 'NNNNNNSC', offset: 7 },
  ]
  const keyOf = row => `${row.read_id} ${row.forward_read_position} ${row.mod_strand}`
  const selected = await Promise.all(motifs.map(async motif => new Set((await rowsOf({ motifs: [motif] })).map(keyOf))))
  const namesOf = row => ['CG,0', 'NNNNNNSC,7'].filter((_, i) => selected[i].has(keyOf(row))).join(';') || '.'
  const rows = await rowsOf({ motifs, annotateMotifs: true })
  expect(rows).toEqual((await rowsOf({})).map(row => ({ ...row, motifs: namesOf(row) })))
  expect(new Set(rows.map(row => row.motifs)).size).toBe(4)
})

test('bad options are refused', () => {
  expect(() => extractFull({ kmerSize: 51 })).toThrow('at most 50')
  expect(() => extractFull({ maxReads: 0 })).toThrow('maxReads')
  expect(() => extractFull({ annotateMotifs: true })).toThrow('needs a motif')
})

test('maxReads gives whole reads: the first of a stream, and a spread of an indexed file', async () => {
  const all = await rowsOf({})
  const idsOf = rows => [...new Set(rows.map(row => row.read_id))]
  const stream = await openBam(inChunks(file.bam, 500))
  const head = await toArray(pipe(stream.reads(), extractCalls({ threshold: 0.7, maxReads: 8 })))
  expect(idsOf(head)).toEqual(idsOf(all).slice(0, 8))

  const spread = await rowsOf({ maxReads: 8 })
  expect(idsOf(spread)).toHaveLength(8)
  expect(spread).toEqual(idsOf(spread).flatMap(id => all.filter(row => row.read_id === id)))
  expect(summaryCounts(await summary(await readsIn(), { threshold: 0.7, maxReads: 8 }))).toEqual(stateCounts(spread))
  expect(await rowsOf({ maxReads: 1000 })).toHaveLength(all.length)
})

test('a limited stream can be left early, and passes on an error of its input', async () => {
  for await (const row of pipe(await readsIn(), extractFull({ maxReads: 20 }))) {
    expect(row.read_id).toBeTypeOf('string')
    break
  }
  const cut = await openBam(inChunks(file.bam.subarray(0, file.bam.length >> 1), 500))
  await expect(summary(cut.reads(), { threshold: 0, maxReads: 1000 })).rejects.toMatchObject({ code: 'truncated' })
})

test('summary counts whole reads, matching bases, or combined codes, as the rows of extract add up', async () => {
  const summaryOf = async (options, region) =>
    summaryCounts(await summary(await readsIn(region), { threshold: 0.7, reference, ...options }))
  const all = await rowsOf({})
  const matched = all.filter(row => referenceBase(row) === row.modified_primary_base)
  expect(matched.length).toBeLessThan(all.filter(row => row.ref_position >= 0).length)
  expect(await summaryOf({ matchedOnly: true })).toEqual(stateCounts(matched))

  const region = 'chr1:600-700'
  expect(await summaryOf({ wholeReads: true }, region)).toEqual(stateCounts(await rowsOf({}, region)))
  expect(await summaryOf({ wholeReads: true }, region)).not.toEqual(await summaryOf({}, region))

  const combined = all.map(row => ({ ...row, call_code: row.call_code === '-' ? '-' : row.modified_primary_base }))
  expect(await summaryOf({ combineMods: true })).toEqual(stateCounts(combined))
})

test.each([
  [{}, {}],
  [{ noSampling: true }, {}],
  [{ cpg: true }, { cpg: true }],
  [
    { useNonPrimary: true, mappedOnly: true },
    { allowNonPrimary: true, mappedOnly: true },
  ],
])('the states of sampleProbs with %o are those of the rows of extract', async (options, extractOptions) => {
  const { bases } = await sampleProbs(await readsIn(), { reference, ...options })
  const counts = bases.flatMap(({ base, states }) =>
    states.flatMap(({ code, histogram }) =>
      histogram.map(([confidence, calls]) => [`${base}${code} ${confidence}`, calls]),
    ),
  )
  const rows = await rowsOf(extractOptions)
  expect(Object.fromEntries(counts)).toEqual(
    tally(rows.map(row => `${row.modified_primary_base}${row.call_code} ${row.call_prob}`)),
  )
})

test.each([
  ['a NGATC 2', 'Equal'],
  ['a GAT 1', 'Subset'],
  ['a GGATCC 2', 'Superset'],
  ['a GATY 1', 'Superset'],
  ['a CATG 1', 'Disjoint'],
  ['m CCWGG 1', undefined],
])('%s beside GATC is %s', (text, status) => {
  const rowOf = words => {
    const [mod_code, motif, offset] = words.split(' ')
    return { mod_code, motif, offset: Number(offset) }
  }
  const closest = closestMotif(rowOf(text), ['a TTTTATTTT 4', 'a GATC 1'].map(rowOf))
  expect([closest?.status, closest?.motif.motif]).toEqual([status, status && 'GATC'])
})
