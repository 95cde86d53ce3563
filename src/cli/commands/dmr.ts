import { badOption, quote } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { type DmrJob, type DmrJobReport, runDmr } from '../../jobs/dmr/job.ts'
import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import type { Base } from '../../modbam/bases.ts'
import { DEFAULT_MAX_GAP, DEFAULT_SEARCH_MIN_SITES } from '../../ops/dmr/options.ts'
import { describeCodes, METHOD_NAMES, REPORTED_Q_VALUE } from '../../ops/dmr/report.ts'
import { defineCommand } from '../command.ts'
import {
  CALL_FLAGS,
  callOptionsOf,
  POSITION_FLAGS,
  positionOptionsOf,
  THRESHOLD_FLAGS,
  thresholdOptionsOf,
} from '../flags/calling.ts'
import {
  fraction,
  positiveInteger,
  repeatableFlag,
  splitAtCommas,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS, readsJobOf, TABLE_FORMAT } from '../flags/reads.ts'
import { SITE_FLAGS } from '../flags/sites.ts'
import { describeCalls, describeThresholds } from '../report.ts'

function twoNames(word: string): string[] {
  const names = splitAtCommas(word)
  if (names.length !== 2 || names.includes('') || names[0] === names[1]) {
    throw new Error('two different names, with a comma between')
  }
  return names
}

function codeAndBase(word: string): [code: string, base: Base] {
  const match = /^(\w+):([ACGT])$/.exec(word)
  if (!match) throw new Error('CODE:BASE, such as x:C')
  return [match[1], match[2] as Base]
}

const SAMPLE_FLAGS = {
  sampleA: repeatableFlag(['FILE'], 'A sample of group a: a BAM, a folder of BAMs, or a bedMethyl file.', text, ['-a']),
  sampleB: repeatableFlag(['FILE'], 'A sample of group b.', text, ['-b']),
  samples: valueFlag('TABLE', 'Instead, a table with the columns file and group, and optionally name.', text),
  groups: valueFlag('A,B', "Which of the table's groups are a and b. Default: the first that it names is a.", twoNames),
  byTag: valueFlag('TAG', 'Instead, compare the reads of one BAM by two values of this tag, such as HP.', text),
  tagValues: valueFlag('A,B', 'Those two values. Default: 1,2 for HP, and otherwise the only two there are.', twoNames),
}

const TEST_FLAGS = {
  regions: valueFlag('BED', 'Test these regions. One with a strand takes only that strand.', text),
  sites: toggle('Test each site. With neither this nor --regions, regions are found in the data.'),
  code: valueFlag('CODE', 'Test this modification alone (h, 5hmC). Default: all of them together.', text),
  assignCode: repeatableFlag(
    ['CODE:BASE'],
    'The base of a code in a bedMethyl file that is not well known.',
    codeAndBase,
  ),
  minCoverage: valueFlag('N', "Leave out a sample's sites that have fewer valid calls.", wholeNumber),
  minSites: valueFlag(
    'N',
    `The fewest sites that a region needs. Default: 1 with --regions, and ${DEFAULT_SEARCH_MIN_SITES} in a search.`,
    positiveInteger,
  ),
  maxGap: valueFlag(
    'N',
    `A region that is found never crosses more bases than this without a site. Default: ${DEFAULT_MAX_GAP}.`,
    positiveInteger,
  ),
}

const RESULT_FLAGS = {
  ...OUTPUT_FLAGS,
  format: TABLE_FORMAT,
  maxQValue: valueFlag('Q', 'Write only the rows with at most this q-value. Default: every row.', fraction),
  html: valueFlag('FILE', 'Also write a page: the samples, a volcano plot, the p-values and the top regions.', text),
}

const REFERENCE_FLAGS = {
  ref: valueFlag('FASTA', 'The reference. Sites where it has another base are left out.', text, ['--reference']),
  ...POSITION_FLAGS,
  combineStrands: SITE_FLAGS.combineStrands,
}

function samplesOf(values: Values<typeof SAMPLE_FLAGS>, operands: readonly string[]): DmrJob['samples'] {
  const { sampleA = [], sampleB = [], samples, groups, byTag, tagValues } = values
  if (groups && samples === undefined) throw badOption('--groups needs --samples')
  if (tagValues && byTag === undefined) throw badOption('--tag-values needs --by-tag')
  if (byTag !== undefined) {
    const [file, ...more] = [...operands, ...sampleA]
    if (file !== undefined && more.length + sampleB.length === 0 && samples === undefined) {
      return { bam: { file }, byTag, tagValues }
    }
    throw badOption(
      '--by-tag takes one BAM',
      'Write: modstream dmr --by-tag HP reads.bam. A reference goes after --ref.',
    )
  }
  if (operands.length > 0) {
    throw badOption(
      `${quote(operands[0])} is in no group`,
      'Put -a or -b before each sample, and --ref before a reference.',
    )
  }
  if (samples !== undefined) {
    if (sampleA.length + sampleB.length > 0) throw badOption('--samples cannot be used with -a or -b')
    return { table: samples, groups }
  }
  if (sampleA.length === 0 || sampleB.length === 0) {
    throw badOption('there is nothing to compare', 'Give samples with both -a and -b, or --samples, or --by-tag.')
  }
  return { a: sampleA.map(file => ({ file })), b: sampleB.map(file => ({ file })) }
}

function describeDmr(report: DmrJobReport, seconds: number): string[] {
  const { samples, groupNames, unsharedSites, untested, thresholds } = report
  const [a, b] = groupNames ? [`a (${groupNames[0]})`, `b (${groupNames[1]})`] : ['a', 'b']
  const codes = describeCodes(report)
  const tested = countWithNoun(report.tested, report.mode === 'sites' ? 'site' : 'region')
  const whyUnshared =
    report.mode === 'sites' ? 'too few samples of a group have calls there' : 'only one group has calls there'
  const lines = [
    ...report.pileups.flatMap(({ name, report: pileup }) => {
      const [, ...skipped] = describeCalls(pileup, seconds)
      return [
        `${name}: read ${countWithNoun(pileup.records, 'record')}, and counted ${withCommas(pileup.counted)}.`,
        ...skipped,
      ]
    }),
    thresholds && describeThresholds(thresholds),
    `Compared ${codes} at ${countWithNoun(report.sites, 'site')} in ${seconds.toFixed(1)} s.`,
    ...samples.map(({ id, name, valid }) => `  ${id}: ${name}, ${countWithNoun(valid, 'call')}`),
    unsharedSites > 0 && `  left out ${countWithNoun(unsharedSites, 'site')}: ${whyUnshared}`,
    untested > 0 && `  left out ${countWithNoun(untested, 'region')}: too few sites that both groups have`,
    `Tested ${tested}, by ${METHOD_NAMES[report.method]}.`,
    `At q <= ${REPORTED_Q_VALUE}: ${withCommas(report.higherInA)} higher in ${a}, and ${withCommas(report.higherInB)} higher in ${b}.`,
  ]
  return lines.filter(line => typeof line === 'string')
}

/** `modstream dmr` */
export const command = defineCommand({
  usage: '(-a FILE... -b FILE... | --samples TABLE | --by-tag TAG reads.bam) [options]',
  operands: [0, Infinity],
  description:
    'Tests where two groups of samples differ in modification, and gives each region or site a p-value and a false discovery rate. A sample is a BAM or a bedMethyl file, and each needs its own -a or -b. All the BAMs are counted with one threshold. The effect is a - b.',
  sections: {
    Samples: SAMPLE_FLAGS,
    Tests: TEST_FLAGS,
    Output: RESULT_FLAGS,
    Thresholds: THRESHOLD_FLAGS,
    Sites: REFERENCE_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream dmr -a tumour1.bam -a tumour2.bam -b normal1.bam -b normal2.bam -o dmr.tsv --html dmr.html',
    'modstream dmr --samples samples.csv --regions islands.bed --code 5hmC',
    'modstream dmr --by-tag HP --cpg --combine-strands --ref ref.fa phased.bam',
  ],
  async run(values, operands, terminal) {
    const { sites, code, assignCode, minCoverage, minSites, maxGap, maxQValue, combineStrands, html, output } = values
    const { ref: reference, includeBed, excludeBed } = values
    const samples = samplesOf(values, operands)
    if ((values.cpg || values.motif) && reference === undefined) {
      throw badOption('motifs need the reference', 'Give it with --ref.')
    }
    const readsJob = readsJobOf([], values)
    const job: DmrJob = {
      ...readsJob,
      inputs: { ...readsJob.inputs, reference, includeBed, excludeBed },
      samples,
      regions: values.regions,
      options: {
        ...thresholdOptionsOf(values),
        ...callOptionsOf(values),
        ...positionOptionsOf(values),
        combineStrands,
        sites,
        code,
        bases: assignCode && Object.fromEntries(assignCode),
        minCoverage,
        minSites,
        maxGap,
        maxQValue,
      },
      format: values.format ?? tableFormatOfFileName(output),
      page: html === undefined ? undefined : { path: html, describeThresholds },
    }
    const report = await runDmr(job, terminal.listener(output))
    terminal.report(describeDmr(report, terminal.seconds))
  },
})
