// The flags of `modkit dmr pair` and `modkit dmr multi`.
import { BASES, type Base, baseIndex } from '../../modbam/bases.ts'
import { findCode, parseCode } from '../../modbam/codes.ts'
import type { JoinOptions } from '../../ops/compare/join.ts'
import { DEFAULT_DELTA, DEFAULT_PRIOR, MAX_CAP } from '../../ops/compare/modkit/map-p-value.ts'
import { SEGMENT_DEFAULTS } from '../../ops/compare/modkit/segments.ts'
import {
  choiceFlag,
  decimal,
  type Flag,
  type Flags,
  fraction,
  positiveInteger,
  repeatableFlag,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from '../flags/flag.ts'
import { THREADS, tuningFlag } from './flags.ts'

function base(word: string): Base {
  const index = baseIndex(word.toUpperCase())
  if (index < 0) throw new Error('A, C, G or T')
  return BASES[index]
}

function codeWithBase(word: string): [code: string, base: Base] {
  const [, name = '', letter] = /^(\w+):([ACGTU])$/i.exec(word) ?? []
  const code = findCode(name)
  if (code === undefined) throw new Error('a code and its base, such as x:C')
  return [code, base(letter)]
}

function twoValuesFlag(takes: [string, string], help: string, parse: (word: string) => number): Flag<[number, number]> {
  return { help, takes, parse: ([first, second]) => [parse(first), parse(second)] }
}

/** Which rows of the samples are compared. */
export const DMR_ROW_FLAGS = {
  base: repeatableFlag(['BASE'], 'Compare the codes on this base. Default: on every base.', base, [
    '-m',
    '--modified-bases',
  ]),
  singleCode: valueFlag('CODE', 'Compare only this code. Calls of other codes count as unmodified.', text),
  assignCode: repeatableFlag(['CODE:BASE'], 'The base of a code that is not well known, as in x:C.', codeWithBase),
  minValidCoverage: valueFlag('N', "Leave out a file's sites that have fewer valid calls.", wholeNumber, [
    '--min-coverage',
  ]),
  ref: valueFlag('FASTA', 'Keep only the sites whose base is the one that this reference has.', text),
  mask: toggle("The reference's lower-case bases match nothing.", ['-k']),
} satisfies Flags

/** The options of the join for `DMR_ROW_FLAGS`, apart from the reference. */
export function joinOptionsOf(values: Values<typeof DMR_ROW_FLAGS>): JoinOptions {
  return {
    onlyBases: values.base,
    codes: values.singleCode === undefined ? undefined : [parseCode(values.singleCode)],
    bases: Object.fromEntries(values.assignCode ?? []),
    minCoverage: values.minValidCoverage,
    mask: values.mask,
  }
}

export const DMR_REGION_FLAGS = {
  regionsBed: valueFlag('BED', 'A row for each of these regions. One with a strand counts only that strand.', text, [
    '-r',
    '--regions',
  ]),
  missing: choiceFlag(['quiet', 'warn', 'fail'], 'What to do if a side lacks a contig of the regions. Default: warn.'),
} satisfies Flags

export const DMR_HEADER = toggle('Start with the column names, after a #.', ['--with-header'])

export const DMR_SITE_FLAGS = {
  prior: twoValuesFlag(
    ['ALPHA', 'BETA'],
    `The beta prior of each level. Default: ${DEFAULT_PRIOR.join(' ')}.`,
    decimal,
  ),
  delta: valueFlag('X', `A smaller effect has a p-value of 1. Default: ${DEFAULT_DELTA}.`, fraction),
  maxCoverages: twoValuesFlag(
    ['A', 'B'],
    `For the p-value, scale each side down to this many calls for each of its files, and to at most ${MAX_CAP}. Default: the 0.95 quantile of its valid calls.`,
    positiveInteger,
  ),
  capCoverages: toggle("Do not multiply that number by a side's number of files."),
  exactMap: toggle(
    "Integrate the p-value to convergence. modkit's 16 points give 1 for some small effects at high depth.",
  ),
} satisfies Flags

const { maxGapSize, dmrPrior, diffStay, significanceFactor, decayDistance } = SEGMENT_DEFAULTS

/** These need --segment. */
export const DMR_SEGMENT_FLAGS = {
  maxGapSize: valueFlag(
    'N',
    `No segment spans a gap this long between sites. Default: ${maxGapSize}.`,
    positiveInteger,
  ),
  dmrPrior: valueFlag('P', `The chance of going from same to different. Default: ${dmrPrior}.`, fraction),
  diffStay: valueFlag('P', `The chance of staying different between close sites. Default: ${diffStay}.`, fraction),
  decayDistance: valueFlag(
    'N',
    `The gap at which that chance has fallen to --dmr-prior. Default: ${decayDistance}.`,
    positiveInteger,
  ),
  logTransitionDecay: toggle('Let it fall with the logarithm of the gap, for shorter segments.', ['--fine-grained']),
  significanceFactor: valueFlag('P', `Raise it to call weaker differences. Default: ${significanceFactor}.`, fraction),
} satisfies Flags

export const DMR_TUNING_FLAGS = {
  threads: THREADS,
  force: tuningFlag([], ['-f']),
  batchSize: tuningFlag(['N'], ['--batch']),
} satisfies Flags
