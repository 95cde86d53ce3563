import { readdirSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import { buildIndex } from '../../src/io/index/build.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import * as node from '../../src/node.ts'
import { sortReads } from '../../src/workflows/sort-reads.ts'
import { bamOf } from '../fixtures/bam.ts'
import { bam as BAM, genome, REGION } from '../fixtures/remote.ts'
import { folder, readsOf, toArray, toText } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

const { formatReads, openBam } = node
const toBytes = async chunks => Buffer.concat(await toArray(chunks))
const namesOf = reads => reads.map(read => read.name)
const reads = await readsOf(BAM)

describe.each([
  ['Node', node],
  ['the portable build', portable],
])('a BAM written by %s', (_, library) => {
  test.each([0, 1])('inflates to the bytes that were read, at level %i, however they are batched', async level => {
    const bam = await library.openBam(BAM)
    const written = await toBytes(library.formatReads({ level })(bam.reads()))
    expect(gunzipSync(written).equals(gunzipSync(BAM))).toBe(true)
    expect(written.equals(await toBytes(library.formatReads({ level })(reads)))).toBe(true)
  })

  test.each([false, true])('has the index that reading it back gives (csi: %s)', async csi => {
    const indexes = []
    const written = await toBytes(library.formatReads({ level: 1, csi, onIndex: index => indexes.push(index) })(reads))
    const [{ format, bytes: index }] = indexes
    const expected = await buildIndex(await openBam(written), nodeRuntime, { csi, threads: 1 })
    expect(format).toBe(csi ? 'csi' : 'bai')
    expect(Buffer.from(csi ? gunzipSync(index) : index).equals(expected.bytes)).toBe(true)
    const overlapping = reads.filter(read => read.contig === 'chr1' && read.start < 170_000 && read.end > 150_000)
    expect(namesOf(await readsOf(written, { index, region: REGION }))).toEqual(namesOf(overlapping))
  })
})

describe('formatReads', () => {
  const records = [record({ name: 'a', start: 9 }), record({ name: 'b', start: 2, flag: 256 })]
  const sam = samOf({ records })

  test('writes SAM in chunks that can be kept', async () => {
    expect(await toText(formatReads({ format: 'sam' })(await readsOf(bytes(sam))))).toBe(sam)
  })

  test('writes FASTQ as sequenced, and reports what it leaves out', async () => {
    const reverse = record({ name: 'c', flag: 16, seq: 'AACG', mm: 'C+m?,0;', ml: [7] })
    const told = []
    const options = {
      format: 'fastq',
      onReport: counts => told.push(counts.skipped),
      onNotice: () => told.push('notice'),
    }
    const fastq = await toText(formatReads(options)(await readsOf(bytes(samOf({ records: [records[1], reverse] })))))
    expect(fastq).toMatch(/^@c\tMM:Z:C\+m\?,0;\tML:B:C,7\nCGTT\n\+\n....\n$/)
    expect(told).toEqual(['notice', { secondary: 1 }])
  })

  test('keeps the header when there are no reads, or warns', async () => {
    const bam = await openBam(bytes(sam))
    const headerOf = async chunks => (await openBam(await toBytes(chunks))).header
    const notices = []
    expect((await headerOf(formatReads()(bam.reads({ region: 'chr1:900-910' })))).text).toBe(bam.header.text)
    const extended = await headerOf(formatReads({ header: bam.header, extraHeaderLines: ['@RG\tID:x'] })([]))
    expect(extended.text).toBe(`${bam.header.text}@RG\tID:x\n`)
    expect((await headerOf(formatReads({ onNotice: notice => notices.push(notice) })([]))).contigs).toEqual([])
    expect(notices).toHaveLength(1)
  })

  test('refuses to index unsorted reads, and its advice works', async () => {
    const unsorted = await readsOf(bytes(sam))
    const write = formatReads({ onIndex() {} })
    await expect(toBytes(write(unsorted))).rejects.toThrow('sortReads')
    expect(namesOf(await readsOf(await toBytes(write(sortReads()(unsorted)))))).toEqual(['b', 'a'])
  })

  test('refuses reads whose contigs are numbered differently', async () => {
    const mixed = [reads[0], ...(await readsOf(bytes(sam)))]
    await expect(toBytes(formatReads()(mixed))).rejects.toMatchObject({ code: 'header-mismatch' })
    await expect(toArray(sortReads()(mixed))).rejects.toMatchObject({ code: 'header-mismatch' })
  })

  test('closes its input when the caller stops at the header', async () => {
    let isClosed = false
    async function* source() {
      try {
        yield* reads
      } finally {
        isClosed = true
      }
    }
    for await (const _ of formatReads()(source())) break
    expect(isClosed).toBe(true)
  })

  test.each([
    { format: 'cram' },
    { level: 10 },
    { format: 'sam', onIndex() {} },
    { csi: true },
    { header: '@HD' },
    { extraHeaderLines: ['@SQ\tSN:x\tLN:1'] },
    { extraHeaderLines: ['@CO\ta\nb'] },
    { index: true },
  ])('refuses the options %j', options => {
    expect(() => formatReads(options)).toThrow(node.ModstreamError)
  })
})

describe('sortReads', () => {
  const shuffled = bamOf({ ...genome, records: genome.records.toReversed() }).bam

  test.each([undefined, 100_000])('sorts with a memory of %s, and leaves no files', async memory => {
    const tmpDir = folder()
    const bam = await openBam(shuffled)
    const written = await toBytes(node.pipe(bam.reads(), sortReads({ memory, tmpDir }), formatReads({ level: 0 })))
    const contigOf = read => (read.contigId < 0 ? 1e9 : read.contigId)
    const expected = (await readsOf(shuffled)).sort(
      (a, b) => contigOf(a) - contigOf(b) || a.start - b.start || a.reverse - b.reverse,
    )
    expect(namesOf(await readsOf(written))).toEqual(namesOf(expected))
    expect((await openBam(written)).header.text).toContain('SO:coordinate')
    expect(readdirSync(tmpDir)).toEqual([])
  })

  test('removes its files when the caller stops early', async () => {
    const tmpDir = folder()
    for await (const _ of sortReads({ memory: 100_000, tmpDir })(reads)) {
      expect(readdirSync(tmpDir)).toHaveLength(1)
      break
    }
    expect(readdirSync(tmpDir)).toEqual([])
  })
})
