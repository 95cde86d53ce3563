// Warnings advise modstream's own flags. A user of modkit's command lines must be able to follow that advice.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, test, vi } from 'vitest'
import { readModkitLine } from '../../../src/cli/modkit/command.ts'
import { runModkit } from '../../../src/cli/modkit/main.ts'
import { adviceOnModkitLine } from '../../../src/cli/modkit/recognise.ts'
import { SUBCOMMANDS } from '../../../src/cli/modkit/subcommands.ts'
import { Terminal } from '../../../src/cli/terminal.ts'
import { badOption } from '../../../src/core/errors.ts'
import { bamOf } from '../../fixtures/bam.ts'
import { folder } from '../../fixtures/run.ts'
import { record } from '../../fixtures/sam.ts'

/** The group has no flag, and lists only the first of the two Cs. The third read is unsure of it. */
const records = [250, 250, 140].map((ml, i) => record({ name: `r${i}`, seq: 'ACGTCGA', mm: 'C+m,0;', ml: [ml] }))
const { bam } = bamOf({ contigs: [{ name: 'chr1', length: 8 }], records })
const cwd = folder({ 'x.bam': bam, 'ref.fa': '>chr1\nACGTCGAT\n' })

const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
afterAll(() => stderr.mockRestore())

/** Runs a line, in which `@` stands for the folder. Returns some columns of each row of `@out`. */
async function columnsOf(line, columns) {
  const args = line.split(' ').map(word => word.replace('@', `${cwd}/`))
  await runModkit(args, new Terminal(true))
  const rows = readFileSync(join(cwd, 'out'), 'utf8').split('\n').filter(Boolean)
  return rows.map(row => columns.map(column => row.split('\t')[column]).join(' '))
}

test('pileup takes --threshold and --skipped-bases', async () => {
  const startAndValid = [1, 9]
  const line = 'pileup @x.bam @out --threshold 0.75'
  expect(await columnsOf(line, startAndValid)).toEqual(['1 2', '4 3'])
  expect(await columnsOf(`${line} --skipped-bases C:unknown`, startAndValid)).toEqual(['1 2'])
})

test('extract takes --skipped-bases', async () => {
  const line = 'extract calls @x.bam @out --no-headers --threshold 0.75'
  expect(await columnsOf(line, [2])).toEqual(['1', '4', '1', '4', '1', '4'])
  expect(await columnsOf(`${line} --skipped-bases C:unknown`, [2])).toEqual(['1', '1', '1'])
})

test('entropy takes --skipped-bases', async () => {
  const line = 'entropy -s @x.bam --ref @ref.fa --cpg -n 2 --threshold 0.5 -o @out'
  expect(await columnsOf(line, [1])).toEqual(['1'])
  expect(await columnsOf(`${line} --skipped-bases C:unknown`, [1])).toEqual([])
})

test.each([
  ['pileup-hemi', 'x.bam --ref ref.fa'],
  ['summary', 'x.bam'],
  ['call-mods', 'x.bam y.bam'],
])('%s accepts both flags', async (name, rest) => {
  const args = `${rest} --threshold C:0.8 --skipped-bases C:unknown`.split(' ')
  const { values } = readModkitLine(name, await SUBCOMMANDS[name].load(), args)
  expect(values).toMatchObject({ filterThreshold: { C: 0.8 }, skippedBases: { C: 'unknown' } })
})

test.each([
  ['pileup x.bam out.bed', true],
  ['pileup x.bam out.bed --threshold 0.75', false],
  ['pileup x.bam ref.fa', false],
])("%s, when it fails, is taken for modkit's line: %s", async (line, isAdvised) => {
  const advice = await adviceOnModkitLine(line.split(' '), badOption('failed'), true)
  expect(advice !== undefined).toBe(isAdvised)
})
