import { expect, test } from 'vitest'
import { openBam, pileup, regionStats } from '../../src/node.ts'
import { folder, modstream, rowsOf, toArray } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

// Every base has one call, so a window's valid calls must equal its length.
const contigs = [
  { name: 'chr1', length: 250 },
  { name: 'chr2', length: 130 },
]
const records = contigs.map(({ name, length }) =>
  record({ name, contig: name, seq: 'C'.repeat(length), mm: 'C+m.;', ml: [], tags: ['HP:i:1'] }),
)
const sam = samOf({ contigs, records })
const bam = await openBam(bytes(sam))
const sitesOf = ({ region, ...options } = {}) => pileup({ threshold: 0, ...options })(bam.reads({ region }))

async function windowsOf(sites) {
  const { regions } = await regionStats(sites, { window: 100 })
  return Array.from(regions, ({ contig, start, end, counts }) => `${contig}:${start}-${end} ${counts[0].valid}`)
}

async function* passOn(...streams) {
  for (const stream of streams) yield* stream
}

test.each([
  [{ region: 'chr1:30-220' }, ['chr1:30-100 70', 'chr1:100-200 100', 'chr1:200-220 20']],
  [{ region: 'chr1:110-120' }, ['chr1:110-120 10']],
  [{ region: 'chr2:90-5000' }, ['chr2:90-100 10', 'chr2:100-130 30']],
  [{ shard: { index: 2, count: 2 } }, ['chr1:190-200 10', 'chr1:200-250 50', 'chr2:0-100 100', 'chr2:100-130 30']],
  [{ region: 'chr1:30-230', shard: { index: 1, count: 2 } }, ['chr1:30-100 70', 'chr1:100-130 30']],
])('the windows of a pileup of %j have the bounds that were counted', async (options, expected) => {
  expect(await windowsOf(sitesOf(options))).toEqual(expected)
  expect(await windowsOf(passOn(sitesOf(options)))).toEqual(expected)
  expect(await windowsOf(await toArray(sitesOf(options)))).toEqual(expected)
})

test("a contig's last window ends with it, and joined shards give the windows of the whole", async () => {
  const whole = ['chr1:0-100 100', 'chr1:100-200 100', 'chr1:200-250 50', 'chr2:0-100 100', 'chr2:100-130 30']
  expect(await windowsOf(sitesOf())).toEqual(whole)
  expect(await windowsOf(passOn(...[1, 2, 3].map(index => sitesOf({ shard: { index, count: 3 } }))))).toEqual(whole)
})

test('a site of a region is a plain object, and one that was moved is still inside its window', async () => {
  const [site] = await toArray(sitesOf({ region: 'chr1:110-120' }))
  expect(site).toStrictEqual((await toArray(sitesOf()))[110])
  expect(await windowsOf([Object.assign(site, { start: 5 })])).toEqual(['chr1:0-100 1'])
})

test('the partitions of a phased pileup are not counted twice', async () => {
  await expect(windowsOf(sitesOf({ phased: true }))).rejects.toThrow('Pick one by site.partition')
  const combined = (await toArray(sitesOf({ phased: true }))).filter(site => site.partition === 'combined')
  expect((await windowsOf(combined))[0]).toBe('chr1:0-100 100')
  expect((await windowsOf(sitesOf({ partitionTags: ['HP'] })))[0]).toBe('chr1:0-100 100')
})

test.each([
  [{ window: 100, codes: ['6mA', 'm'] }, 'no row has a call of a, which `codes` names. The sites have m.'],
  [{ window: 100, minCoverage: 2 }, 'no row has a call of m: all such sites are below `minCoverage`.'],
  [{ regions: [{ contig: 'chr1', start: 0, end: 50 }] }, 'leaves out some or all of 1 region, first chr1:0-50'],
  [{ regions: [{ contig: 'chr1', start: 30, end: 999 }] }, undefined],
])('%j gives the warning %s', async (options, expected) => {
  const messages = []
  await regionStats(sitesOf({ region: 'chr1:30-' }), { ...options, onNotice: ({ message }) => messages.push(message) })
  expect(messages).toEqual(expected ? [expect.stringContaining(expected)] : [])
})

test('stats --window cuts its windows to --region', () => {
  const line = 'stats --window 100 --region chr1:130-220 --mod-codes m,h --threshold 0 x.sam'
  const { stdout, stderr } = modstream(folder({ 'x.sam': sam }), line)
  expect(rowsOf(stdout).map(row => `${row.start}-${row.end} ${row.count_valid_m}`)).toEqual([
    '130-200 70',
    '200-220 20',
  ])
  expect(stderr).toMatch(/warning: no row has a call of h, which .* names\. The sites have m\./)
})
