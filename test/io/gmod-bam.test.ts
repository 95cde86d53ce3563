import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { BAI, BamFile, CSI, HtsgetFile } from '@gmod/bam'
import { BlobFile } from 'generic-filehandle2'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { formatSites, ModstreamError, openBam, pileup, pipe, readsFromRecords } from '../../src/node.ts'
import { bamOf, bgzip, int32 } from '../fixtures/bam.ts'
import { project } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { bai, bam, csi, IN_REGION, region } from '../fixtures/remote.ts'
import { launch, ROOT, toArray, toText } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'

const handle = bytes => new BlobFile(new Blob([bytes]))
const gmodFile = (files, kind = 'bai', more = {}) =>
  new BamFile({ bamFilehandle: handle(files.bam), [`${kind}Filehandle`]: handle(files[kind]()), ...more })
const fetchRecords = (file, { contig, start, end }) => file.getRecordsForRange(contig, start, end)
const piled = reads => toText(pipe(reads, pileup({ threshold: 0.75 }), formatSites()))
const asJson = async reads => (await toArray(reads)).map(read => JSON.stringify(read))
const FILES = { bam, bai, csi }

afterEach(() => vi.restoreAllMocks())

describe.each(['bai', 'csi'])('with a %s', kind => {
  test('a BamFile, its records and its stream give the naive pileup', async () => {
    const file = gmodFile(FILES, kind)
    expect(await piled((await openBam(file)).reads({ region }))).toBe(IN_REGION)
    const options = { header: file, region }
    expect(await piled(readsFromRecords(await fetchRecords(file, region), options))).toBe(IN_REGION)
    const stream = file.streamRecordsForRange(region.contig, region.start, region.end)
    expect(await piled(readsFromRecords(stream, options))).toBe(IN_REGION)
  })

  test('records are the reads that our reader gives, with a CIGAR too long for its field', async () => {
    const long = record({ name: 'long', start: 10, seq: 'AC'.repeat(35_000), cigar: '1M1I'.repeat(35_000), mm: '' })
    const records = [record({ name: 'before', start: 0 }), long, record({ name: 'inside', start: 30_001 })]
    const files = bamOf({ contigs: [{ name: 'chr1', length: 100_000 }], records })
    const wanted = { contig: 'chr1', start: 30_000, end: 31_000 }
    const file = gmodFile(files, kind)
    const ours = await openBam(files.bam, { index: false })
    const expected = await asJson(ours.reads({ region: wanted }))
    expect(expected.map(read => JSON.parse(read).cigar.length)).toEqual([140_000, 2])
    expect(await asJson((await openBam(file)).reads({ region: wanted }))).toEqual(expected)
    for (const header of [file, ours.header]) {
      const reads = readsFromRecords(await fetchRecords(file, wanted), { header, region: wanted })
      expect(await asJson(reads)).toEqual(expected)
    }
  })

  test('@gmod/bam reads the index, and only when a region is asked for', async () => {
    const parse = vi.spyOn({ bai: BAI, csi: CSI }[kind].prototype, 'parse')
    const file = await openBam(bam, { index: FILES[kind]() })
    await toArray(file.reads())
    expect(parse).not.toHaveBeenCalled()
    expect(await piled(file.reads({ region }))).toBe(IN_REGION)
    expect(parse).toHaveBeenCalledOnce()
  })
})

test('contigs have the names that renameRefSeqs gives them', async () => {
  const file = gmodFile(FILES, 'bai', { renameRefSeqs: name => name.replace('chr', '') })
  const renamed = { ...region, contig: '1' }
  const expected = IN_REGION.replaceAll(/^chr/gm, '')
  const opened = await openBam(file)
  expect(opened.header.text).toContain('\tSN:1\t')
  expect(await piled(opened.reads({ region: renamed }))).toBe(expected)
  const records = await fetchRecords(file, renamed)
  expect(await piled(readsFromRecords(records, { header: file, region: renamed }))).toBe(expected)
})

test('each mistake is named', async () => {
  const header = gmodFile(FILES)
  expect(() => readsFromRecords([], { header, region })).toThrow('getHeader()')
  const records = await fetchRecords(header, region)
  const read = items => toArray(readsFromRecords(items, { header, region }))
  for (const options of [undefined, header, { region }]) {
    expect(() => readsFromRecords(records, options)).toThrow('have no header')
  }
  expect(() => readsFromRecords(records, { header })).toThrow('fetched for is missing')
  expect(() => readsFromRecords(records, { header, region: 'chr9' })).toThrow('no contig')
  expect(() => readsFromRecords(Promise.resolve(records), { header, region })).toThrow('await it')
  await expect(read(records.toReversed())).rejects.toMatchObject({ code: 'unsorted' })
  await expect(read(records.flatMap(item => [item, item]))).rejects.toThrow('given twice')
  await expect(read([{ name: 'r' }])).rejects.toThrow('not a BamRecord')
  const once = readsFromRecords(records.values(), { header, region })
  await toArray(once)
  await expect(toArray(once)).rejects.toThrow('read already')
  await expect(openBam(new HtsgetFile({ baseUrl: '', trackId: '' }))).rejects.toThrow('readsFromRecords')
})

describe('indexes that @gmod/bam cannot read are still used', () => {
  const files = bamOf({ records: [record({ name: 'only', start: 5 })] })
  // The first chunk follows the magic, the counts of contigs and bins, the bin's number and its count of chunks.
  const chunk = files.bai().subarray(20, 36)
  const csiWith = (minShift, depth, bin, auxiliary = Buffer.alloc(0)) =>
    Buffer.concat([
      Buffer.from('CSI\x01'),
      int32(minShift, depth, auxiliary.length),
      auxiliary,
      int32(1, 1, bin, 0, 0, 1),
      chunk,
    ])

  test.each([
    ['ten levels', bgzip(csiWith(4, 10, (8 ** 10 - 1) / 7))],
    ['an uncompressed CSI', csiWith(14, 5, 4681)],
    ['auxiliary data', bgzip(csiWith(14, 5, 4681, Buffer.alloc(40, 15)))],
    [
      'a bin past the last',
      Buffer.concat([Buffer.from('BAI\x01'), int32(1, 2, 4681, 1), chunk, int32(40_000, 1), chunk, int32(0)]),
    ],
  ])('%s', async (_, index) => {
    const reads = await toArray((await openBam(files.bam, { index })).reads({ region: 'chr1:0-50' }))
    expect(reads.map(read => read.name)).toEqual(['only'])
  })
})

test.each(['bai', 'csi'])('a large %s is read without @gmod/bam, and leads to the same bytes', async kind => {
  const parse = vi.spyOn({ bai: BAI, csi: CSI }[kind].prototype, 'parse')
  async function readThrough(index) {
    let totalBytes = 0
    const onProgress = progress => {
      totalBytes = progress.totalBytes
    }
    const reads = await asJson((await openBam(bam, { index, onProgress })).reads({ region }))
    return { reads, totalBytes }
  }
  const padding = Buffer.alloc(2 ** 20)
  const large = await readThrough(
    kind === 'bai' ? Buffer.concat([bai(), padding]) : bgzip(Buffer.concat([gunzipSync(csi()), padding])),
  )
  expect(parse).not.toHaveBeenCalled()
  expect(large.reads.length).toBeGreaterThan(0)
  expect(large).toEqual(await readThrough(FILES[kind]()))
})

test('a compressed CSI with a changed byte gives reads or a typed error', async () => {
  const files = bamOf({ records: Array.from({ length: 8 }, (_, i) => record({ start: 100 * i })) })
  let refused = 0
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed)
    const content = gunzipSync(files.csi())
    content[random.below(content.length)] = random.below(256)
    const file = await openBam(files.bam, { index: bgzip(content) })
    await toArray(file.reads({ region: 'chr1:100-400' })).catch(error => {
      expect(error, `seed ${seed}`).toBeInstanceOf(ModstreamError)
      refused++
    })
  }
  expect(refused).toBeGreaterThan(0)
})

test('the examples of docs/jbrowse.md compile, and give the naive pileup', async () => {
  const blocks = readFileSync(join(ROOT, 'docs/jbrowse.md'), 'utf8').matchAll(/```ts\n(.*?)```/gs)
  const [fromFile, fromRecords] = Array.from(blocks, block => block[1])
  const compilerOptions = {
    strict: true,
    skipLibCheck: true,
    target: 'es2022',
    module: 'nodenext',
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  }
  const cwd = project({
    'file.ts': fromFile,
    'records.ts': fromRecords,
    'reads.bam': bam,
    'reads.bam.bai': bai(),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  symlinkSync(join(ROOT, 'node_modules/@gmod'), join(cwd, 'node_modules/@gmod'), 'junction')
  const run = program => launch(process.execPath, [program], { cwd }).ended
  expect(await run(join(ROOT, 'node_modules/typescript/bin/tsc'))).toMatchObject({ status: 0, stdout: '' })
  expect((await run('records.js')).stdout).toBe(IN_REGION)

  const features = (await run('file.js')).stdout.trimEnd().split('\n')
  const rows = IN_REGION.trimEnd().split('\n')
  expect(features).toHaveLength(rows.length)
  for (const [i, line] of features.entries()) {
    const fields = rows[i].split(/\s/)
    expect(JSON.parse(line)).toMatchObject({ start: Number(fields[1]), score: expect.closeTo(Number(fields[10]), 1) })
  }
})
