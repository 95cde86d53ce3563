import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { openFasta } from '../../src/node.ts'
import { bgzip } from '../fixtures/bam.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, inChunks } from '../fixtures/run.ts'
import { bytes, faiOf, fastaOf } from '../fixtures/sam.ts'

const random = seeded(3)
const contigs = [700_001, 1, 65_536, 300_000].map((length, i) => ({
  name: `c${i}`,
  bases: random.bases(length, 'ACGTacgtN'),
}))
const [fasta, fai] = [fastaOf(contigs), faiOf(contigs)]

const FORMS = {
  plain: { 'x.fa': fasta },
  'with a .fai': { 'x.fa': fasta, 'x.fa.fai': fai },
  gzipped: { 'x.fa': gzipSync(fasta) },
  'gzipped, with a .fai': { 'x.fa': gzipSync(fasta), 'x.fa.fai': fai },
  bgzipped: { 'x.fa': bgzip(fasta) },
  'bgzipped, with a .fai': { 'x.fa': bgzip(fasta, 5000), 'x.fa.fai': fai },
  unwrapped: { 'x.fa': fastaOf(contigs, 1e6).trimEnd() },
  'with a byte-order mark and CRLF': { 'x.fa': `\ufeff${fasta.replaceAll('\n', '\r\n')}` },
  'with CR alone': { 'x.fa': fasta.replaceAll('\n', '\r') },
  'in UTF-16': { 'x.fa': Buffer.from(`\ufeff${fasta}`, 'utf16le') },
  'with uneven lines, spaces and comments': {
    'x.fa': `; top\n\n${fasta.replace(/\n(?!>)/g, () => random.pick(['\n', ' \n\n', '\n;note\n']))}`,
  },
}

async function expectSequences(file) {
  expect(file.contigs.map(name => [name, file.lengthOf(name)])).toEqual(
    contigs.map(({ name, bases }) => [name, bases.length]),
  )
  const ranges = Array.from({ length: 30 }, () => {
    const { name, bases } = random.pick(contigs)
    const start = random.below(bases.length)
    return { name, bases, start, end: start + random.below(random.pick([5, 200_000])) }
  })
  const sequences = await Promise.all(ranges.map(({ name, start, end }) => file.sequence(name, start, end)))
  expect(sequences.every((sequence, i) => sequence === ranges[i].bases.slice(ranges[i].start, ranges[i].end))).toBe(
    true,
  )
  await file.close()
}

test.each(Object.keys(FORMS))('%s: any range in any order, and nothing is written', async form => {
  const path = folder(FORMS[form])
  await expectSequences(await openFasta(join(path, 'x.fa')))
  expect(readdirSync(path)).toEqual(Object.keys(FORMS[form]))
})

test('a range must be whole numbers', async () => {
  await expect((await openFasta(bytes(fasta))).sequence('c0', 0, 5.5)).rejects.toMatchObject({ code: 'bad-option' })
})

test('from a stream', async () => expectSequences(await openFasta(inChunks(gzipSync(fasta), 4000))))

test.each([
  ['another line width', fastaOf(contigs, 70)],
  ['a longer title', fasta.replace('about', 'all about')],
  ['a cut-off end', fasta.slice(0, -500)],
])('a .fai from before %s is refused', async (_, changed) => {
  const file = await openFasta(bytes(changed), { index: bytes(fai) })
  await expect(file.sequence('c3')).rejects.toMatchObject({ code: 'bad-index' })
})

test.each([
  ['', 'empty', /no sequences/],
  ['ACGT\n', 'wrong-format', /not a FASTA/],
  ['>a\nAC\n1 GT\n', 'corrupt', /sequence "a", after base 2: "1" is not a base/],
])('%j is refused', (text, code, message) =>
  expect(openFasta(bytes(text))).rejects.toMatchObject({ code, message: expect.stringMatching(message) }),
)
