import { expect, test } from 'vitest'
import { allFlagsOf } from '../../src/cli/command.ts'
import { COMMANDS } from '../../src/cli/commands.ts'
import { repeatableFlag, text, toggle } from '../../src/cli/flags/flag.ts'
import { checkRequiredFlags, parseArguments } from '../../src/cli/flags/parse.ts'

async function parse(line) {
  const [name, ...args] = line.split(' ')
  return parseArguments(args, allFlagsOf(await COMMANDS[name].load()))
}

const CG = { sequence: 'CG', offset: 0 }
const GATC = { sequence: 'GATC', offset: 1 }

test.each([
  ['pileup -t4 a.bam', { threads: 4 }, ['a.bam']],
  ['pileup -@ 2 -', { threads: 2 }, ['-']],
  ['pileup -@2 -o - -', { threads: 2, output: '-' }, ['-']],
  ['pileup --threshold=C:0.8 --filter-threshold 0.7', { threshold: { C: 0.8, default: 0.7 } }, []],
  ['pileup --cpg -- --mask -t4 --', { cpg: true }, ['--mask', '-t4', '--']],
  ['pileup --motif CG 0 a.bam --motif=GATC 1 b.bam', { motif: [CG, GATC] }, ['a.bam', 'b.bam']],
  ['pileup --modified-bases 5mC C:h ref.fa 6mA', { modifiedBases: ['5mC', 'C:h'] }, ['ref.fa', '6mA']],
  ['pileup --cpg true --no-filtering false', { cpg: true, noFiltering: true }, ['true', 'false']],
  ['pileup --prefix 007 --read-id 1e3 0x10 -1e3', { prefix: '007', readId: '1e3' }, ['0x10', '-1e3']],
  ['pileup --prefix "a" --read-id=a=b help', { prefix: '"a"', readId: 'a=b' }, ['help']],
  ['view --sample-seed 18446744073709551615', { sampleSeed: 2n ** 64n - 1n }, []],
  ['view -h --no-header', { withHeader: true, noHeader: true }, []],
  ['read-info --mod-prob-filter= a.bam', { modProbFilter: undefined }, ['a.bam']],
  ['amplicon --secondary false --cleanup --min_len 5', { secondary: false, cleanup: true, minLen: 5 }, []],
  ['methylome --meta --meta false --bam a b --bam=c d', { meta: false, bam: ['a', 'b', 'c', 'd'] }, []],
  ['basecall --modified-bases 5mCG_5hmCG 6mA sup in', { modifiedBases: ['5mCG_5hmCG', '6mA'] }, ['sup', 'in']],
  ['basecall --dorado-arg --watch --dorado-arg -- sup', { doradoArg: ['--watch', '--'] }, ['sup']],
  ['basecall --sbatch-arg=--mem=4G --mm2-opts -k15', { sbatchArg: ['--mem=4G'], mm2Opts: '-k15' }, []],
])('%s', async (line, values, operands) => {
  expect(await parse(line)).toEqual({ values, operands })
})

test.each([
  ['pileup -t abc', '-t takes a whole number, 1 or more, not "abc".'],
  ['pileup -t 1 -@ 2', '-@ is given twice.'],
  ['pileup --cpg=true', '--cpg takes no value.'],
  ['pileup --motif CG --cpg', '--motif must be followed by SEQ OFFSET.'],
  ['pileup --ignore --ignore h', '--ignore must be followed by CODE.'],
  ['pileup --dorado-arg', 'there is no option --dorado-arg. See --help.'],
  ['pileup --no-cpg', 'there is no option --no-cpg. See --help.'],
  ['pileup -qt4', 'there is no option -qt4. See --help.'],
  ['pileup --outDir x', 'there is no option --outDir. Did you mean --out-dir?'],
  ['pileup --bogus=password -t x', 'there is no option --bogus. See --help.'],
  ['pileup -t 0 --bogus', '-t takes a whole number, 1 or more, not "0".'],
  ['pileup --http-header password', "--http-header takes 'Name: value', in quotes."],
  ['basecall --dorado-arg', '--dorado-arg must be followed by WORD.'],
])('%s is a usage error', async (line, message) => {
  await expect(parse(line)).rejects.toMatchObject({ code: 'bad-option', message })
})

test('any table of flags can be parsed', () => {
  const flags = { keep: toggle('', ['-k']), name: { ...repeatableFlag(['NAME'], '', text), required: true } }
  expect(parseArguments(['-k', 'x', '--name', 'y'], flags)).toEqual({
    values: { keep: true, name: ['y'] },
    operands: ['x'],
  })
  expect(() => checkRequiredFlags({ keep: true }, flags)).toThrow('--name must be given')
})
