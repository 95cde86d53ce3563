import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import * as lib from '../../src/node.ts'
import { toArray } from '../fixtures/run.ts'
import { bytes, CHR1, record, samHeader, samOf, unmapped } from '../fixtures/sam.ts'

const records = [
  record({ name: 'first', start: 10, seq: 'ACGC', qual: '+5?I', mm: 'C+m?,0,0;', ml: [250, 3], tags: ['HP:i:2'] }),
  record({ name: 'long', start: 20, seq: 'C'.repeat(900), mm: `C+m?${',0'.repeat(900)};`, ml: Array(900).fill(255) }),
  unmapped({ name: 'nowhere' }),
]
const bam = await lib.openBam(bytes(samOf({ records })), { headers: { authorization: 'Bearer SECRET' } })
const reference = await lib.openFasta(bytes(`>chr1\n${'C'.repeat(1000)}\n`))
const [first, long, nowhere] = await toArray(bam.reads())
const json = value => JSON.parse(JSON.stringify(value))
const sites = () => lib.pileup({ threshold: 0 })(bam.reads())
const molecules = () => lib.decodeCalls()(bam.reads())

test('a read serialises as its fields and tags', () => {
  expect(json(first)).toEqual({
    ...{ name: 'first', flag: 0, mapped: true, reverse: false, contig: 'chr1', contigId: 0, start: 10, end: 14 },
    ...{ mapq: 60, cigar: '4M', length: 4, sequence: 'ACGC', qualities: [10, 20, 30, 40] },
    tags: { MM: 'C+m?,0,0;', ML: [250, 3], HP: 2 },
  })
  expect(json(nowhere)).toMatchObject({ mapped: false, contig: null, qualities: null })
  expect(json(long).tags.ML).toHaveLength(900)
  expect(inspect(long)).toMatch(/^Read \{\s+name: 'long',.*contig: 'chr1'.*900 characters.*890 more/s)
})

test('calls serialise as arrays, and stay the plain objects that they were', async () => {
  const calls = { base: 'C', strand: '+', code: 'm', positions: [1, 3], referencePositions: [11, 13], ml: [250, 3] }
  const [molecule] = await toArray(molecules())
  expect(json(molecule)).toEqual({ read: json(first), groups: [calls] })
  expect(json(lib.modifications(first))).toEqual([{ ...calls, name: '5mC', implicit: false }])
  expect(await toArray(lib.sequenceTable()([molecule]))).toStrictEqual([
    { read_id: 'first', sequence: 'ACGC', qualities: Uint8Array.of(10, 20, 30, 40) },
  ])
  expect(json(await toArray(lib.sequenceTable()([molecule])))[0].qualities).toEqual([10, 20, 30, 40])
  expect(inspect(molecule)).toMatch(/name: 'first'.*CallGroup \{.*code: 'm',\s+calls: 2,\s+modifiedCount: 1/s)
})

test('batches and sums serialise as their items', async () => {
  for (const stream of [sites, () => lib.callTable()(molecules())])
    expect(json(await toArray(stream().batches())).flat()).toEqual(json(await toArray(stream())))
  const stats = await lib.regionStats(sites(), { window: 20 })
  expect(json(stats).regions).toHaveLength(46)
  expect(json(stats).regions[0]).toEqual({ contig: 'chr1', start: 0, end: 20, counts: [{ modified: 1, valid: 2 }] })
  expect(inspect(stats)).toMatch(/start: 0, end: 20.*36 more/s)
})

test('files, headers, streams and errors serialise as what they are', async () => {
  const header = { contigs: CHR1, text: samHeader(CHR1) }
  expect(json(bam)).toEqual({ name: bam.name, header })
  expect(json(reference)).toEqual({ name: reference.name, contigs: CHR1 })
  expect(json([bam.reads(), sites()])).toEqual([{ stream: 'reads', file: bam.name }, { stream: 'sites' }])
  const error = await reference.sequence('chr2').catch(thrown => thrown)
  const { name, code, message, problem, file, remedy } = error
  expect(json(error)).toEqual({ name, code, message, problem, file, remedy })
})

test('no result shows the buffers or options behind it, and none prints long', async () => {
  const table = lib.windows({ win: 2, step: 1 })(molecules())
  const results = [
    ...[bam, bam.header, reference, bam.reads(), sites(), molecules(), table, long],
    ...(await toArray(sites().batches())),
    ...(await toArray(table.batches())),
    ...(await toArray(lib.filterCalls({ code: 'm' })(molecules()))),
    (await toArray(lib.extractFull()(bam.reads()).batches()))[0],
    await lib.peek(bam),
    await lib.summary(bam.reads()),
    await lib.sampleProbs(bam.reads()),
    await lib.readStats(bam.reads()),
    await lib.regionStats(sites(), { window: 1 }),
    await lib.evaluateMotifs(sites(), { reference, motifs: [{ sequence: 'CC', offset: 0, code: 'm' }] }),
  ]
  for (const result of results) {
    const printed = inspect(result, { depth: null })
    expect(printed).not.toMatch(/SECRET|Function|ArrayBuffer|DataView|Int32Array|legend|origin/)
    expect(printed.length, printed).toBeLessThan(8000)
    expect(JSON.stringify(result)).not.toMatch(/SECRET|"0":|"(regions|origin|legend|bytes)":\{/)
  }
})
