import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runDmr } from '../../src/jobs/dmr/job.ts'
import { dmr } from '../../src/node.ts'
import { Random } from '../../src/ops/simulate/random.ts'
import { bamOf } from '../fixtures/bam.ts'
import { folder, toArray } from '../fixtures/run.ts'
import { bytes } from '../fixtures/sam.ts'
import { bedMethylRow } from '../ops/dmr/cohort.ts'
import { phasedReads } from '../ops/dmr/phased-reads.ts'

const range = length => Array.from({ length }, (_, i) => i)
const region = (start, end, more = {}) => ({ contig: 'chr1', start, end, ...more })
const onStrand = (row, strand) => row.replace('\t.\t', `\t${strand}\t`)
const flat = (modified, { sites = 60, contig = 'chr1', code = 'm', from = 0 } = {}) =>
  range(sites)
    .map(i => bedMethylRow(contig, from + 10 * i, modified, 20, code))
    .join('')

async function run(samples, options = {}) {
  const warnings = []
  const { table, report } = await dmr(samples, { ...options, onNotice: ({ message }) => warnings.push(message) })
  return { rows: await toArray(table), report, warnings: warnings.join('\n') }
}

/** One sample with 100,000 calls in each of some regions, at the given levels. */
const deep = levels => bytes(levels.map((level, i) => bedMethylRow('chr1', i, Math.round(1e5 * level), 1e5)).join(''))

test('a large, quiet group does not vouch for a small, noisy one', async () => {
  const a = [0.5, 0.58].map(level => deep([level]))
  const b = [0.47, 0.471, 0.469, 0.47, 0.472, 0.468].map(level => deep([level]))
  const { rows } = await run({ a, b }, { sites: true })
  // Student's t is 3.7 on 6 degrees of freedom, which gives 0.01. Welch's is 1.75, on fewer than 2.
  expect(rows[0].p_value).toBeGreaterThan(0.15)
  expect(rows[0].p_value).toBeLessThan(0.35)
})

test('a lone sample gains nothing where the other group agrees by luck', async () => {
  const random = new Random(1)
  const noisy = () => range(200).map(() => 0.5 + 0.1 * (random.next() - 0.5) * Math.exp(2 * random.next() - 1))
  const a = [deep([0.62, 0.62, ...noisy()])]
  const b = [-1, 0, 1].map(step => deep([0.5 + 0.0001 * step, 0.5 + 0.01 * step, ...noisy()]))
  const [lucky, ordinary] = (await run({ a, b }, { sites: true })).rows
  expect(lucky.p_value / ordinary.p_value).toBeCloseTo(1, 1)
})

test('counts of duplex reads are not taken for two separate sets of reads', async () => {
  const random = new Random(2)
  /** Each molecule is methylated wholly or not at all, on both strands. */
  function duplex() {
    const rows = range(300).flatMap(place => {
      const modified = range(12).filter(() => random.next() < 0.5).length
      return range(8).map(i => onStrand(bedMethylRow('chr1', 100 * place + i, modified, 12), '+-'[i % 2]))
    })
    return [bytes(rows.join(''))]
  }
  const regions = range(300).map(place => region(100 * place, 100 * place + 50))
  const { rows, report, warnings } = await run({ a: duplex(), b: duplex() }, { regions })
  expect(report).toMatchObject({ method: 'counts', higherInA: 0, higherInB: 0 })
  expect(rows.filter(row => row.p_value < 0.05).length).toBeLessThan(0.07 * 300)
  expect(warnings).toContain('duplex')
})

test('the strands of includeBed choose rows of bedMethyl too', async () => {
  const sample = modified => [
    bytes([...'+-'].map((strand, i) => onStrand(bedMethylRow('chr1', i, modified, 9), strand)).join('')),
  ]
  const includeBed = [region(0, 9, { strand: '-' })]
  const { rows } = await run({ a: sample(1), b: sample(8) }, { sites: true, includeBed })
  expect(rows.map(row => `${row.start}${row.strand}`)).toEqual(['1-'])
})

const bamOfLength = length => bamOf(phasedReads(1, length, 10, () => 0.5)).bam

test('copies, mixed bases and mixed thresholds each get a warning', async () => {
  const [low, other, high] = [3, 4, 15].map(modified => bytes(flat(modified)))
  expect((await run({ a: [low, other], b: [high, low] })).warnings).toBe('')
  expect((await run({ a: [low, low], b: [high] })).warnings).toContain('sample 1 and sample 2 have the same counts')
  const twoBases = modified => [bytes(flat(modified) + flat(modified, { code: 'a', from: 1000 }))]
  expect((await run({ a: twoBases(3), b: twoBases(9) })).warnings).toContain('mix the calls on A and C')
  expect((await run({ a: twoBases(3), b: twoBases(9) }, { code: 'a' })).warnings).not.toContain('mix')
  const mixed = { a: [bamOfLength(1000)], b: [high] }
  expect((await run(mixed)).warnings).toContain('for the BAMs alone')
  expect((await run(mixed, { threshold: 0.7 })).warnings).not.toContain('for the BAMs alone')
})

test('a BAM without reads in the regions is treated as a bedMethyl file is', async () => {
  const reads = phasedReads(1, 4000, 10, () => 0.5)
  const whole = bamOf(reads).bam
  const start = bamOf({ ...reads, records: reads.records.slice(0, 3) }).bam
  const options = { regions: [region(3000, 3500)], threshold: 0.7 }
  expect((await run({ a: [whole, start], b: [whole] }, options)).warnings).toContain('none of its sites is inside')
  await expect(run({ a: [start], b: [whole] }, options)).rejects.toThrow('none of its sites is inside')
})

test('the cause that is named is the real one', async () => {
  const elsewhere = { a: [bytes(flat(3))], b: [bytes(flat(3, { code: 'C', from: 5000 }))] }
  await expect(run(elsewhere)).rejects.toThrow(/shares no site with sample 2\. Check/)
  const reads = phasedReads(1, 1000, 10, () => 0.5)
  const bam = bamOf({ ...reads, contigs: [...reads.contigs, { name: 'chr2', length: 1000 }] }).bam
  await expect(run({ a: [bam], b: [bytes(flat(3, { contig: 'chr2' }))] })).rejects.toThrow('shares no site')
})

test('contig names and empty files are checked before the samples are read through', async () => {
  // Reading on would meet the row that is out of order, and fail for that.
  const unsortedAtEnd = bytes(flat(3, { sites: 40_000 }) + flat(3, { sites: 1 }))
  const cwd = folder({ 'a.bed': unsortedAtEnd, 'b.bed': flat(3, { contig: '1' }), 'c.bed': flat(3), 'empty.bed': '' })
  const against = (name, options) => run({ a: [join(cwd, 'a.bed')], b: [join(cwd, name)] }, options)
  await expect(against('b.bed')).rejects.toThrow('shares no contig name')
  await expect(against('empty.bed')).rejects.toThrow('it has no sites')
  await expect(against('c.bed', { regions: [region(0, 9, { contig: '1' })] })).rejects.toThrow('no contig "1"')
  await expect(against('c.bed')).rejects.toThrow('not sorted')
})

test('bedMethyl files report their progress, and the page names them without their folders', async () => {
  const cwd = folder({})
  const contents = { one: flat(3, { sites: 2000 }), copy: flat(3, { sites: 2000 }), two: flat(9, { sites: 2000 }) }
  const [one, copy, two] = Object.entries(contents).map(([name, text]) => {
    mkdirSync(join(cwd, name))
    writeFileSync(join(cwd, name, 'calls.bed'), text)
    return { file: join(cwd, name, 'calls.bed') }
  })
  const job = {
    inputs: { bams: [], threads: 1 },
    filter: {},
    samples: { a: [one, copy], b: [two] },
    options: {},
    output: join(cwd, 'out.tsv'),
    page: { path: join(cwd, 'page.html'), describeThresholds: () => '' },
  }
  const progress = []
  await runDmr(job, { onNotice() {}, onProgress: each => progress.push(each) })
  const size = Object.values(contents).join('').length
  expect(progress.at(-1)).toEqual({ bytes: size, totalBytes: size })
  const page = readFileSync(job.page.path, 'utf8')
  expect(page).toContain('one/calls.bed and copy/calls.bed have the same counts')
  expect(page).not.toContain(cwd)
})
