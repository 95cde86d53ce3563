import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { runDmr } from '../../src/jobs/dmr/job.ts'
import { dmr } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { bedMethyl, folder, modstream, toArray } from '../fixtures/run.ts'
import { bytes } from '../fixtures/sam.ts'
import { bedMethylOf, bedMethylRow, makeCohort, score } from '../ops/dmr/cohort.ts'
import { ofHaplotype, phasedReads } from '../ops/dmr/phased-reads.ts'

const rowsOf = async (samples, options = {}) => toArray((await dmr(samples, options)).table)
const shareBelow = (rows, limit) => rows.filter(row => row.p_value < limit).length / rows.length

test('planted regions are found, with few false calls', async () => {
  const cohort = makeCohort({ seed: 1, regions: 800, changed: 0.1, depth: 12 })
  const samples = bedMethylOf(cohort)
  for (const options of [{ regions: cohort.regions }, {}]) {
    const { falseShare, foundShare } = score(await rowsOf(samples, { ...options, maxQValue: 0.05 }), cohort.planted)
    expect(falseShare).toBeLessThan(0.1)
    expect(foundShare).toBeGreaterThan(0.7)
  }
})

test.each([
  { a: 2, b: 2, depth: 4, depthOfB: 15 },
  { a: 1, b: 3, depth: 8 },
])('without differences, p-values are even: %j', async options => {
  const cohort = makeCohort({ seed: 2, regions: 800, changed: 0, ...options })
  const rows = await rowsOf(bedMethylOf(cohort))
  expect(shareBelow(rows, 0.05)).toBeGreaterThan(0.02)
  expect(shareBelow(rows, 0.05)).toBeLessThan(0.08)
  expect(rows.filter(row => row.q_value <= 0.05).length).toBeLessThan(2)
})

test('with one sample a side, reads whose calls agree give no false calls, from BAMs or from their strands', async () => {
  const reads = phasedReads(2, 160_000, 30, (position, _, readState) => (position % 8000 < 4000 ? readState : 0.7))
  const [a, b] = [1, 2].map(haplotype => bamOf(ofHaplotype(reads, haplotype)).bam)
  const counted = { a: [bytes(await bedMethyl(a, { threshold: 0 }))], b: [bytes(await bedMethyl(b, { threshold: 0 }))] }
  const regions = Array.from({ length: 400 }, (_, i) => ({ contig: 'chr1', start: 400 * i, end: 400 * (i + 1) }))
  for (const [samples, method] of [
    [{ a: [a], b: [b] }, 'reads'],
    [counted, 'strands'],
  ]) {
    const rows = await rowsOf(samples, { regions })
    expect(rows[0].test).toBe(method)
    expect(shareBelow(rows, 0.05)).toBeGreaterThan(0.015)
    expect(shareBelow(rows, 0.05)).toBeLessThan(0.09)
    expect(rows.filter(row => row.q_value <= 0.05)).toEqual([])
  }
})

test('workers give the same table, and the page draws it', () => {
  const reads = phasedReads(1, 6000, 30, (position, haplotype) => (position < 900 && haplotype === 1 ? 0.1 : 0.8))
  const { bam, bai } = bamOf(reads, 4000)
  const cwd = folder({ '<b>.bam': bam, '<b>.bam.bai': bai() })
  const alone = modstream(cwd, 'dmr --by-tag HP <b>.bam -t 1 --html page.html')
  const shared = modstream(cwd, 'dmr --by-tag HP <b>.bam -t 2', { env: { MODSTREAM_SPAN_BYTES: '3000' } })
  expect(alone.stderr).toMatch(/cannot speak for a population.*--threshold C:0\.9.*0 higher in a, and [1-9]/s)
  expect([shared.status, shared.stdout]).toEqual([0, alone.stdout])
  const page = readFileSync(join(cwd, 'page.html'), 'utf8')
  for (const part of [
    'How the samples cluster',
    'Volcano plot',
    'P-values',
    'chr1:0-',
    'population',
    '&#60;b&#62;.bam',
  ]) {
    expect(page).toContain(part)
  }
})

async function compareByTable(table, groups = undefined) {
  const sample = modified => bedMethylRow('chr1', 5, modified, 10)
  const cwd = folder({
    'samples.txt': table,
    'x 1.bed': sample(9),
    'y.bed.gz': gzipSync(sample(1)),
    'z.bed': sample(2),
  })
  const job = {
    inputs: { bams: [], threads: 1 },
    filter: {},
    samples: { table: join(cwd, 'samples.txt'), groups },
    options: { sites: true },
    output: join(cwd, 'out.tsv'),
  }
  const { groupNames, samples } = await runDmr(job, { onNotice() {}, onProgress() {} })
  return [groupNames, ...samples.map(({ id, modified }) => `${id}=${modified}`)].join(' ')
}

test.each([
  ['file\tgroup\nx 1.bed\tT\ny.bed.gz\tN\nz.bed\tN\n', undefined, 'T,N a1=9 b1=1 b2=2'],
  ['\ufeffMy study\r\nSample Name;Group;File\r\none;T;"x 1.bed"\r\n;;\r\ntwo;N;z.bed\r\n', undefined, 'T,N a1=9 b1=2'],
  ['x 1.bed,b\nz.bed,a\n', undefined, 'a,b a1=2 b1=9'],
  ['x 1.bed,T\ny.bed.gz,U\nz.bed,N\n', ['N', 'T'], 'N,T a1=2 b1=9'],
])('the table of samples %j is read', async (table, groups, expected) => {
  expect(await compareByTable(table, groups)).toBe(expected)
})

test.each([
  ['x 1.bed,T\ny.bed.gz,U\nz.bed,N\n', 'more than two groups'],
  ['x 1.bed,T\nz.bed,T\n', 'in one group'],
  ['file,group\nz.bed,T\nz.bed,N\n', 'line 3: "z.bed" is also on line 2'],
  ['file,group\nz.bed,\n', 'line 2: this line has no group'],
  ['file,group\n', 'no samples'],
])('the table of samples %j is refused', async (table, message) => {
  await expect(compareByTable(table)).rejects.toThrow(message)
})
