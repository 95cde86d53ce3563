import { describe, expect, test } from 'vitest'
import * as lib from '../../src/node.ts'
import { toArray, toText } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

const records = [0, 1, 2].map(i => record({ name: `r${i}`, start: 4 * i, seq: 'ACGT', mm: 'C+m?,0;', ml: [250] }))
const bam = await lib.openBam(bytes(samOf({ records })))
const reference = await lib.openFasta(bytes(`>chr1\n${'ACGT'.repeat(250)}\n`))

const amplicons = await lib.readPrimers(bytes('chr1\t0\t22\ta_LEFT\nchr1\t301\t323\ta_RIGHT\n'), { reference })

const streams = {
  reads: () => bam.reads(),
  molecules: () => lib.decodeCalls()(bam.reads()),
  sites: () => lib.pileup({ threshold: 0 })(bam.reads()),
  rows: () => lib.callTable()(streams.molecules()),
}
const run = op => items => toArray(op(items))

const OPS = {
  reads: {
    pileup: run(lib.pileup({ threshold: 0 })),
    'pileup with an estimate': run(lib.pileup()),
    filterReads: run(lib.filterReads({ minMapq: 1 })),
    screenReads: run(lib.screenReads({})),
    completeAmplicons: run(lib.completeAmplicons({ amplicons })),
    downsampleAmplicons: run(lib.downsampleAmplicons({ reads: 2 })),
    mergeReads: reads => toArray(lib.mergeReads([reads])),
    extractFull: run(lib.extractFull()),
    extractCalls: run(lib.extractCalls()),
    decodeCalls: run(lib.decodeCalls()),
    summary: lib.summary,
    sampleProbs: lib.sampleProbs,
    readStats: lib.readStats,
  },
  molecules: {
    filterCalls: run(lib.filterCalls({})),
    findModified: run(lib.findModified({ win: 1, step: 1 })),
    windows: run(lib.windows({ win: 1, step: 1 })),
    callTable: run(lib.callTable()),
    readInfo: run(lib.readInfo()),
    readDetails: run(lib.readDetails()),
    sequenceTable: run(lib.sequenceTable()),
  },
  sites: {
    formatSites: run(lib.formatSites()),
    regionStats: sites => lib.regionStats(sites, { window: 10 }),
    searchMotifs: sites => lib.searchMotifs(sites, { reference }),
    evaluateMotifs: sites =>
      lib.evaluateMotifs(sites, { reference, motifs: [{ sequence: 'CG', offset: 0, code: 'm' }] }),
  },
}

const SPOILED = {
  reads: [read => ({ ...read }), read => JSON.parse(JSON.stringify(read))],
  molecules: [
    molecule => ({ ...molecule, read: { ...molecule.read } }),
    molecule => ({ ...molecule, groups: molecule.groups.map(group => ({ ...group })) }),
    molecule => molecule.read,
  ],
  sites: [
    site => ({ ...site, valid: undefined }),
    site => ({ ...site, modified: 0.5 }),
    site => ({ ...site, start: '7' }),
    site => ({ ...site, strand: 1 }),
  ],
}

describe.each(Object.keys(OPS))('an op that takes %s', kind => {
  const refusal = { name: 'ModstreamError', code: 'bad-option', message: expect.stringContaining(`takes ${kind}, but`) }

  test.each(Object.entries(OPS[kind]))('%s refuses anything else, wherever it comes', async (_, op) => {
    const items = await toArray(streams[kind]())
    await op(items)
    for (const spoil of [...SPOILED[kind], item => [item], () => null, () => undefined, () => 'text']) {
      for (const at of items.keys()) await expect(op(items.with(at, spoil(items[at])))).rejects.toMatchObject(refusal)
    }
    const otherStreams = Object.keys(streams).flatMap(other => (other === kind ? [] : streams[other]()))
    const notStreams = [bam, 'reads.bam', Promise.resolve(items), streams[kind], undefined]
    for (const given of [...otherStreams, streams[kind]().batches(), ...notStreams])
      await expect(op(given)).rejects.toMatchObject(refusal)
  })
})

test('the error says what was given, and the stream that gave it is ended', async () => {
  let isEnded = false
  async function* copies(reads) {
    try {
      for await (const read of reads) yield { ...read }
    } finally {
      isEnded = true
    }
  }
  await expect(toArray(lib.pipe(bam.reads(), copies, lib.pileup()))).rejects.toThrow('was given a copy of a read')
  expect(isEnded).toBe(true)
  await expect(OPS.molecules.windows(bam.reads())).rejects.toThrow('was given a read. Put decodeCalls before it.')
  await expect(OPS.reads.pileup(bam)).rejects.toThrow('was given an open file in place of a stream')
})

test('copies of sites and of molecules are as good as the originals', async () => {
  const sites = JSON.parse(JSON.stringify(await toArray(streams.sites())))
  expect(await toText(lib.formatSites()(sites))).toBe(await toText(lib.formatSites()(streams.sites())))
  const molecules = (await toArray(streams.molecules())).map(({ read, groups }) => ({ read, groups: [...groups] }))
  expect(await OPS.molecules.callTable(molecules)).toEqual(await toArray(streams.rows()))
})

test('formatTable refuses what is not a row of its fields', async () => {
  const table = streams.rows()
  const [row] = await toArray(table)
  const print = run(lib.formatTable({ fields: table.fields }))
  for (const given of [[row, null], [row, [row]], [row, { ...row, position: [1] }], bam, bam.reads()])
    await expect(print(given)).rejects.toThrow(lib.ModstreamError)
})

test('functions of one read, one file or any stream refuse other things too', async () => {
  const [read] = await toArray(bam.reads())
  expect(() => lib.modifications({ ...read })).toThrow(lib.ModstreamError)
  expect(() => lib.toReadableStream(bam)).toThrow(lib.ModstreamError)
  await expect(lib.peek(bam.reads())).rejects.toThrow(lib.ModstreamError)
  await expect(toArray(lib.trimPrimers()([{ ...read }]))).rejects.toThrow('takes reads')
})
