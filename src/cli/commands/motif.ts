import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { type MotifJob, runMotifBed, runMotifEvaluate, runMotifSearch } from '../../jobs/motifs.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import {
  CLASS_FLAGS,
  classOptionsOf,
  KNOWN_MOTIF_FLAGS,
  MOTIF_CODES,
  MOTIF_CONTIG,
  MOTIF_COVERAGE,
  SEARCH_FLAGS,
  searchLimitsOf,
} from '../flags/motifs.ts'
import { OUTPUT } from '../flags/reads.ts'

const FILE_FLAGS = {
  output: { ...OUTPUT, aliases: ['-o', '--out-table'] },
  ref: valueFlag('FASTA', 'The reference, instead of giving it first.', text, ['-r']),
  inBedmethyl: valueFlag('BED', 'The pileup, instead of giving it last.', text, ['-i']),
  contig: MOTIF_CONTIG,
}
const LEVEL_FLAGS = { ...CLASS_FLAGS, minCoverage: MOTIF_COVERAGE }
const USAGE = '[options] ref.fa pileup.bed'

/** The job that `search` and `evaluate` share. Each of its two files may be given by a flag or as an operand. */
function jobOf(values: Values<typeof FILE_FLAGS & typeof LEVEL_FLAGS>, operands: readonly string[]): MotifJob {
  const files = [values.ref, ...operands, values.inBedmethyl].filter(name => name !== undefined)
  if (files.length !== 2) {
    throw badOption('a reference and a pileup must be given', 'The reference comes first.')
  }
  const [reference, pileup] = files
  return {
    reference,
    pileup,
    output: values.output,
    contig: values.contig,
    classes: classOptionsOf(values, values.minCoverage),
  }
}

/** `modstream motif search` */
export const search = defineCommand({
  usage: USAGE,
  operands: [0, 2],
  description:
    'Finds the motifs that are modified, from a bedMethyl file or - (stdin). They may have IUPAC letters and gaps, and each comes once, in its simplest form. The columns and defaults are those of modkit motif search.',
  sections: { Motifs: { ...SEARCH_FLAGS, modCode: MOTIF_CODES }, Levels: LEVEL_FLAGS, Files: FILE_FLAGS },
  examples: [
    'modstream motif search ref.fa pileup.bed',
    'modstream pileup --threshold 0.75 reads.bam | modstream motif search --min-sites 100 ref.fa -',
  ],
  async run(values, operands, terminal) {
    const search = { ...searchLimitsOf(values), codes: values.modCode }
    const rows = await runMotifSearch(jobOf(values, operands), search, terminal)
    terminal.report([`Found ${countWithNoun(rows.length, 'motif')} in ${terminal.seconds.toFixed(1)} s.`])
  },
})

/** `modstream motif evaluate` */
export const evaluate = defineCommand({
  usage: USAGE,
  operands: [0, 2],
  description: 'Counts the high, low and other sites of motifs that you name, in the columns of motif search.',
  sections: { Motifs: KNOWN_MOTIF_FLAGS, Levels: LEVEL_FLAGS, Files: FILE_FLAGS },
  examples: ['modstream motif evaluate --known-motif GATC 1 a --known-motif CCWGG 1 5mC ref.fa pileup.bed'],
  async run(values, operands, terminal) {
    const { knownMotif = [], knownMotifsTable } = values
    const rows = await runMotifEvaluate(jobOf(values, operands), knownMotif, knownMotifsTable, terminal)
    const motifCount = countWithNoun(rows.length, 'motif')
    terminal.report([`Counted the sites of ${motifCount} in ${terminal.seconds.toFixed(1)} s.`])
  },
})

/** `modstream motif bed` */
export const bed = defineCommand({
  usage: '[options] ref.fa MOTIF OFFSET',
  operands: [3, 3],
  needs: 'a reference, a motif and an offset',
  description: "Writes the base at this 0-based offset in each of a motif's sites, on both strands, as BED6.",
  sections: { Options: { output: OUTPUT, mask: toggle('Lower-case bases match nothing.', ['-k']) } },
  examples: ['modstream motif bed ref.fa GATC 1 > gatc.bed'],
  async run({ output, mask }, [reference, sequence, offset], terminal) {
    if (!/^\d+$/.test(offset)) throw badOption(`the offset must be a whole number, not ${offset}`)
    const motif = { sequence, offset: Number(offset) }
    const count = await runMotifBed({ reference, output, mask, motif }, terminal)
    terminal.report([`Wrote ${countWithNoun(count, 'site')}.`])
  },
})
