// `stats`, `report` and `methylome` give the same bytes for any threads and any cut, on every kind of input.
import { readdirSync, readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf, samOf, unmapped } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const random = seeded(4)
const genome = randomGenome(4, { reads: 200, length: 60_000, readLength: 3000 })
// With base qualities and no qs tag, a report's quality chart shows whether the qualities reached it.
for (const read of genome.records) {
  if (read.seq !== '*') read.qual = random.pick(['+', '5', '?']).repeat(read.seq.length)
}
const unalignedRecords = genome.records
  .filter(({ flag }) => flag === 0)
  .map(({ name, seq, qual, tags }) => ({ ...unmapped({ name, seq, qual }), tags }))
const whole = bamOf(genome, 900)
const halves = [0, 1].map(half => bamOf({ ...genome, records: genome.records.filter((_, i) => i % 2 === half) }, 900))
const cwd = folder({
  'indexed.bam': whole.bam,
  'indexed.bam.bai': whole.bai(),
  'bare.bam': whole.bam,
  'unaligned.sam': samOf({ contigs: [], records: unalignedRecords }),
  'a.bam': halves[0].bam,
  'b.bam': halves[1].bam,
  'ref.fa': fastaOf(genome.contigs),
  'bins/first.fa': fastaOf(genome.contigs.slice(0, 1)),
  'bins/rest.fa': fastaOf(genome.contigs.slice(1)),
  'x.bed': 'chr1\t3000\t50000\nchr1\t20001\t40000\t.\t0\t-\nchrM\t0\t9000\n',
})

const ONE_PIECE = { threads: 1, env: {} }
const TINY_PIECES = { threads: 2, env: { MODSTREAM_SPAN_BYTES: '8000' } }

function run(command, { threads, env }) {
  const input = command.endsWith(' -') ? whole.bam : undefined
  const { stdout, stderr, status } = modstream(cwd, `${command} -t ${threads}`, { env, input })
  expect(status, stderr).toBe(0)
  return { stdout, messages: stderr.replace(/[\d.]+ s\b/g, '') }
}

function expectSameWhenCut(command) {
  const expected = run(command, ONE_PIECE)
  const actual = run(command, TINY_PIECES)
  expect(firstDifference(actual.stdout, expected.stdout)).toBeUndefined()
  expect(actual.messages).toBe(expected.messages)
  return actual.stdout
}

test.each([
  'stats --regions x.bed --min-coverage 2 --mod-codes m,z indexed.bam',
  'stats --window 700 --region chr1:10100-45000 --cpg --combine-strands ref.fa indexed.bam',
  'stats --window 5000 bare.bam',
])('%s', command => {
  expect(rowsOf(expectSameWhenCut(command)).length).toBeGreaterThanOrEqual(3)
})

test('the windows of a pipe in tiny pieces add up to the naive pileup', () => {
  const total = values => values.reduce((sum, value) => sum + Number(value), 0)
  const fieldsOf = text =>
    text
      .trim()
      .split('\n')
      .map(line => line.split('\t'))
  const [names, ...windows] = fieldsOf(run('stats --window 999 -', TINY_PIECES).stdout)
  const sites = fieldsOf(naivePileup(genome)).filter(site => site[3] === 'm')
  expect(total(windows.map(row => row[names.indexOf('count_valid_m')]))).toBe(total(sites.map(site => site[9])))
  expect(total(windows.map(row => row[names.indexOf('count_m')]))).toBe(total(sites.map(site => site[11])))
})

test.each([
  'report ref.fa indexed.bam',
  'report bare.bam',
  'report --automatic-threshold -',
  'report --automatic-threshold a.bam b.bam',
])('%s', command => {
  const page = expectSameWhenCut(command)
  expect(page).toContain('Methylation along chr1')
  expect(page).toContain('Reads by quality')
})

test('the report of unaligned reads', () => {
  expect(expectSameWhenCut('report unaligned.sam')).toContain('Modification calls')
})

test('a methylome with bins has the same files', () => {
  function filesOf(output, cut) {
    run(`methylome --fasta ref.fa --bam indexed.bam --meta --bins-folder bins --min-coverage 3 -o ${output}`, cut)
    const sample = join(cwd, output, 'indexed')
    const paths = readdirSync(sample, { recursive: true, withFileTypes: true })
      .filter(entry => entry.isFile())
      .map(entry => join(entry.parentPath, entry.name))
    return new Map(paths.sort().map(path => [relative(sample, path), readFileSync(path, 'latin1')]))
  }
  const expected = filesOf('one', ONE_PIECE)
  const actual = filesOf('cut', TINY_PIECES)
  expect([...actual.keys()]).toEqual([...expected.keys()])
  expect(actual.get('bins/first/pileup.bed')).toContain('chr1\t')
  for (const [name, text] of expected) expect(firstDifference(actual.get(name), text), name).toBeUndefined()
})
