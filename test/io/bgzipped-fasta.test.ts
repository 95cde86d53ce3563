import { join } from 'node:path'
import { expect, test } from 'vitest'
import { asFilehandle } from '../../src/io/source/as-filehandle.ts'
import { rangeSource } from '../../src/io/source/ranges.ts'
import { openFasta } from '../../src/node.ts'
import { bgzip } from '../fixtures/bam.ts'
import { folder } from '../fixtures/run.ts'
import { faiOf, fastaOf } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

let state = 1
function nextBase() {
  state = (state * 48271) % 2147483647
  return 'ACGT'[state % 4]
}
const bases = Array.from({ length: 400_000 }, nextBase).join('')
const contigs = [{ name: 'c', bases }]
const fasta = fastaOf(contigs)
const compressed = bgzip(fasta, 4000)

/** The file offset and content offset of each block but the first and the end-of-file block, as bgzip lists them. */
function blockStarts(file) {
  const starts = []
  let content = 0
  for (let offset = 0; offset < file.length; ) {
    starts.push([offset, content])
    offset += file.readUInt16LE(offset + 16) + 1
    content += file.readUInt32LE(offset - 4)
  }
  return starts.slice(1, -1)
}

const gziOf = starts => new Uint8Array(BigUint64Array.from([starts.length, ...starts.flat()], BigInt).buffer)
const filesOf = (file, starts) => ({
  'x.fa.gz': file,
  'x.fa.gz.fai': faiOf(contigs),
  ...(starts && { 'x.fa.gz.gzi': gziOf(starts) }),
})

async function read(place, start, end) {
  const warnings = []
  const file = await openFasta(place, { onNotice: ({ message }) => warnings.push(message) })
  try {
    return { isRight: (await file.sequence('c', start, end)) === bases.slice(start, end), warnings }
  } finally {
    await file.close()
  }
}
const onDisk = files => join(folder(files), 'x.fa.gz')
const onServer = async files => `${(await serve(files)).url}/x.fa.gz`
const RIGHT = { isRight: true, warnings: [] }

test.each([
  ['on disk', onDisk],
  ['on a server', onServer],
])('ranges are right with and without a .gzi, %s', async (_, put) => {
  for (const starts of [blockStarts(compressed), undefined]) {
    const place = await put(filesOf(compressed, starts))
    expect(await read(place, 0, 400_000)).toEqual(RIGHT)
    expect(await read(place, 200_001, 200_002)).toEqual(RIGHT)
    expect(await read(place, 399_990, 400_000)).toEqual(RIGHT)
  }
})

test('a read may start exactly where two files were joined by cat', async () => {
  const base = 5 * 2 ** 14
  const cut = fasta.indexOf('\n') + 1 + base + Math.floor(base / 60)
  for (const blockSize of [3000, 4000, 5000, 7000, 20_000, 65_280]) {
    const joined = Buffer.concat([bgzip(fasta.slice(0, cut), blockSize), bgzip(fasta.slice(cut), blockSize)])
    expect(await read(onDisk(filesOf(joined, blockStarts(joined))), base, base + 10)).toEqual(RIGHT)
  }
})

test('a block with a wrong CRC is an error that names its place', async () => {
  const starts = blockStarts(compressed)
  const damaged = Buffer.from(compressed)
  damaged[starts[51][0] - 8] ^= 1
  await expect(read(onDisk(filesOf(damaged, starts)), 0, 400_000)).rejects.toThrow(
    new RegExp(`byte ${starts[50][0]}.*CRC`),
  )
})

test('a file on a server that ends inside a block is an error', async () => {
  const place = await onServer(filesOf(compressed.subarray(0, -200), blockStarts(compressed)))
  await expect(read(place, 399_990, 400_000)).rejects.toMatchObject({ code: 'truncated' })
})

test('a .gzi entry that is off by a whole line gives an error, not shifted bases', async () => {
  const starts = blockStarts(compressed)
  starts[48][1] += 61
  await expect(read(onDisk(filesOf(compressed, starts)), 197_000, 197_100)).rejects.toThrow(/\.gzi does not fit/)
})

test('a .gzi that is out of order is skipped with a warning', async () => {
  const place = onDisk(filesOf(compressed, blockStarts(compressed).reverse()))
  expect(await read(place, 200_000, 200_100)).toEqual({
    isRight: true,
    warnings: [expect.stringMatching(/\.gzi does not fit/)],
  })
})

test('a source as a file handle gives bytes that fill their buffer, and fewer at the end', async () => {
  const bytes = new TextEncoder().encode('ACGTACGT')
  const readAt = (position, length) => bytes.subarray(position, position + length)
  const handle = asFilehandle(rangeSource({ name: 'x', size: 8, readAt }))
  expect([...new Uint8Array((await handle.read(100, 6)).buffer)]).toEqual([71, 84])
  expect(await handle.readFile('utf8')).toBe('ACGTACGT')
  expect(await handle.stat()).toEqual({ size: 8 })
})
