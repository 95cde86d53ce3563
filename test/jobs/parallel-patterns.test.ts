// entropy and pileup-hemi give the same bytes and report for any threads and any cut, in both spellings.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { firstDifference, folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf, unmapped } from '../fixtures/sam.ts'

const models = [
  [['C+m.'], ['G-m.']],
  [['C+h?', 'C+m?'], ['G-m.']],
]
const genome = randomGenome(3, { reads: 50, length: 55_000, readLength: 20_000, models, messy: false })
genome.records.push(unmapped({ name: 'unplaced' }))
const { bam, bai } = bamOf(genome, 2000)
const cwd = folder({
  'indexed.bam': bam,
  'indexed.bam.bai': bai(),
  'bare.bam': bam,
  'ref.fa': fastaOf(genome.contigs),
  'regions.bed': 'chr1\t33000\t69000\tlong\nchrM\t0\t9000\tother\nchr1\t38000\t40000\tinner\n',
})
const contentOf = name => readFileSync(join(cwd, name), 'latin1')

function run(line, files, env = {}) {
  const { status, stderr } = modstream(cwd, line, { env })
  expect(status, stderr).toBe(0)
  return { report: stderr.replace(/[\d.]+ s\b|\w+\.bam/g, ''), text: files.map(contentOf).join('\n') }
}

test.each([
  ['entropy --motif CG 0 --min-coverage 1 -o x.tsv', ['x.tsv'], 'bare.bam'],
  ['entropy --cpg --regions regions.bed --out-windows x.arrow -o x.tsv', ['x.tsv', 'x.arrow'], 'indexed.bam'],
  ['pileup-hemi --motif GC 1 -o x.bed', ['x.bed'], 'bare.bam'],
  ['pileup-hemi --cpg --region chr1:9000-60000 -o x.bed', ['x.bed'], 'indexed.bam'],
])('%s', (line, files, input) => {
  const whole = run(`${line} -t 1 ref.fa ${input}`, files)
  const inPieces = run(`${line} -t 2 ref.fa ${input}`, files, { MODSTREAM_SPAN_BYTES: '3000' })
  expect(whole.text.length).toBeGreaterThan(10_000)
  expect(firstDifference(inPieces.text, whole.text)).toBeUndefined()
  expect(inPieces.report).toBe(whole.report)
})

test("modkit's entropy has the same numbers in its own layout", () => {
  const flags = '--cpg --min-coverage 1 --regions regions.bed --filter-threshold 0.6'
  run(`entropy ${flags} --num-positions 3 --out-windows w.tsv -o r.tsv ref.fa indexed.bam`, [])
  run(`modkit entropy ${flags} -n 3 -s indexed.bam --ref ref.fa --header --prefix p -o out`, [])
  const asModkit = (name, endShift) =>
    rowsOf(`#${contentOf(name)}`).map(row => ({ ...row, strand: '+', end: `${row.end - endShift}` }))
  expect(rowsOf(contentOf('r.tsv')).map(row => row.region_name)).toEqual(['long', 'other', 'inner'])
  expect(rowsOf(contentOf('out/p_regions.bed'))).toEqual(asModkit('r.tsv', 1))
  expect(rowsOf(contentOf('out/p_windows.bedgraph'))).toEqual(asModkit('w.tsv', 0))
})

test('localize writes its table and a chart, and refuses reads', () => {
  const row = (start, modified) =>
    `chr1 ${start} ${start + 1} m 4 + 0 0 0 4 0 ${modified} 0 0 0 0 0 0\n`.replaceAll(' ', '\t')
  const input = row(38_990, 1) + row(39_005, 3)
  const line = 'modkit localise - --regions regions.bed -r sizes.txt -w 10 -f --chart x.html --name <b>'
  const { stdout, stderr } = modstream(cwd, line, { input })
  expect(stdout).toBe('mod_code\toffset\tn_valid\tn_mod\tpercent_modified\nm\t-5\t4\t3\t75\nm\t10\t4\t1\t25\n')
  expect(stderr).toContain('there is no contig "chrM"')
  expect(contentOf('x.html')).toContain('<h1>&#60;b&#62;</h1>')
  expect(contentOf('x.html').match(/<circle/g)).toHaveLength(2)
  expect(modstream(cwd, 'localize --regions regions.bed bare.bam').stderr).toContain('localize takes bedMethyl')
})
