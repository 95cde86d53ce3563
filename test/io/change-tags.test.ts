import { describe, expect, test } from 'vitest'
import { formatReads, withChangedTags } from '../../src/node.ts'
import { readsOf, toText } from '../fixtures/run.ts'
import { bytes } from '../fixtures/sam.ts'

const HEADER = '@SQ\tSN:chr1\tLN:1000\n@SQ\tSN:chr2\tLN:1000\n'
const FIELDS = 'r\t99\tchr1\t11\t60\t4M\tchr2\t201\t-35\tACGT\tIIII'

async function readWith(...tags) {
  const [read] = await readsOf(bytes(`${HEADER}${[FIELDS, ...tags].join('\t')}\n`))
  return read
}

async function samTags(read) {
  const sam = await toText(formatReads({ format: 'sam' })([read]))
  expect(sam.startsWith(HEADER + FIELDS)).toBe(true)
  return sam
    .slice(HEADER.length + FIELDS.length, -1)
    .split('\t')
    .slice(1)
}

describe('a read', () => {
  test('has its mate fields', async () => {
    const { mateContig, mateContigId, mateStart, templateLength } = await readWith()
    expect([mateContig, mateContigId, mateStart, templateLength]).toEqual(['chr2', 1, 200, -35])
  })

  test('names each bit of its flag', async () => {
    const names =
      'paired properPair unmapped mateUnmapped reverse mateReverse read1 read2 secondary qcFail duplicate supplementary'
    for (const [bit, name] of names.split(' ').entries()) {
      const [read] = await readsOf(bytes(`${HEADER}r\t${2 ** bit}\tchr1\t1\t0\t1M\t*\t0\t0\tA\t*\n`))
      expect(Object.keys(read.flags).filter(key => read.flags[key])).toEqual([name])
      expect([read.mateContig, read.mateStart]).toEqual([undefined, -1])
    }
  })

  test('lists its tags in order, with their types', async () => {
    const read = await readWith('zz:i:300', 'ts:A:+', 'zz:f:0.5', 'xs:B:s,-1,2')
    expect(read.tagList).toEqual([
      { name: 'zz', type: 'i', value: 300 },
      { name: 'ts', type: 'A', value: '+' },
      { name: 'zz', type: 'f', value: 0.5 },
      { name: 'xs', type: 'B:s', value: [-1, 2] },
    ])
    expect(read.tags).toEqual({ zz: 300, ts: '+', xs: [-1, 2] })
  })
})

describe('withChangedTags', () => {
  test('changes in place, adds at the end, removes, and leaves the original alone', async () => {
    const read = await readWith('aa:i:1', 'bb:Z:x', 'cc:i:3', 'aa:i:2', 'dd:i:4', 'dd:i:5', 'cc:i:6')
    const changed = withChangedTags(read, { ee: 'new', aa: 70000, cc: null, bb: undefined, ff: null })
    expect(await samTags(changed)).toEqual(['aa:i:70000', 'bb:Z:x', 'dd:i:4', 'dd:i:5', 'ee:Z:new'])
    expect(read.tagList).toHaveLength(7)
    expect(withChangedTags(read, {}).record).toEqual(read.record)
  })

  test.each([
    [[], -5, 'i:-5'],
    [[], 0.25, 'f:0.25'],
    [[], '', 'Z:'],
    [[], [], 'B:C'],
    [[], [1, -300], 'B:s,1,-300'],
    [[], [1, 0.5], 'B:f,1,0.5'],
    [[], Int32Array.of(1), 'B:i,1'],
    [[], Buffer.from([7]), 'B:C,7'],
    [[], { type: 'A', value: '+' }, 'A:+'],
    [[], { type: 'f', value: 2 }, 'f:2'],
    [[], { type: 'd', value: 0.1 }, 'd:0.1'],
    [['xx:f:0.5'], 3, 'f:3'],
    [['xx:A:+'], '-', 'A:-'],
    [['xx:A:+'], 'long', 'Z:long'],
    [['xx:i:1'], 1.5, 'f:1.5'],
    [['xx:B:I,1'], [2], 'B:I,2'],
  ])('after %j, %j is written %s', async (before, value, expected) => {
    expect(await samTags(withChangedTags(await readWith(...before), { xx: value }))).toEqual([`xx:${expected}`])
  })

  test("copies another read's tag list", async () => {
    const tags = ['aa:A:x', 'bb:H:1AFF', 'cc:f:2', 'dd:B:c,-1', 'ML:B:C,0,255', 'ee:i:4294967295']
    const changes = Object.fromEntries((await readWith(...tags)).tagList.map(tag => [tag.name, tag]))
    expect(await samTags(withChangedTags(await readWith(), changes))).toEqual(tags)
  })

  test.each([
    [{ xx: 'a\tb' }, 'cannot hold'],
    [{ xx: 2 ** 32 }, 'cannot hold'],
    [{ xx: true }, 'cannot hold'],
    [{ xx: ['1'] }, 'cannot hold'],
    [{ xx: { type: 'i', value: 0.5 } }, 'cannot hold'],
    [{ ML: [256] }, 'cannot hold'],
    [{ ML: [0.5] }, 'cannot hold'],
    [{ long: 1 }, 'not the name of a tag'],
    [new Map(), 'takes an object'],
  ])('refuses %j', async (changes, message) => {
    const read = await readWith()
    expect(() => withChangedTags(read, changes)).toThrow(message)
  })

  test('keeps a CIGAR that is stored in CG', async () => {
    const cigar = '1M1D'.repeat(33_000)
    const sam = `@SQ\tSN:c\tLN:99999\nr\t0\tc\t1\t0\t${cigar}\t*\t0\t0\t${'A'.repeat(33_000)}\t*\n`
    const [read] = await readsOf(bytes(sam))
    expect(withChangedTags(read, { HP: 1 }).cigar).toBe(cigar)
    expect(() => withChangedTags(read, { CG: null })).toThrow('holds the CIGAR')
  })
})
