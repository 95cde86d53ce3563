import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import * as node from '../../src/node.ts'
import { bamOf, bgzip } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, inChunks, readsOf, toArray } from '../fixtures/run.ts'
import { bytes, record, referenceLength, samOf, unmapped } from '../fixtures/sam.ts'

const fieldsOf = read => [
  read.name,
  read.flag,
  read.contig ?? '*',
  read.start,
  read.mapq,
  read.cigar || '*',
  read.sequence,
  read.tag('MM'),
]
const written = r => [
  r.name,
  r.flag,
  r.contig,
  r.start,
  r.mapq,
  r.cigar,
  r.seq,
  r.tags.find(tag => tag.startsWith('MM'))?.slice(5),
]
const namesIn = async (input, options) => (await readsOf(input, options)).map(read => read.name)

describe.each(Object.entries({ node, portable }))('the %s build recognises by content', (_, { openBam }) => {
  const genome = randomGenome(1, { reads: 200 })
  const [sam, { bam }] = [samOf(genome), bamOf(genome)]
  const forms = {
    BAM: bam,
    'BAM in tiny blocks': bamOf(genome, 31).bam,
    'BAM without compression': gunzipSync(bam),
    'BAM in plain gzip': gzipSync(gunzipSync(bam)),
    SAM: bytes(sam),
    'SAM with CRLF and no last line end': bytes(sam.trimEnd().replaceAll('\n', '\r\n')),
    'SAM in UTF-16': Buffer.from(`\ufeff${sam}`, 'utf16le'),
    'gzipped SAM': gzipSync(sam),
    'SAM in two gzip members': Buffer.concat([gzipSync(sam.slice(0, 999)), gzipSync(sam.slice(999))]),
    'bgzipped SAM': bgzip(sam),
  }
  test.each(Object.keys(forms))('%s, as bytes and as a stream', async form => {
    for (const input of [forms[form], inChunks(forms[form], 1009)]) {
      const file = await openBam(input)
      expect(file.header.contigs).toEqual(genome.contigs.map(({ name, length }) => ({ name, length })))
      expect(file.header.text).toMatch(/^@HD.*\n(@SQ.*\n){4}$/)
      expect((await toArray(file.reads())).map(fieldsOf)).toEqual(genome.records.map(written))
    }
  })
})

test('a read gives its qualities, end and tags of every type', async () => {
  const tags = ['XA:A:x', 'XI:i:-70000', 'XF:f:1.5', 'XZ:Z:é a', 'XH:H:1AE3', 'XB:B:s,-1,300']
  const genome = {
    records: [record({ start: 5, seq: 'ACGTA', qual: '!+5?I', cigar: '1S2M3D4N2M', tags }), unmapped({})],
  }
  for (const input of [bamOf(genome).bam, bytes(samOf(genome))]) {
    const [read, other] = await readsOf(input)
    expect([read.end, [...read.qualities], read.mapped]).toEqual([16, [0, 10, 20, 30, 40], true])
    expect(['XA', 'XI', 'XF', 'XZ', 'XH', 'XB', 'XX'].map(name => read.tag(name))).toEqual([
      'x',
      -70000,
      1.5,
      'é a',
      '1AE3',
      [-1, 300],
      undefined,
    ])
    expect([other.contig, other.qualities, other.mapped]).toEqual([undefined, undefined, false])
  }
})

test('many megabytes come in order with any number of threads', async () => {
  const random = seeded(1)
  const seq = random.bases(20_000)
  const records = Array.from({ length: 1200 }, (_, i) => record({ name: `r${i}`, seq }))
  const { bam } = bamOf({ records })
  for (const threads of [1, 2, 5]) expect(await namesIn(bam, { threads })).toEqual(records.map(r => r.name))
})

describe('regions', () => {
  const random = seeded(7)
  const contigs = ['a', 'none', 'b'].map(name => ({ name, length: 3_000_000 }))
  const records = ['a', 'b'].flatMap(contig =>
    Array.from({ length: 1500 }, () => random.below(1_500_000))
      .sort((x, y) => x - y)
      .map((start, i) => {
        const cigar = `2M${1 + random.below(random.pick([10, 300, 20_000, 20_000, i % 50 ? 5 : 1_200_000]))}N2M`
        return record({
          name: `${contig}${i}`,
          contig,
          start,
          cigar,
          flag: i % 40 ? 0 : 4,
          tags: [`XX:Z:${random.bases(500)}`],
        })
      }),
  )
  const { bam, bai, csi } = bamOf({ contigs, records: [...records, unmapped({})] }, 3000)

  test.each(Object.entries({ BAI: bai(), CSI: csi(), 'no index': false }))(
    'with %s, exactly the overlapping reads',
    async (_, index) => {
      const file = await node.openBam(bam, { index })
      for (let i = 0; i < (index ? 150 : 8); i++) {
        const start = random.pick([random.below(2_900_000), 16384 * random.below(90)])
        const region = {
          contig: random.pick(['a', 'a', 'b', 'none']),
          start,
          end: start + 1 + random.below(random.pick([1, 500, 99_999])),
        }
        const overlapping = records.filter(
          r =>
            r.contig === region.contig &&
            r.start < region.end &&
            r.start + (r.flag ? 1 : referenceLength(r.cigar)) > start,
        )
        expect((await toArray(file.reads({ region }))).map(read => read.name)).toEqual(overlapping.map(r => r.name))
      }
    },
  )

  test.each(['x.bam.bai', 'x.bai', 'x.bam.csi'])('%s is found, and spares reading the file', async name => {
    const path = join(folder({ 'x.bam': bam, [name]: name.endsWith('csi') ? csi() : bai() }), 'x.bam')
    let read = 0
    const onProgress = ({ bytes }) => {
      read = bytes
    }
    expect(await namesIn(path, { region: 'b:5000-9000', onProgress })).toEqual(
      await namesIn(bam, { region: 'b:5000-9000' }),
    )
    expect(read).toBeLessThan(bam.length / 20)
  })

  describe('with colons in contig names', () => {
    const names = ['HLA:01', 'HLA:01:5-9', 'tx:1-20']
    const input = bytes(
      samOf({
        contigs: names.map(name => ({ name, length: 2000 })),
        records: names.flatMap(contig =>
          [0, 1500].map(start => record({ name: `${contig}@${start}`.replace('@', '/'), contig, start })),
        ),
      }),
    )
    test.each([
      ['HLA:01', ['HLA:01/0', 'HLA:01/1500']],
      ['HLA:01:1,000-', ['HLA:01/1500']],
      ['tx:1-20', ['tx:1-20/0', 'tx:1-20/1500']],
      ['tx:1-20:3-4', ['tx:1-20/0']],
      ['tx:1-20:4-1500', []],
      ['{HLA:01:5-9}', ['HLA:01:5-9/0', 'HLA:01:5-9/1500']],
      ['{HLA:01}:5-9', []],
    ])('%s', async (region, expected) => expect(await namesIn(input, { region })).toEqual(expected))

    test.each([
      ['HLA:01:5-9', /ambiguous/],
      ['HLA:01:50', /not understood/],
      ['HLA:01:9-9', /empty or reversed/],
      ['HLA:01:2000-2001', /2000 bases long/],
    ])('%s is refused', (region, message) => expect(namesIn(input, { region })).rejects.toThrow(message))
  })
})

test('a header of 500,000 contigs', async () => {
  const contigs = Array.from({ length: 500_000 }, (_, i) => ({ name: `tx${i}`, length: 100 + i }))
  const genome = {
    contigs,
    records: [record({ name: 'first', contig: 'tx0' }), record({ name: 'last', contig: 'tx499999' })],
  }
  const { bam, bai } = bamOf(genome)
  expect(await namesIn(bam, { index: bai(), region: 'tx499999' })).toEqual(['last'])
  expect(await namesIn(inChunks(bam, 65536))).toEqual(['first', 'last'])
  expect(await namesIn(bytes(samOf(genome)), { region: 'tx0' })).toEqual(['first'])
})

describe('stopping', () => {
  const random = seeded(2)
  const { bam } = bamOf({ records: Array.from({ length: 3000 }, () => record({ seq: random.bases(3000) })) })
  function watched(stallAt = Infinity) {
    const state = { sent: 0, closed: false }
    async function* chunks() {
      try {
        for (; state.sent < bam.length; state.sent += 10_000) {
          if (state.sent >= stallAt) await new Promise(() => {})
          yield bam.subarray(state.sent, state.sent + 10_000)
        }
      } finally {
        state.closed = true
      }
    }
    return { state, chunks: chunks() }
  }

  test('an early break closes a stream, of which little was read', async () => {
    const { state, chunks } = watched()
    for await (const _ of (await node.openBam(chunks)).reads()) break
    await expect.poll(() => state.closed).toBe(true)
    expect(state.sent).toBeLessThan(bam.length / 4)
  })

  test('a signal ends a read that is waiting for data', async () => {
    const controller = new AbortController()
    const file = await node.openBam(watched(200_000).chunks, { signal: controller.signal })
    setTimeout(() => controller.abort(new Error('enough')), 20)
    await expect(toArray(file.reads())).rejects.toThrow('enough')
  })

  test('a stream cannot be read twice, and says so', async () => {
    const file = await node.openBam(inChunks(bam, 100_000))
    expect(await toArray(file.reads())).toHaveLength(3000)
    await expect(toArray(file.reads())).rejects.toThrow(/read already/)
  })
})
