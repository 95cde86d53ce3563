import { describe, expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import { bgzip, indexBed, pipe, readBedMethyl } from '../../src/node.ts'
import { bgzip as plainBgzip } from '../fixtures/bam.ts'
import { seeded } from '../fixtures/random.ts'
import { inChunks, toArray } from '../fixtures/run.ts'
import { textOf } from '../fixtures/samples.ts'
import { serve } from '../fixtures/server.ts'

const WINDOW = 2 ** 14
const CONTIGS = ['chr2', '__proto__', 'chr10']

/** Rows on both sides of the edges of 16 kb windows, with stretches that have none. */
function rowsFrom(seed, firstPosition = 0) {
  const random = seeded(seed)
  const rows = []
  for (const contig of CONTIGS) {
    for (let window = 0; window < 30; window++) {
      if (random.chance(0.3)) continue
      for (const offset of [0, 1, random.between(2, WINDOW - 2), WINDOW - 1]) {
        const start = firstPosition + window * WINDOW + offset
        if (random.chance(0.8)) rows.push({ contig, start, valid: 99, modified: random.below(100) })
      }
    }
  }
  return rows
}

/** Blocks that are not compressed keep their size when a digit changes. Empty ones between them make the file large. */
async function storedFile(rows) {
  const blocks = []
  for (let i = 0; i < rows.length; i += 3) {
    const [block, empty] = await toArray(pipe([textOf(rows.slice(i, i + 3))], bgzip({ level: 0 })))
    blocks.push(block, ...Array(60).fill(empty))
  }
  return Buffer.concat(blocks)
}

const placesOf = sites => sites.map(({ contig, start }) => `${contig}:${start}`)
const rowsIn = (rows, regions) =>
  rows.filter(row =>
    regions.some(({ contig, start, end }) => row.contig === contig && row.start >= start && row.start < end),
  )

async function read(input, options, library = { readBedMethyl }) {
  const notices = []
  const sites = await toArray(
    library.readBedMethyl(input, { ...options, onNotice: ({ message }) => notices.push(message) }),
  )
  return { places: placesOf(sites), notices }
}

describe('regions through a tabix index', () => {
  test.each([
    ['tbi', 0],
    ['csi', 2 ** 30],
  ])('a %s gives the rows that a scan gives', async (format, firstPosition) => {
    const rows = rowsFrom(1, firstPosition)
    const file = plainBgzip(`chrom\tchromStart\tchromEnd\n${textOf(rows)}`, 500)
    const index = await indexBed(file)
    expect(index.format).toBe(format)
    const random = seeded(2)
    const edge = () => Math.max(0, firstPosition + random.below(32) * WINDOW + random.between(-1, 1))
    for (let round = 0; round < 24; round++) {
      const regions = Array.from({ length: random.between(1, 3) }, () => {
        const start = edge()
        return { contig: random.pick(CONTIGS), start, end: start + random.pick([1, 2, WINDOW, 3 * WINDOW]) }
      })
      const result = await read(file, { regions, index: index.bytes }, round % 10 === 0 ? portable : undefined)
      expect(result).toEqual({ places: placesOf(rowsIn(rows, regions)), notices: [] })
    }
  })

  const rows = rowsFrom(3)
  const middle = rows.findIndex(({ contig, start }) => contig === CONTIGS[1] && start > 15 * WINDOW)
  const region = { contig: CONTIGS[1], start: rows[middle].start, end: rows[middle].start + WINDOW }
  const shifted = by =>
    rows.map(row => (row.contig === region.contig && row.start > 7 * WINDOW ? { ...row, start: row.start + by } : row))

  test('a URL is read only in part', async () => {
    const file = Buffer.concat([
      await storedFile(rows),
      await storedFile(rows.map(row => ({ ...row, contig: `${row.contig}b` }))),
    ])
    const { url, log } = await serve({ 'x.bed.gz': file, 'x.bed.gz.csi': (await indexBed(file, { csi: true })).bytes })
    const early = { contig: CONTIGS[0], start: 20 * WINDOW, end: 22 * WINDOW }
    expect(await read(`${url}/x.bed.gz`, { region: early })).toEqual({
      places: placesOf(rowsIn(rows, [early])),
      notices: [],
    })
    expect(log.reduce((sum, { sent }) => sum + sent, 0)).toBeLessThan(file.length / 2)
  })

  test.each([
    ['other rows', rowsFrom(4)],
    ['rows added at the end', [...rows, { ...rows[0], contig: 'chrY' }]],
    ['a row removed', rows.toSpliced(middle, 1)],
    ['rows removed at the end', rows.slice(0, -10)],
  ])('the index of a file that now has %s is not used', async (_, newRows) => {
    const index = await indexBed(plainBgzip(textOf(rows), 500))
    const file = plainBgzip(textOf(newRows), 500)
    const { url } = await serve({ 'x.bed.gz': file, 'x.bed.gz.tbi': index.bytes })
    expect(await read(`${url}/x.bed.gz`, { region })).toEqual({
      places: placesOf(rowsIn(newRows, [region])),
      notices: [expect.stringMatching(/x\.bed\.gz\.tbi: the index does not match.*whole file is read/)],
    })
    await expect(read(file, { region, index: index.bytes })).rejects.toMatchObject({ code: 'bad-index' })
  })

  test('rows that have moved inside a file of the same size are an error', async () => {
    const [file, moved] = [await storedFile(rows), await storedFile(shifted(4 * WINDOW))]
    expect(moved.length).toBe(file.length)
    const { bytes: index } = await indexBed(file)
    expect((await read(file, { region, index })).places).toEqual(placesOf(rowsIn(rows, [region])))
    await expect(read(moved, { region, index })).rejects.toMatchObject({ code: 'bad-index' })
  })

  test('an index with a damaged count is refused', async () => {
    const file = plainBgzip(textOf(rows))
    const content = Buffer.alloc(60)
    content.write('TBI\x01\xff\xff\xff\x7f', 'latin1')
    await expect(read(file, { region, index: plainBgzip(content) })).rejects.toThrow('cut short or damaged')
  })

  test('a region needs no index, and an unknown contig gets a warning', async () => {
    expect(await read(Buffer.from(textOf(rows)), { regions: ['chr10:0-16,385', '2'] })).toEqual({
      places: placesOf(rowsIn(rows, [{ contig: 'chr10', start: 0, end: WINDOW + 1 }])),
      notices: [expect.stringContaining('The nearest name is "chr2"')],
    })
  })
})

describe('building an index', () => {
  test('the index that is made while compressing is that of the finished file', async () => {
    const text = Buffer.from(textOf(rowsFrom(5).flatMap(row => Array(12).fill(row))).trimEnd())
    const indexes = []
    const file = Buffer.concat(
      await toArray(pipe(inChunks(text, 777), bgzip({ onIndex: index => indexes.push(index) }))),
    )
    expect(indexes).toEqual([await indexBed(file)])
  })

  test.each([
    ['a\t5\t6\na\t4\t5\n', 'line 2: a row at 4 follows one at 5'],
    ['a\t5\t6\nb\t4\t5\na\t7\t8\n', 'line 3: the rows of "a" are not all together'],
    ['a\t5\t4\n', 'line 1: the row ends at 4, before its start'],
    ['a\t5\t6\na 7 8\n', 'line 2: "a 7 8" is not a row of BED'],
    ['##fileformat=VCFv4.2\na\t5\t.\tA\tC\n', 'is not a row of BED'],
    ['\ufeffa\t5\t6\n', 'byte-order mark'],
  ])('%j is refused', async (text, message) => {
    await expect(indexBed(plainBgzip(text))).rejects.toThrow(message)
  })

  test('a file that is not bgzipped is refused', async () => {
    await expect(indexBed(Buffer.from('a\t5\t6\n'))).rejects.toThrow('is not compressed')
  })
})
