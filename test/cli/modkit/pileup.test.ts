import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { afterAll, expect, test, vi } from 'vitest'
import { runModkit } from '../../../src/cli/modkit/main.ts'
import { adviceOnModkitLine } from '../../../src/cli/modkit/recognise.ts'
import { splitSubcommand } from '../../../src/cli/modkit/subcommands.ts'
import { Terminal } from '../../../src/cli/terminal.ts'
import { badOption } from '../../../src/core/errors.ts'
import { bamOf } from '../../fixtures/bam.ts'
import { folder, modstream } from '../../fixtures/run.ts'
import { record } from '../../fixtures/sam.ts'

const contigs = [{ name: 'chr1', length: 8 }]
/** On ACGTCA, the first A and both Cs are called. Only the first C is in a CpG. */
const read = (name, haplotype, ml) =>
  record({ name, seq: 'ACGTCA', mm: 'A+a?,0;C+m?,0,0;', ml, tags: [`HP:i:${haplotype}`] })
const records = [read('r1', 1, [250, 250, 250]), read('r2', 2, [5, 5, 250]), read('r3', 2, [250, 140, 250])]
const { bam, bai } = bamOf({ contigs, records })
const FILES = { 'x.bam': bam, 'x.bam.bai': bai(), 'ref.fa': '>chr1\nACGTCATT\n' }

const ROWS = [
  'chr1 0 1 a 3 + 0 1 255,0,0 3 66.67 2 1 0 0 0 0 0',
  'chr1 1 2 m 2 + 1 2 255,0,0 2 50.00 1 1 0 0 1 0 0',
  'chr1 4 5 m 3 + 4 5 255,0,0 3 100.00 3 0 0 0 0 0 0',
]
const linesOf = rows => rows.map(row => `${row.replaceAll(' ', '\t')}\n`).join('')

const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
afterAll(() => stderr.mockRestore())

/** Runs a line in a new folder, which `@` stands for. Returns the folder. */
async function modkit(line, cwd = folder(FILES)) {
  const args = line.split(' ').map(word => word.replace('@', `${cwd}/`))
  await runModkit(args, new Terminal(true))
  return cwd
}

const pileup = (rest, cwd = undefined) => modkit(`pileup @x.bam ${rest} --filter-threshold 0.75 -t 1`, cwd)
const textOf = (cwd, name) => readFileSync(join(cwd, name), 'utf8')

test('tuning flags change nothing, and missing folders are made', async () => {
  const cwd = await pileup('@a/b/out.bed -i 25 -s 2 --seed 1 --max-depth 1 --only-tabs --suppress-progress -k')
  expect(textOf(cwd, 'a/b/out.bed')).toBe(linesOf(ROWS))
})

test('--header, --mixed-delim and --bgzf', async () => {
  expect(textOf(await pileup('@out --with-header'), 'out')).toMatch(/^#chrom\tchromStart\t.*count_nocall\nchr1\t0\t/)
  expect(textOf(await pileup('@out --mixed-delim'), 'out').split('\n')[1]).toBe(
    'chr1\t1\t2\tm\t2\t+\t1\t2\t255,0,0\t2 50.00 1 1 0 0 1 0 0',
  )
  expect(gunzipSync(readFileSync(join(await pileup('@out --bgzf'), 'out'))).toString()).toBe(linesOf(ROWS))
})

test.each([
  ['--phased', ['combined.bedmethyl', 'hp1.bedmethyl', 'hp2.bedmethyl']],
  ['--phased --bgzf --prefix s', ['s_combined.bed.gz', 's_hp1.bed.gz', 's_hp2.bed.gz']],
  ['--partition-tag HP --prefix s', ['s_1.bed', 's_2.bed']],
  ['--bedgraph', ['a_positive.bedgraph', 'm_positive.bedgraph']],
])('%s writes its files into OUT', async (flags, names) => {
  expect(readdirSync(join(await pileup(`@out ${flags}`), 'out')).sort()).toEqual(names)
})

test('a motif narrows down only its own base', async () => {
  const cwd = await pileup('@out --modified-bases 5mC 6mA --cpg --ref @ref.fa')
  expect(textOf(cwd, 'out')).toBe(linesOf(ROWS.slice(0, 2)))
})

test('bedRMod has its header, and failed calls in its coverage', async () => {
  const cwd = await pileup('@out --modified-bases m5C m6A -r @ref.fa --bedrmod --organism 9606 --modomics-code a X A')
  const lines = textOf(cwd, 'out').split('\n')
  expect(lines.slice(0, 4)).toEqual([
    '#fileformat=bedRModv2',
    '#organism=9606',
    '#modification_type=RNA',
    '#modification_names=m:m5C:C,a:X:A',
  ])
  expect(lines[12]).toMatch(/^#chrom\t.*\tcolor\tcoverage\t/)
  expect(lines[14].replaceAll('\t', ' ')).toBe('chr1 1 2 m 2 + 1 2 255,0,0 3 50.00 1 1 0 0 1 0 0')
})

test('the log gains the report and any error, and is never an input or the output', async () => {
  const cwd = await pileup('@out --log-filepath @logs/log')
  await expect(pileup('@out --region chr9 --log @logs/log', cwd)).rejects.toThrow(/chr9/)
  expect(textOf(cwd, 'logs/log')).toMatch(/Read 3 records.*--threshold 0.75.*modstream: .*chr9/s)
  for (const name of ['x.bam', 'x.bam.bai', 'ref.fa', 'new']) {
    await expect(pileup(`@new --ref @ref.fa --log @${name}`, cwd)).rejects.toThrow(/also an input or an output/)
  }
  expect([readFileSync(join(cwd, 'x.bam')).equals(bam), existsSync(join(cwd, 'new'))]).toEqual([true, false])
})

test.each([
  ['open-chromatin predict', /modkit open-chromatin is not offered/],
  ['pilup', /Did you mean pileup/],
  ['constructor', /no command/],
  ['modbam', /must be followed by a command/],
  ['pileup @x.bam', /an input and an output must be given/],
  ['pileup @x.bam @out --unheard-of', /no option --unheard-of/],
  ['pileup @x.bam @x.bam', /overwrite an input/],
  ['pileup @x.bam stdout --phased', /Name a folder/],
  ['pileup @x.bam @out --cpg', /Give it with --ref/],
  ['pileup @x.bam @out --bedgraph --bgzf', /--bedgraph and --bgzf/],
  ['pileup @x.bam @out --organism 1', /--organism needs --bedrmod/],
  ['pileup @x.bam @out --bedrmod', /needs --modified-bases/],
  ['pileup @x.bam @out --bedrmod -r @ref.fa --modified-bases 5hmC', /--modomics-code h NAME C/],
  ['pileup @x.bam @out --max-threshold 0.9 --no-filtering', /one is given/],
])('%s is refused', async (line, message) => {
  await expect(modkit(line)).rejects.toThrow(message)
})

test.each([
  ['mb summary x', 'summary'],
  ['modbam check-tags x', 'check-tags'],
  ['find-motifs x', 'motif search'],
  ['extract calls x', 'extract calls'],
])('%s is %s', (line, name) => {
  expect(splitSubcommand(line.split(' '))).toEqual({ name, rest: ['x'] })
})

test.each([
  ['pileup x.bam out.bed', true, true],
  ['pileup x.bam - --log-filepath log', false, true],
  ['pileup ref.fa x.bam', true, false],
  ['pileup ref.fa x.bam --seed 1', false, false],
  ['pileup x.bam y.bam', true, false],
  ['pileup x.bam out.bed --mapq-filter 5', true, false],
])('%s (parsed: %s) is pointed to this form: %s', async (line, wasParsed, isPointed) => {
  const advice = await adviceOnModkitLine(line.split(' '), badOption('failed'), wasParsed)
  expect(advice !== undefined).toBe(isPointed)
})

test('the built command reads stdin, writes stdout, and points to this form', () => {
  const cwd = folder(FILES)
  expect(modstream(cwd, 'modkit pileup stdin stdout --pass_threshold 0.75', { input: bam }).stdout).toBe(linesOf(ROWS))
  expect(modstream(cwd, 'pileup x.bam out.bed').stderr).toContain('modstream modkit pileup')
  expect(modstream(cwd, 'modkit --version').stdout).toMatch(/^modstream \d/)
})

test('workers take the same sample of a region and a fraction as one thread', () => {
  const many = Array.from({ length: 600 }, (_, i) =>
    record({ name: `r${i}`, start: i, mm: 'C+m?,0;', ml: [128 + Math.floor(i / 5)] }),
  )
  const indexed = bamOf({ records: many }, 2000)
  const cwd = folder({ 'x.bam': indexed.bam, 'x.bam.bai': indexed.bai() })
  const line = 'modkit pileup x.bam - --region chr1:0-50 --sample-region chr1:300-600 -f 0.5'
  const thresholdsOf = ({ stderr }) => /^Thresholds, estimated.*C:0\.7.*/m.exec(stderr)[0]
  const onWorkers = modstream(cwd, `${line} -t 2`, { env: { MODSTREAM_SPAN_BYTES: '3000' } })
  expect(thresholdsOf(onWorkers)).toBe(thresholdsOf(modstream(cwd, `${line} -t 1`)))
})
