import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { checkCommandOutput } from '../../src/cli/command-outputs.ts'
import { COMMANDS } from '../../src/cli/commands.ts'
import { parseArguments } from '../../src/cli/flags/parse.ts'
import { folder, modstream } from '../fixtures/run.ts'

const FLAGS = {}
for (const [name, { load }] of Object.entries(COMMANDS))
  FLAGS[name] = Object.assign({}, ...Object.values((await load()).sections))
const check = (name, output, values = {}) => checkCommandOutput(name, FLAGS[name], { output, ...values })

test.each(Object.keys(FLAGS).filter(name => FLAGS[name].output))('%s refuses what no command writes', name => {
  for (const ending of 'bb cram vcf vcf.gz xlsx png bed.zst bz2 xz zip'.split(' '))
    expect(() => check(name, `x.${ending}`), ending).toThrow(/does not write/)
  for (const output of ['x', 'x.out', '-', '/dev/null', 'run.bw/x', 'sample.1']) check(name, output)
})

test.each([
  ['pileup', {}, 'bed bed.gz bedmethyl tsv txt jsonl arrow parquet bw bigWig', 'bam csv bedgraph json html bw.gz'],
  ['pileup', { format: 'arrow' }, 'arrow feather', 'bed txt'],
  ['extract calls', {}, 'tsv tsv.gz jsonl arrow', 'bed csv bam'],
  ['stats', {}, 'tsv bed parquet', 'csv bw parquet.gz'],
  ['read-info', {}, 'json', 'tsv jsonl parquet'],
  ['view', {}, 'sam bam bed fq.gz fastq', 'fa jsonl'],
  ['view', { bam: true }, 'bam', 'sam txt'],
  ['view', { count: true }, 'txt', 'bam sam'],
  ['sort', {}, 'bam', 'sam sam.gz bed fastq'],
  ['plot', {}, 'svg', 'html pdf'],
  ['report', {}, 'html', 'svg pdf'],
  ['sample-sheet check', {}, 'csv', 'tsv'],
  ['index', {}, 'bai csi tbi', 'bam fai'],
])('%s with %j writes %s, and refuses %s', (name, values, written, refused) => {
  for (const ending of written.split(' ')) check(name, `x.${ending}`, values)
  for (const ending of refused.split(' ')) expect(() => check(name, `x.${ending}`, values), ending).toThrow(/"x\./)
})

test.each(['pileup -o x.bb missing.bam', 'simulate missing.json x.cram x.fa', 'simulate missing.json x.fa x.bam'])(
  '%s is refused before any input is opened',
  line => {
    const cwd = folder()
    expect(modstream(cwd, line)).toMatchObject({ status: 2, stderr: expect.stringMatching(/does not write/) })
    expect(readdirSync(cwd)).toEqual([])
  },
)

test('no command answers the opposite of one of its flags with that flag', () => {
  const opposites = [
    ['include', 'exclude'],
    ['min', 'max'],
    ['mapped', 'unmapped'],
    ['--no-', '--'],
    ['--out', '--in'],
  ].flatMap(([a, b]) => [
    [a, b],
    [b, a],
  ])
  for (const flags of Object.values(FLAGS)) {
    const spellings = Object.keys(flags).map(name => `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`)
    const known = [...spellings, ...Object.values(flags).flatMap(({ aliases = [] }) => aliases)]
    for (const spelling of spellings) {
      for (const typed of opposites.map(([a, b]) => spelling.replace(a, b)).filter(word => !known.includes(word))) {
        const message = new RegExp(`^there is no option(?!.*mean (.* or )?${spelling}[ ?])`)
        expect(() => parseArguments([typed], flags)).toThrow(message)
      }
    }
  }
})
