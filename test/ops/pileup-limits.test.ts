// The hot loops have fixed working memory and fast paths for ordinary rows. These tests go past each of their limits.

import { expect, test } from 'vitest'
import { formatSites, openBam, pileup, pipe } from '../../src/node.ts'
import { firstDifference, pile, toArray, toText } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

function plainRow(site) {
  const { contig, start, end, label, valid, strand, modified } = site
  const percent = ((100 * modified) / valid).toFixed(2)
  const counts = [modified, site.canonical, site.otherModified, site.deleted, site.failed, site.different, site.noCall]
  return `${[contig, start, end, label, valid, strand, start, end, '255,0,0', valid, percent, ...counts].join('\t')}\n`
}

test.each([
  ['chr1', 'm', 3],
  ['a_contig_of_ordinary_length', '1234567', 9],
  ['x'.repeat(119), '12345678', 130],
  ['y'.repeat(120), 'h', 600],
])('rows on %s with the code %s, at depth %i, are printed as plain code prints them', async (name, code, depth) => {
  const starts = [0, 990, 1990, 9990, 99_990, 999_990, 999_999_990, 2 ** 31 - 30]
  const read = (start, ml) => record({ contig: name, start, seq: 'C'.repeat(20), mm: `C+${code}.,9,0;`, ml: [ml, 130] })
  const records = starts.flatMap(start => Array.from({ length: depth }, (_, i) => read(start, i % 3 ? 255 : 0)))
  const bam = await openBam(bytes(samOf({ contigs: [{ name, length: 2 ** 31 - 1 }], records })))
  const sites = () => pipe(bam.reads(), pileup({ threshold: 0.75 }))
  const expected = (await toArray(sites())).map(plainRow)
  expect(expected).toHaveLength(19 * starts.length)
  expect(firstDifference(await toText(formatSites()(sites())), expected.join(''))).toBeUndefined()
})

test('reads with forty different codes, in turn, are each counted under their own', async () => {
  const codes = Array.from({ length: 40 }, (_, i) => `${1000 + i}`)
  const read = (code, ml) => record({ seq: 'C', mm: `C+${code}?,0;`, ml: [ml] })
  const records = [255, 255, 0].flatMap(ml => codes.map(code => read(code, ml)))
  const { sites } = await pile(records, { threshold: 0.75 })
  expect(sites.map(({ code, modified, canonical }) => [code, modified, canonical])).toEqual(
    codes.map(code => [code, 2, 40]),
  )
})

test.each([0, 16])('a read with 1.1 million calls of two codes (flag %i) is counted whole', async flag => {
  const count = 1_100_000
  const ml = new Array(2 * count).fill(0)
  ml[2 * count - 1] = 255
  const skips = `,1${',0'.repeat(count - 1)}`
  const long = record({ flag, seq: (flag ? 'G' : 'C').repeat(count + 1), mm: `C+h?${skips};C+m?${skips};`, ml })
  const bam = await openBam(bytes(samOf({ contigs: [{ name: 'chr1', length: 2e6 }], records: [long] })))
  const sites = pipe(
    bam.reads({ region: flag ? 'chr1:0-10' : `chr1:${count - 9}-${count + 1}` }),
    pileup({ threshold: 0.75 }),
  )
  const found = await toArray(sites)
  expect(found).toHaveLength(20)
  expect(found.filter(site => site.modified > 0)).toMatchObject([{ code: 'm', start: flag ? 0 : count }])
})
