// Seeded mutations of valid inputs. FUZZ_RUNS sets how many of each kind, and FUZZ_SEED the first seed.
import { gunzipSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import * as portable from '../src/index.ts'
import * as node from '../src/node.ts'
import { readEncoder } from '../src/ops/reads/format.ts'
import { bamOf, bgzfBlock, bgzip, encodeHeader, encodeRecord, int32 } from './fixtures/bam.ts'
import { MODELS, randomGenome } from './fixtures/genome.ts'
import { seeded } from './fixtures/random.ts'
import { bedMethyl, readsOf, toArray } from './fixtures/run.ts'
import { bytes, faiOf, fastaOf, record, samOf } from './fixtures/sam.ts'

const RUNS = Number(process.env.FUZZ_RUNS ?? 300)
const FIRST = Number(process.env.FUZZ_SEED ?? 0)
const EXTREMES = [0, 1, -1, -2, 255, 65535, 65536, 2 ** 24, 2 ** 28, 2 ** 31 - 1, -(2 ** 31)]
const WORDS = [
  '\t',
  '\n',
  '\r',
  ',',
  ';',
  ':',
  '*',
  '-',
  '+',
  '?',
  '0',
  '99999999999',
  '268435455D',
  'N',
  '@',
  '>',
  '\0',
  'é',
]

function mutate(random, original, isText) {
  let data = Buffer.from(original)
  for (let edits = random.pick([1, 1, 2, 5]); edits > 0; edits--) {
    const at = random.below(random.chance(0.3) ? Math.min(400, data.length) : data.length)
    const foreign = isText
      ? Buffer.from(random.pick(WORDS))
      : random.pick([int32(random.pick(EXTREMES)), Buffer.of(random.below(256))])
    const [inserted, removed] = random.pick([
      [foreign, foreign.length],
      [foreign, foreign.length],
      [foreign, 0],
      [Buffer.of(data[at] ^ (1 << random.below(8))), 1],
      [Buffer.alloc(0), random.pick([1, 40, data.length])],
      [data.subarray(random.below(data.length)).subarray(0, 50), 0],
    ])
    data = Buffer.concat([data.subarray(0, at), inserted, data.subarray(at + removed)])
  }
  return data
}

const genome = randomGenome(5, { reads: 12, length: 600, readLength: 80, models: MODELS })
const { bam, bai, csi } = bamOf(genome, 700)
const [content, sam, fasta] = [gunzipSync(bam), samOf(genome), fastaOf(genome.contigs)]
const rows = await bedMethyl(bam)

async function everything(input, { openBam, formatSites, modifications, pileup, pipe } = node) {
  const file = await openBam(input)
  const text = Buffer.concat(await toArray(pipe(file.reads(), pileup({ edgeFilter: 0 }), formatSites()))).toString()
  expect(text).not.toMatch(/\t-\d|NaN|undefined/)
  for await (const read of file.reads())
    expect([read.name, read.cigar, read.sequence, read.tag('HP'), read.qualities]).toHaveLength(5)
  await Promise.all((await toArray(file.reads())).map(async read => modifications(read))).catch(expectTyped)
  return text
}

function expectTyped(error) {
  if (!(error instanceof node.ModstreamError)) throw error
}

const withTags = (random, r) => ({
  ...r,
  tags: r.tags.map(tag =>
    tag.startsWith('MM')
      ? `MM:Z:${mutate(random, tag.slice(5), true)
          .toString('latin1')
          .replace(/[^ -~]/g, '')}`
      : tag,
  ),
})

const TARGETS = {
  // Whatever gets past the CRC must be the right result.
  BGZF: async random => expect(await everything(mutate(random, bam), random.pick([node, portable]))).toBe(rows),
  BAM: random => everything(bgzip(mutate(random, content), 700)),
  SAM: random => everything(mutate(random, sam, true)),
  gzip: async random =>
    expect(await everything(mutate(random, gzipSync(sam)), random.pick([node, portable]))).toBe(rows),
  MM: random => everything(bytes(samOf({ ...genome, records: genome.records.map(r => withTags(random, r)) }))),
  index: random =>
    bedMethyl(
      bam,
      { region: 'chr1:100-400' },
      { index: mutate(random, random.chance(0.5) ? bai() : gunzipSync(csi())) },
    ),
  async FASTA(random) {
    const [text, index] = random.chance(0.5)
      ? [mutate(random, fasta, true), false]
      : [bytes(fasta), mutate(random, faiOf(genome.contigs), true)]
    await bedMethyl(bam, { cpg: true, reference: await node.openFasta(text, { index }) })
  },
  async molecules(random) {
    const file = await node.openBam(bgzip(mutate(random, content), 700))
    const molecules = node.pipe(
      file.reads(),
      node.decodeCalls(),
      node.filterCalls({ minBaseQuality: 0, trimReadEnds: 1 }),
    )
    await toArray(
      node.pipe(
        molecules,
        node.windows({ win: 2, step: 1, measure: 'gradient' }),
        node.formatTable({ format: 'arrow' }),
      ),
    )
    await toArray(node.pipe(file.reads(), node.extractCalls(), node.formatTable()))
    for await (const batch of file.reads().batches())
      for (const format of ['sam', 'fastq']) readEncoder(format, undefined).push(batch)
  },
  BED: async random =>
    bedMethyl(bam, { includeBed: await node.readBed(mutate(random, 'chr1\t5\t300\ta\t0\t+\nchrM\t0\t90\n', true)) }),
}

test.each(Object.entries(TARGETS))(
  'mutated %s gives a result or a typed error',
  { timeout: 60_000 + 100 * RUNS },
  async (name, target) => {
    let refused = 0
    for (let seed = FIRST; seed < FIRST + RUNS; seed++) {
      await target(seeded(seed)).catch(error => {
        if (!(error instanceof node.ModstreamError)) throw new Error(`seed ${seed}: ${error.message}`, { cause: error })
        refused++
      })
    }
    // Bad MM tags are counted, not thrown; for the rest, the mutations must bite.
    expect(refused > 0).toBe(name !== 'MM')
  },
)

describe('a lying length is refused before the data that it promises is read', () => {
  const good = encodeRecord(record({}))
  const patched = (data, at, value) => Buffer.concat([data.subarray(0, at), int32(value), data.subarray(at + 4)])
  const header = encodeHeader()
  const contigsAt = header.length - 17

  test.each([
    ['header text, over the limit', patched(header, 4, 2 ** 31 - 1), 'too-large'],
    ['header text, under it', patched(header, 4, 2 ** 27), 'corrupt'],
    ['the number of contigs', patched(header, contigsAt, 2 ** 30), 'corrupt'],
    ["a contig's name", patched(header, contigsAt + 4, 2 ** 30), 'corrupt'],
    ['a record, over the limit', Buffer.concat([header, patched(good, 0, 2 ** 31 - 1)]), 'too-large'],
    ['a record, under it', Buffer.concat([header, patched(good, 0, 2 ** 26)]), 'corrupt'],
    ['SEQ', Buffer.concat([header, patched(good, 20, 2 ** 30)]), 'corrupt'],
  ])('%s', async (_, start, code) => {
    const filler = bgzfBlock(Buffer.from(seeded(1).bases(60_000)))
    let sent = 0
    async function* endless() {
      yield bgzfBlock(start)
      for (; ; sent += 60_000) yield filler
    }
    await expect(readsOf(endless())).rejects.toMatchObject({ code })
    expect(sent).toBeLessThan(5e6)
  })

  test('a block that inflates to more than it says', async () => {
    const bomb = bgzfBlock(Buffer.alloc(1e7))
    await expect(
      readsOf(Buffer.concat([bgzfBlock(header), patched(bomb, bomb.length - 4, 100), bgzip('')])),
    ).rejects.toMatchObject({ code: 'corrupt' })
  })

  test('a line without an end', async () => {
    const chunk = Buffer.alloc(2 ** 20, 'A')
    async function* endless(start) {
      for (yield bytes(start); ; ) yield chunk
    }
    await expect(node.readBed(endless('chr1\t'))).rejects.toMatchObject({ code: 'too-large' })
    await expect(readsOf(endless(`${samOf({ records: Array(3000).fill(record({})) })}r\t0\t`))).rejects.toMatchObject({
      code: 'too-large',
    })
  })

  test('a deletion of a whole genome', async () => {
    const records = [record({ cigar: `2M${'268435455D'.repeat(7)}2M`, mm: '' })]
    await expect(bedMethyl({ contigs: [{ name: 'chr1', length: 2e9 }], records })).rejects.toMatchObject({
      code: 'too-large',
      place: 'read "r" at chr1:0',
    })
  })
})
