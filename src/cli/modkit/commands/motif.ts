import { badOption } from '../../../core/errors.ts'
import { countWithNoun } from '../../../core/numbers.ts'
import { type KnownMotifsJob, runMotifComparison, runMotifOdds } from '../../../jobs/motif-comparisons.ts'
import { bed as ownBed } from '../../commands/motif.ts'
import { type Flag, positiveInteger, required, text, type Values, valueFlag } from '../../flags/flag.ts'
import {
  CLASS_FLAGS,
  classOptionsOf,
  KNOWN_MOTIF_FLAGS,
  MOTIF_CODES,
  MOTIF_CONTIG,
  MOTIF_COVERAGE,
  SEARCH_FLAGS,
  searchLimitsOf,
} from '../../flags/motifs.ts'
import { defineModkitCommand, type ModkitCommand } from '../command.ts'
import { inputOf, MODKIT_REFERENCE, outputOf, tuningFlag } from '../flags.ts'
import { foundMotifLines, missedMotifLines, motifOddsLines } from '../layouts/motifs.ts'

const INPUT = {
  inBedmethyl: required(valueFlag('BED', 'The pileup.', text, ['-i'])),
  ref: required(MODKIT_REFERENCE),
  contig: MOTIF_CONTIG,
  ...KNOWN_MOTIF_FLAGS,
  ...CLASS_FLAGS,
  minCoverage: MOTIF_COVERAGE,
  threads: tuningFlag(['N'], ['-t']),
  forceOverrideSpec: tuningFlag(),
  suppressTable: tuningFlag(),
}

/** These steer modkit's own search, whose steps ours does not have. */
const SEARCH_TUNING = {
  minLogOdds: tuningFlag(['F']),
  initContextSize: tuningFlag(['N', 'N']),
  skipSearch: tuningFlag(),
  exhaustiveSeedMinLogOdds: tuningFlag(['F']),
  exhaustiveSeedLen: tuningFlag(['N']),
  searchTopPct: tuningFlag(['F']),
  searchTimeout: tuningFlag(['TIME']),
  searchBatchSize: tuningFlag(['N']),
  narrowSearch: tuningFlag(),
  maxNarrowIters: tuningFlag(['N']),
  minExhaustiveSeeds: tuningFlag(['N']),
  maxExhaustiveSeeds: tuningFlag(['N']),
}

const CONTEXT_SIZE: Flag<number[]> = {
  help: `${SEARCH_FLAGS.contextSize.help} The two must be the same.`,
  takes: ['BEFORE', 'AFTER'],
  parse: words => words.map(positiveInteger),
}

function oneContextSize([before, after]: readonly number[] = []): number | undefined {
  if (before === after) return before
  const larger = Math.max(before, after)
  throw badOption('--context-size with two different sizes is not offered', `Give --context-size ${larger} ${larger}.`)
}

function jobOf(values: Values<typeof INPUT>, output: string | undefined): KnownMotifsJob {
  return {
    reference: values.ref as string,
    pileup: inputOf(values.inBedmethyl as string),
    output: outputOf(output),
    contig: values.contig,
    classes: classOptionsOf(values, values.minCoverage),
    listedMotifs: values.knownMotif ?? [],
    motifTable: values.knownMotifsTable,
  }
}

/** A table as part of the closing report, which is where modkit shows it. */
const asReport = (lines: readonly string[]): string[] => lines.map(line => `  ${line.trimEnd()}`)

const ARGUMENTS = { usage: '--in-bedmethyl BED --ref FASTA [options]', operands: [0, 0] } as const

/** `modstream modkit motif search` */
export const search = defineModkitCommand({
  ...ARGUMENTS,
  description:
    "Finds the motifs that are modified, with modstream's own search, and compares them with any known ones.",
  sections: {
    Input: INPUT,
    Search: { ...SEARCH_FLAGS, contextSize: CONTEXT_SIZE, modCode: MOTIF_CODES, ...SEARCH_TUNING },
    Output: {
      outTable: valueFlag('FILE', 'Write the table here instead of to stdout.', text, ['-o']),
      evalMotifsTable: valueFlag('FILE', 'Write the known motifs that were not found here.', text),
    },
  },
  examples: ['modstream modkit motif search -i pileup.bed -r ref.fa -o motifs.tsv'],
  async run(values, _, terminal) {
    const limits = searchLimitsOf({ ...values, contextSize: oneContextSize(values.contextSize) })
    const job = {
      ...jobOf(values, values.outTable),
      search: { ...limits, codes: values.modCode },
      missedOutput: values.evalMotifsTable,
      printFound: foundMotifLines,
      printMissed: missedMotifLines,
    }
    const comparison = await runMotifComparison(job, terminal)
    const lines = [`Found ${countWithNoun(comparison.found.length, 'motif')} in ${terminal.seconds.toFixed(1)} s.`]
    if (job.output !== undefined) lines.push(...asReport(foundMotifLines(comparison)))
    if (comparison.missed.length > 0) {
      lines.push('These known motifs were not found:', ...asReport(missedMotifLines(comparison)))
    }
    terminal.report(lines)
  },
})

/** `modstream modkit motif evaluate` */
export const evaluate = defineModkitCommand({
  ...ARGUMENTS,
  description: 'Counts the high, low and other sites of motifs that you name, which may have any length.',
  sections: {
    Input: { ...INPUT, contextSize: tuningFlag(['N', 'N']) },
    Output: { out: valueFlag('FILE', 'Write the table here instead of to stdout.', text) },
  },
  examples: ['modstream modkit motif evaluate -i pileup.bed -r ref.fa --known-motif GATC 1 a --out motifs.tsv'],
  async run(values, _, terminal) {
    const job = { ...jobOf(values, values.out), print: motifOddsLines }
    const rows = await runMotifOdds(job, terminal)
    const table = job.output === undefined || values.suppressTable ? [] : asReport(motifOddsLines(rows))
    const motifCount = countWithNoun(rows.length, 'motif')
    terminal.report([`Counted the sites of ${motifCount} in ${terminal.seconds.toFixed(1)} s.`, ...table])
  },
})

/** `modstream modkit motif bed`, whose command line is the same as ours. */
export const bed: ModkitCommand = { ...ownBed, examples: ['modstream modkit motif bed ref.fa CG 0 > cpg.bed'] }
