// Odd names, empty bins, unlike BAMs in one folder, and how failures are told.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { ampliconPage } from '../../src/figures/amplicon-page.ts'
import { FINDINGS } from '../../src/workflows/amplicon/records.ts'
import { multiqcTable, samplesTable } from '../../src/workflows/amplicon/statistics.ts'
import { pairSampleFiles } from '../../src/workflows/methylome/pairing.ts'
import { statisticsLines } from '../../src/workflows/methylome/statistics.ts'
import { bacterium } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { AMPLICON_FINDINGS } from '../fixtures/format-1.ts'
import { expectResults, read } from '../fixtures/methylome.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf } from '../fixtures/sam.ts'

const genome = bacterium(1, undefined, 4000)
const MARKUP = '<img src=x>&"'
const findings = FINDINGS(AMPLICON_FINDINGS, 'findings')
const samples = [
  { name: '=1+1', state: 'done', findings, clade: '@clade' },
  { name: '"a', state: 'failed', problem: '"a.fastq" is\tcut short.' },
  { name: MARKUP, state: 'done', findings: { ...findings, reason: MARKUP }, clade: MARKUP },
]

test('names stay text in samples.tsv', () => {
  expect(rowsOf(samplesTable(samples.slice(0, 2), 10))).toMatchObject([
    { sample: "'=1+1", clade: "'@clade", reads: '101' },
    { sample: '"""a"', reason: '"""a.fastq"" is cut short."' },
  ])
})

test("names stay text in MultiQC's table and in the report", () => {
  const escaped = '&#60;img src=x&#62;&#38;&#34;'
  const { data } = JSON.parse(multiqcTable(samples, 10))
  expect(data).toMatchObject({ '=1+1': { reads: 101 }, [escaped]: { reason: escaped, clade: escaped } })
  const segments = [{ name: MARKUP, length: 1000 }]
  const page = ampliconPage({ samples, segments, minDepth: 10, sources: [['Reference', MARKUP]], remarks: [MARKUP] })
  expect(page).toContain(escaped)
  expect(page).not.toMatch(/(>[^<]*|&")<img/)
})

test("a contig's name stays text in a methylome's statistics", () => {
  const composition = new Map([['=chr', Float64Array.of(1, 2, 3, 4)]])
  const [, row] = statisticsLines('a', 0, new Map([['=chr', 1]]), ['=chr'], composition)
  expect(row).toBe("'=chr\t6mA\t1\t5\t20\n")
})

test('bins without sequences are skipped, with a warning', () => {
  const cwd = folder({
    'ref.fa': genome.fasta,
    'one.bam': genome.bam,
    'bins/blank.fa': '\n',
    'bins/empty.fa': '',
    'bins/packed.fa.gz': gzipSync(''),
    'bins/whole.fa': genome.fasta,
  })
  const { status, stderr } = modstream(cwd, 'methylome --meta --bins-folder bins --fasta ref.fa --bam one.bam -o out')
  expect(status, stderr).toBe(0)
  for (const name of ['blank', 'empty', 'packed']) expect(stderr).toContain(`The bin ${name} has no sequences`)
  expect(readdirSync(join(cwd, 'out/one/bins'))).toEqual(['whole'])
  expectResults(join(cwd, 'out/one/bins/whole'), genome)
})

test('a list may have its path first under a heading, and further columns with a warning', async () => {
  const cwd = folder({ 'x.fa': '', 'x.bam': '', 'a.csv': 'x,x.fa\n', 'b.csv': 'path,sample,note\nx.bam,x,liver\n' })
  const notices = []
  const pairs = await pairSampleFiles([join(cwd, 'a.csv')], [join(cwd, 'b.csv')], true, notice => notices.push(notice))
  expect(pairs).toEqual([{ name: 'x', fasta: join(cwd, 'x.fa'), bam: join(cwd, 'x.bam') }])
  expect(notices).toEqual([{ level: 'warning', message: expect.stringContaining('such as "liver", are not used') }])
})

test('a report takes aligned and unaligned BAMs together', () => {
  const cwd = folder({ 'run/a.bam': genome.bam, 'run/b.bam': genome.unaligned })
  const { status, stderr } = modstream(cwd, 'report run -o report.html')
  expect(status, stderr).toBe(0)
  expect(read(cwd, 'report.html')).toMatch(/Aligned.{0,20}50\.0%|50\.0%.{0,20}Aligned/)
})

test.each([
  ['is not tried again', 'ref.fa', bamOf(genome).bam.subarray(0, -3000), /cut short|ends/g],
  ['comes on every attempt', 'ref.fa --minimap2 ./ref.fa', genome.unaligned, /is not a program/g],
])("a sample's failure that %s is printed once", (_, flags, bam, cause) => {
  const cwd = folder({ 'ref.fa': fastaOf(genome.contigs), 'one.bam': bam })
  const { status, stderr } = modstream(cwd, `methylome --bam one.bam -o out --fasta ${flags}`)
  const lines = stderr.split('\n').filter(line => line.match(cause))
  expect([status, lines.length], stderr).toEqual([1, 1])
})
