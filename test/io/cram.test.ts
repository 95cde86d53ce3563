import { createHash } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import { Md5 } from '../../src/io/cram/md5.ts'
import { decodeArithmetic, decodeRans } from '../../src/io/cram/transforms.ts'
import { openBam, openFasta } from '../../src/node.ts'
import { cramOf, LZMA } from '../fixtures/cram.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { bedMethyl, inChunks, readsOf, toArray } from '../fixtures/run.ts'
import { bytes, fastaOf, record, samOf } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

const genome = randomGenome(3, { reads: 45, length: 3000, readLength: 300 })
const { cram, crai, ends } = cramOf(genome)
const fastaWith = contigs => openFasta(bytes(fastaOf(contigs)))
const reference = await fastaWith(genome.contigs)
const sam = bytes(samOf(genome))

const summary = read => [read.name, read.flag, read.contig, read.start, read.sequence, read.tag('MM'), read.tag('ML')]
const summaries = async (input, options) => (await readsOf(input, options)).map(summary)
const expected = await summaries(sam)

/** The reference with one base changed. */
const changedAt = (contig, position) =>
  genome.contigs.map(({ name, bases }) => ({
    name,
    bases: name === contig ? `${bases.slice(0, position)}R${bases.slice(position + 1)}` : bases,
  }))

describe('a CRAM gives the reads of its SAM', () => {
  test('from bytes, from a stream, and in the portable build', async () => {
    expect(await summaries(cram, { reference })).toEqual(expected)
    expect(await summaries(inChunks(cram, 777), { reference })).toEqual(expected)
    const file = await portable.openBam(new Blob([cram]), { reference })
    expect((await toArray(file.reads())).map(summary)).toEqual(expected)
  })

  test('and the same pileup, with an estimated threshold', async () => {
    expect(await bedMethyl(cram, {}, { reference, index: crai })).toBe(await bedMethyl(genome))
  })

  test.each(['chr1:0-1', 'chr1:1500-1600', 'HLA:01', 'empty', 'chrM'])(
    'in %s, with or without an index',
    async region => {
      const inRegion = await summaries(sam, { region })
      expect(await summaries(cram, { reference, region, index: crai })).toEqual(inRegion)
      expect(await summaries(cram, { reference, region })).toEqual(inRegion)
    },
  )

  test('by URL, where a region reads only its containers', async () => {
    const damaged = Buffer.from(cram).fill(7, ends[2], ends[3])
    const { url } = await serve({ 'x.cram': damaged, 'x.crai': crai })
    const region = 'chr1:0-1'
    expect(await summaries(`${url}/x.cram`, { reference, region })).toEqual(await summaries(sam, { region }))
  })
})

test('MD and NM are worked out from the reference', async () => {
  const contigs = [{ name: 'chr1', length: 12, bases: 'ACGTacgtNCGT' }]
  const records = [record({ start: 1, cigar: '1S2M1I1M2D4M', seq: 'TCTATGTNC' })]
  const [read] = await readsOf(cramOf({ contigs, records }).cram, { reference: await fastaWith(contigs) })
  expect([read.sequence, read.tag('MD'), read.tag('NM')]).toEqual(['TCTATGTNC', '1G1^AC2N1', 5])
})

describe('the reference', () => {
  test('is asked for by its MD5, but not for the header', async () => {
    const md5 = createHash('md5').update(genome.contigs[0].bases.toUpperCase()).digest('hex')
    expect((await openBam(cram)).header.contigs).toHaveLength(4)
    await expect(readsOf(cram)).rejects.toThrow(new RegExp(`without the reference.*"chr1" has 3,000 bases.*${md5}`))
    await expect(openBam(cram, { reference: 'ref.fa' })).rejects.toThrow(/openFasta/)
  })

  test.each([
    ['a slice on one contig', 10, /bases at chr1:/],
    ['a slice on several contigs', 100, /"chr1" has the MD5/],
  ])('is refused if one base under %s differs', async (_, perContainer, message) => {
    const wrong = await fastaWith(changedAt('chr1', genome.records[5].start))
    const reading = readsOf(cramOf(genome, { perContainer }).cram, { reference: wrong })
    await expect(reading).rejects.toMatchObject({ code: 'reference-mismatch', message: expect.stringMatching(message) })
  })

  test('is refused if it lacks a contig, or has a shorter one', async () => {
    const renamed = await fastaWith([{ ...genome.contigs[0], name: '1' }])
    await expect(readsOf(cram, { reference: renamed })).rejects.toThrow(/no contig "chr1". The nearest name is "1"/)
    const shorter = await fastaWith([{ name: 'chr1', bases: 'ACGT' }])
    await expect(readsOf(cram, { reference: shorter })).rejects.toThrow(/has 4 bases, not 3,000/)
  })

  test('gets a warning if nothing states its MD5', async () => {
    const notices = []
    const unchecked = cramOf(genome, { perContainer: 100, hasMd5s: false }).cram
    expect(await summaries(unchecked, { reference, onNotice: notice => notices.push(notice) })).toEqual(expected)
    expect(notices).toEqual([{ level: 'warning', message: expect.stringContaining('states no MD5') }])
  })
})

describe('bad input', () => {
  test.each([5, 40, ends[0], ends[1] - 1, ends[2] + 3, ends.at(-1), cram.length - 1])(
    'a cut at byte %i',
    async size => {
      const cut = cram.subarray(0, size)
      await expect(readsOf(cut, { reference })).rejects.toMatchObject({ code: 'truncated' })
      await expect(readsOf(inChunks(cut, 999), { reference })).rejects.toMatchObject({ code: 'truncated' })
    },
  )

  test('allowTruncated gives the whole containers, with one warning', async () => {
    const notices = []
    const options = { reference, allowTruncated: true, onNotice: notice => notices.push(notice.message) }
    expect(await summaries(cram.subarray(0, ends[2] + 50), options)).toEqual(expected.slice(0, 20))
    expect(notices).toEqual([expect.stringContaining('cut short')])
  })

  test('a changed byte anywhere in a container fails a checksum', async () => {
    for (let offset = ends[0]; offset < ends[1]; offset += 97) {
      const damaged = Buffer.from(cram)
      damaged[offset] ^= 0x10
      await expect(readsOf(damaged, { reference })).rejects.toMatchObject({ code: 'corrupt', place: `byte ${ends[0]}` })
    }
  })

  test.each([
    ['LZMA', cramOf(genome, { method: LZMA }).cram, /uses LZMA compression.*samtools/],
    ['version 2.1', Buffer.concat([bytes('CRAM\x02\x01'), cram.subarray(6)]), /CRAM 2\.1, and only 3\.0 and 3\.1/],
    ['gzip around it', gzipSync(cram), /gunzip/],
    ['two joined by cat', Buffer.concat([cram, cram]), /second CRAM/],
  ])('%s is named', (_, input, message) => expect(readsOf(input, { reference })).rejects.toThrow(message))

  test("another file's index is an error if it was named, and else a warning", async () => {
    const region = 'chrM'
    const other = cramOf(genome, { perContainer: 7 }).crai
    await expect(readsOf(cram, { reference, region, index: other })).rejects.toMatchObject({ code: 'bad-index' })
    const { url } = await serve({ 'x.cram': cram, 'x.cram.crai': other })
    const notices = []
    const found = await summaries(`${url}/x.cram`, {
      reference,
      region,
      onNotice: notice => notices.push(notice.message),
    })
    expect([found, notices]).toEqual([await summaries(sam, { region }), [expect.stringContaining('another file')]])
  })
})

test("MD5 equals Node's, for every length of padding and however the bytes are split", () => {
  for (let length = 0; length < 200; length++) {
    const data = cram.subarray(0, length)
    const md5 = new Md5()
    md5.update(data.subarray(0, length / 3))
    md5.update(data.subarray(length / 3))
    expect(md5.finish()).toBe(createHash('md5').update(data).digest('hex'))
  }
})

test.each([
  ['rANS', decodeRans],
  ['arithmetic', decodeArithmetic],
])('the %s codec unpacks and unstripes, also a block that has all 256 values', (_, decode) => {
  const [UNCODED, PACKED, STRIPED, NO_SIZE] = [0x20, 0x80, 0x08, 0x10]
  const decoded = (...stored) => [...decode(Uint8Array.from(stored))]
  expect(decoded(PACKED | UNCODED, 3, 0, 3, 200, 0, 255)).toEqual([200, 0, 255])
  expect(decoded(PACKED | UNCODED, 5, 3, 7, 8, 9, 2, 0b00_10_01_00, 0b10)).toEqual([7, 8, 9, 7, 9])
  expect(decoded(PACKED, 3, 1, 42, 0)).toEqual([42, 42, 42])
  expect(decoded(STRIPED, 3, 2, 3, 2, NO_SIZE | UNCODED, 1, 3, NO_SIZE | UNCODED, 2)).toEqual([1, 2, 3])
})
