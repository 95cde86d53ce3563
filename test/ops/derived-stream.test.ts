import { expect, test } from 'vitest'
import { filterReads, formatReads, mergeReads, openBam, pipe, repairTags } from '../../src/node.ts'
import { sortReads } from '../../src/workflows/sort-reads.ts'
import { toText } from '../fixtures/run.ts'
import { bytes } from '../fixtures/sam.ts'

const headerWith = readGroup => `@SQ\tSN:chr1\tLN:1000\n@RG\tID:${readGroup}\n`
const RECORD = 'r\t0\tchr1\t1\t60\t4M\t*\t0\t0\tACGT\t*\n'
const SORTED = '@HD\tVN:1.6\tSO:coordinate\n'

const readsIn = async sam => (await openBam(bytes(sam))).reads()
const asSam = reads => toText(formatReads({ format: 'sam' })(reads))

test('repairTags keeps the header of a file without reads', async () => {
  const repair = repairTags({ donor: await readsIn(headerWith('donor') + RECORD) })
  expect(await asSam(repair(await readsIn(headerWith('a'))))).toBe(headerWith('a'))
})

test('sortReads keeps the header when a filter leaves no reads', async () => {
  const reads = pipe(await readsIn(headerWith('a') + RECORD), filterReads({ requireFlags: 16 }), sortReads())
  expect(await asSam(reads)).toBe(SORTED + headerWith('a'))
})

test('sortReads gives the read groups of all merged files', async () => {
  const merged = mergeReads([await readsIn(headerWith('a') + RECORD), await readsIn(headerWith('b') + RECORD)])
  expect(await asSam(sortReads()(merged))).toBe(`${SORTED}${headerWith('a')}@RG\tID:b\n${RECORD}${RECORD}`)
})
