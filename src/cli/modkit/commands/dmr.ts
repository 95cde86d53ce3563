import { join } from 'node:path'
import { badOption, quote } from '../../../core/errors.ts'
import { countWithNoun, withCommas } from '../../../core/numbers.ts'
import { isStdout } from '../../../io/node/output-files.ts'
import { runDmrRegions, runDmrSites } from '../../../jobs/compare/modkit-dmr.ts'
import type { InputNames } from '../../../jobs/inputs.ts'
import type { SampleReport } from '../../../ops/compare/join.ts'
import { pairsOfGroups, type RegionTableReport } from '../../../ops/compare/modkit/regions.ts'
import { type Flags, repeatableFlag, required, spelling, text, type Values, valueFlag } from '../../flags/flag.ts'
import { readsJobOf } from '../../flags/reads.ts'
import type { Terminal } from '../../terminal.ts'
import { defineModkitCommand } from '../command.ts'
import {
  DMR_HEADER,
  DMR_REGION_FLAGS,
  DMR_ROW_FLAGS,
  DMR_SEGMENT_FLAGS,
  DMR_SITE_FLAGS,
  DMR_TUNING_FLAGS,
  joinOptionsOf,
} from '../dmr-flags.ts'
import { inputOf, outputOf, tuningFlag } from '../flags.ts'

const PAIR_FLAGS = {
  a: required(repeatableFlag(['BED'], 'A bedMethyl file of the first side. Repeat it for replicates.', text, ['-a'])),
  b: required(repeatableFlag(['BED'], 'The same for the second side. Effects are a - b.', text, ['-b'])),
  outPath: valueFlag('FILE', 'Write here instead of to stdout.', text, ['-o']),
  header: DMR_HEADER,
}

const SEGMENT_FLAGS = {
  segment: valueFlag('FILE', 'Also write the runs of sites that are the same or different here.', text),
  ...DMR_SEGMENT_FLAGS,
}

const PAIR_TUNING_FLAGS = {
  ...DMR_TUNING_FLAGS,
  nSampleRecords: tuningFlag(['N'], ['-N']),
  careful: tuningFlag(),
  indexA: { ...tuningFlag(['FILE']), repeatable: true },
  indexB: { ...tuningFlag(['FILE']), repeatable: true },
}

const MULTI_FLAGS = {
  sample: required(
    repeatableFlag(
      ['BED', 'NAME'],
      'A bedMethyl file and its name. Files with one name are pooled.',
      (file, name) => ({ file: text(file), name: text(name) }),
      ['-s'],
    ),
  ),
  refSample: valueFlag('NAME', 'Compare only this sample, as side a, with each of the others.', text),
  outDir: required(valueFlag('DIR', 'Write A_B.bed here, for each pair of names.', text, ['-o'])),
  prefix: valueFlag('TEXT', 'Start each file name with this and _.', text, ['-p']),
  header: DMR_HEADER,
}

type PairValues = Values<
  typeof PAIR_FLAGS &
    typeof DMR_ROW_FLAGS &
    typeof DMR_REGION_FLAGS &
    typeof DMR_SITE_FLAGS &
    typeof SEGMENT_FLAGS &
    typeof DMR_TUNING_FLAGS
>

const DROP_REASONS: Record<keyof SampleReport['dropped'], string> = {
  outsideRegions: 'outside the regions',
  otherCode: 'of other codes',
  unknownCode: 'of unknown codes',
  lowCoverage: 'with too few valid calls',
  otherReferenceBase: 'where the reference has another base',
}

function describeSample({ name, rows, keptRows, dropped }: SampleReport): string {
  const reasons = Object.entries(DROP_REASONS).flatMap(([key, reason]) => {
    const count = dropped[key as keyof typeof dropped]
    return count > 0 ? [`${withCommas(count)} ${reason}`] : []
  })
  const leftOut = reasons.length > 0 ? `; left out ${reasons.join(', ')}` : ''
  return `${name}: used ${withCommas(keptRows)} of ${countWithNoun(rows, 'row')}${leftOut}.`
}

function describeRegions({ rows, emptyRegions }: RegionTableReport): string {
  const leftOut = emptyRegions > 0 ? `, and left out ${withCommas(emptyRegions)} with no calls on a side` : ''
  return `Compared ${countWithNoun(rows, 'region')}${leftOut}.`
}

/** Throws if any of these flags was given. `problem` completes a sentence that starts with the flag. */
function refuseFlags(values: Values<Flags>, names: readonly string[], problem: string): void {
  const given = names.find(name => values[name] !== undefined)
  if (given) throw badOption(`${spelling(given)} ${problem}`)
}

function inputsOf(
  files: readonly string[],
  values: Pick<PairValues, 'ref' | 'mask' | 'threads'>,
  output?: string,
): InputNames {
  if (values.ref === undefined) refuseFlags(values, ['mask'], 'needs --ref')
  return { ...readsJobOf(files.map(inputOf), { threads: values.threads, output }).inputs, reference: values.ref }
}

/** The side of each file, when those of a come first. */
function sidesOf(a: readonly string[], b: readonly string[]): ('a' | 'b')[] {
  return [...a.map(() => 'a' as const), ...b.map(() => 'b' as const)]
}

async function compareRegions(regions: string, values: PairValues, terminal: Terminal): Promise<void> {
  refuseFlags(values, Object.keys({ ...DMR_SITE_FLAGS, ...SEGMENT_FLAGS }), 'is for single sites, and not for regions')
  const { a = [], b = [], header, missing } = values
  const output = outputOf(values.outPath)
  const { tables, samples } = await runDmrRegions(
    {
      inputs: inputsOf([...a, ...b], values, output),
      groups: sidesOf(a, b),
      regions,
      options: { ...joinOptionsOf(values), header, missing },
      tables: [{ pair: ['a', 'b'], output }],
    },
    terminal.listener(output),
  )
  terminal.report([...samples.map(describeSample), describeRegions(tables[0])])
}

async function compareSites(values: PairValues, terminal: Terminal): Promise<void> {
  const { a = [], b = [], header, segment, prior, delta, maxCoverages, capCoverages, exactMap } = values
  const { maxGapSize, dmrPrior, diffStay, decayDistance, logTransitionDecay, significanceFactor } = values
  refuseFlags(values, ['missing'], 'needs --regions-bed')
  if (segment === undefined) refuseFlags(values, Object.keys(DMR_SEGMENT_FLAGS), 'needs --segment')
  const output = outputOf(values.outPath)
  const segmentOutput = outputOf(segment)
  if (segment !== undefined && isStdout(output) && isStdout(segmentOutput)) {
    throw badOption('the sites and the segments cannot both go to stdout', 'Name a file with -o or with --segment.')
  }
  const segments = { maxGapSize, dmrPrior, diffStay, decayDistance, logTransitionDecay, significanceFactor }
  const siteOptions = { header, prior, delta, maxCoverages, capCoverages, exactMap }
  const report = await runDmrSites(
    {
      inputs: inputsOf([...a, ...b], values, output),
      groups: sidesOf(a, b),
      options: { ...joinOptionsOf(values), ...siteOptions, segments: segment === undefined ? undefined : segments },
      output,
      segmentOutput,
    },
    terminal.listener(output),
  )
  const lines = [
    ...report.samples.map(describeSample),
    `Compared ${countWithNoun(report.rows, 'site')}, and left out ${withCommas(report.unsharedSites)} that only one side has.`,
    `The p-values use at most ${report.caps[0]} calls of a, and ${report.caps[1]} of b.`,
  ]
  if (report.segments) {
    lines.push(
      `Segments: ${withCommas(report.segments.different)} different, ${withCommas(report.segments.same)} same.`,
    )
  }
  terminal.report(lines)
}

/** `modstream modkit dmr pair` */
export const pair = defineModkitCommand({
  usage: '-a BED -b BED [options]',
  operands: [0, 0],
  description:
    "Compares two sides at each site, or over the regions of -r, with modkit's scores. Replicates are pooled. The bedMethyl files need no index.",
  sections: {
    Options: PAIR_FLAGS,
    Rows: DMR_ROW_FLAGS,
    Regions: DMR_REGION_FLAGS,
    'Single sites': DMR_SITE_FLAGS,
    Segments: SEGMENT_FLAGS,
    Tuning: PAIR_TUNING_FLAGS,
  },
  examples: [
    'modstream modkit dmr pair -a normal.bed.gz -b tumour.bed.gz -r islands.bed --ref ref.fa --base C -o islands.dmr.bed',
    'modstream modkit dmr pair -a hp1.bed -b hp2.bed --base C -o sites.bed --segment segments.bed',
  ],
  run(values, _, terminal) {
    return values.regionsBed === undefined
      ? compareSites(values, terminal)
      : compareRegions(values.regionsBed, values, terminal)
  },
})

function checkSampleNames(names: readonly string[], refSample: string | undefined): void {
  const unsafe = names.find(name => /[/\\\p{Cc}]/u.test(name))
  if (unsafe !== undefined) {
    throw badOption(
      `the name ${quote(unsafe)} cannot be part of a file name`,
      '--sample takes the file first, and then its name.',
    )
  }
  if (new Set(names).size < 2) throw badOption('samples with at least two different names must be given')
  if (refSample !== undefined && !names.includes(refSample)) {
    throw badOption(`no sample is named ${quote(refSample)}`, `There are ${[...new Set(names)].join(', ')}.`)
  }
}

/** `modstream modkit dmr multi` */
export const multi = defineModkitCommand({
  usage: '-s BED NAME -s BED NAME... -r BED -o DIR [options]',
  operands: [0, 0],
  description: "Compares each pair of samples over regions, with modkit's scores. Each bedMethyl file is read once.",
  sections: {
    Options: MULTI_FLAGS,
    Rows: DMR_ROW_FLAGS,
    Regions: { ...DMR_REGION_FLAGS, regionsBed: required(DMR_REGION_FLAGS.regionsBed) },
    Tuning: DMR_TUNING_FLAGS,
  },
  examples: [
    'modstream modkit dmr multi -s a.bed.gz liver -s b.bed.gz lung -s c.bed.gz skin -r islands.bed --base C -o dmr',
  ],
  async run(values, _, terminal) {
    const { sample = [], refSample, outDir = '', regionsBed = '', prefix, header, missing } = values
    const groups = sample.map(({ name }) => name)
    checkSampleNames(groups, refSample)
    const tables = pairsOfGroups(groups, refSample).map(names => {
      const parts = prefix === undefined ? names : [prefix, ...names]
      return { pair: names, output: join(outDir, `${parts.join('_')}.bed`) }
    })
    const files = sample.map(({ file }) => file)
    const options = { ...joinOptionsOf(values), header, missing }
    const job = { inputs: inputsOf(files, values), groups, regions: regionsBed, options, tables }
    const report = await runDmrRegions(job, terminal)
    terminal.report([
      ...report.samples.map(describeSample),
      ...report.tables.map((table, index) => `${tables[index].output}: ${describeRegions(table)}`),
    ])
  },
})
