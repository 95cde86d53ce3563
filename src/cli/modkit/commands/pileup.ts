import { dirname } from 'node:path'
import { badOption } from '../../../core/errors.ts'
import type { Header } from '../../../io/genome/header.ts'
import { DEFAULT_TEXT_LEVEL } from '../../../io/node/bgzip.ts'
import { isCompressed } from '../../../io/node/output-files.ts'
import { sizeThreadPool } from '../../../io/node/zlib.ts'
import type { DestinationOptions } from '../../../jobs/pileup/destination.ts'
import { runPileup } from '../../../jobs/pileup/job.ts'
import { modkitLayout } from '../../../jobs/pileup/modkit-layout.ts'
import type { FileLayout } from '../../../jobs/table-output.ts'
import { BASES } from '../../../modbam/bases.ts'
import type { Motif } from '../../../ops/motif.ts'
import { pileupSettings, type Settings } from '../../../ops/pileup/options.ts'
import { CALL_FLAGS } from '../../flags/calling.ts'
import {
  type Flag,
  type Flags,
  repeatableFlag,
  spelling,
  text,
  toggle,
  type Values,
  valueFlag,
} from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { READ_FLAGS } from '../../flags/reads.ts'
import { pileupJobOf, SITE_FLAGS } from '../../flags/sites.ts'
import { describePileup } from '../../report.ts'
import { BEDRMOD_FLAGS, bedRModHeaderOf } from '../bedrmod-flags.ts'
import { defineModkitCommand } from '../command.ts'
import {
  EDGE_FLAGS,
  INCLUDE_BED,
  inputOf,
  MODKIT_REFERENCE,
  MODKIT_THRESHOLD_FLAGS,
  modkitThresholdOptionsOf,
  outputOf,
  SKIPPED_BASES,
  THREADS,
  tuningFlag,
  withAliases,
} from '../flags.ts'

/** modkit also takes the whole list as one word with spaces in it. */
const MODIFIED_BASES: Flag<string[]> = {
  ...SITE_FLAGS.modifiedBases,
  parse: (words, previous) =>
    SITE_FLAGS.modifiedBases.parse(
      words.flatMap(word => word.trim().split(/ +/)),
      previous,
    ),
}

const MODKIT_SITE_FLAGS = {
  region: READ_FLAGS.region,
  includeBed: INCLUDE_BED,
  ref: MODKIT_REFERENCE,
  motif: SITE_FLAGS.motif,
  cpg: SITE_FLAGS.cpg,
  mask: withAliases(SITE_FLAGS.mask, ['-k']),
  modifiedBases: MODIFIED_BASES,
  combineStrands: SITE_FLAGS.combineStrands,
  combineMods: SITE_FLAGS.combineMods,
  preset: SITE_FLAGS.preset,
} satisfies Flags

const OUTPUT_FLAGS = {
  header: toggle('Start with the column names, after a #.', ['--with-header', '--include_header']),
  mixedDelim: toggle('Put spaces between the columns from the tenth on.', ['--mixed-delimiters']),
  bgzf: toggle('Compress with bgzip, whatever the name of OUT.'),
  bedgraph: toggle('Write a bedGraph for each code and strand into the folder OUT.'),
  partitionTag: repeatableFlag(['TAG'], 'Write a file for each value of this tag into the folder OUT.', text),
  phased: toggle('Write hp1, hp2 and combined into the folder OUT, by the HP tag.'),
  prefix: valueFlag('TEXT', 'Goes before the names of the files in that folder.', text),
} satisfies Flags

const PILEUP_TUNING_FLAGS = {
  threads: THREADS,
  ...CRAM_FLAGS,
  samplingThreads: tuningFlag(['N'], ['-s']),
  strictSampling: tuningFlag([], ['--strict']),
  maxDepth: tuningFlag(['N']),
  highDepth: tuningFlag(),
  duplex: tuningFlag(),
  onlyTabs: tuningFlag(),
  forceAllowImplicit: tuningFlag(),
  useDynamic: tuningFlag(),
} satisfies Flags

type PileupValues = Values<typeof MODKIT_SITE_FLAGS & typeof OUTPUT_FLAGS & typeof BEDRMOD_FLAGS>

/** Each flag, with the flags that ask for a file which it cannot be. */
const CONFLICTS: [keyof PileupValues, (keyof PileupValues)[]][] = [
  ['bedgraph', ['header', 'mixedDelim', 'bgzf']],
  ['bedrmod', ['header', 'mixedDelim', 'bedgraph', 'phased', 'combineStrands', 'combineMods', 'preset']],
]

function checkConflicts(values: PileupValues): void {
  for (const [flag, others] of CONFLICTS) {
    const other = others.find(name => values[name] !== undefined)
    if (values[flag] && other) throw badOption(`${spelling(flag)} and ${spelling(other)} cannot be used together`)
  }
}

/** Where the rows go. OUT is a folder if there are several files. */
function destinationOf(values: PileupValues, output: string | undefined): DestinationOptions {
  const { bedgraph, phased, partitionTag, prefix, bgzf } = values
  if (!bedgraph && !phased && !partitionTag) {
    const level = bgzf ? DEFAULT_TEXT_LEVEL : undefined
    return { output, level, parentFolder: output && dirname(output) }
  }
  if (output === undefined) {
    throw badOption('--bedgraph, --partition-tag and --phased write several files', 'Name a folder, not stdout.')
  }
  if (prefix !== undefined && /[/\\]/.test(prefix)) throw badOption('--prefix cannot hold a folder', 'Put that in OUT.')
  if (bedgraph) return { outDir: output, prefix, bedgraph }
  if (bgzf) return { outDir: output, prefix, extension: 'bed.gz' }
  return { outDir: output, prefix, extension: phased ? 'bedmethyl' : 'bed' }
}

/**
 * In modkit, motifs narrow down only the bases that they are about: `--modified-bases 5mC 6mA --cpg` gives 6mA at every A.
 * Returns a motif of one letter for each such base.
 */
function motifsForOtherBases({ motifs, modifiedBases = [], combineStrands }: Settings): Motif[] {
  if (motifs.length === 0 || combineStrands) return []
  const letters = new Set(modifiedBases.map(({ base }) => BASES[base]))
  const uncovered = [...letters].filter(letter => !motifs.some(motif => motif.bases.includes(letter)))
  return uncovered.map(sequence => ({ sequence, offset: 0 }))
}

/** `modstream modkit pileup` */
export const command = defineModkitCommand({
  usage: '[options] IN_BAM OUT',
  operands: [2, 2],
  description:
    'Counts modification calls at each reference position. OUT is a bedMethyl file, or - for stdout. With --bedgraph, --partition-tag or --phased, it is a folder.',
  sections: {
    Thresholds: { ...MODKIT_THRESHOLD_FLAGS, includeUnmapped: SITE_FLAGS.includeUnmapped },
    Sites: MODKIT_SITE_FLAGS,
    Calls: {
      ...EDGE_FLAGS,
      ignore: CALL_FLAGS.ignore,
      allowNonPrimary: CALL_FLAGS.allowNonPrimary,
      skippedBases: SKIPPED_BASES,
    },
    Output: OUTPUT_FLAGS,
    bedRMod: BEDRMOD_FLAGS,
    Tuning: PILEUP_TUNING_FLAGS,
  },
  examples: [
    'modstream modkit pileup reads.bam pileup.bed --log-filepath pileup.log',
    'modstream modkit pileup reads.bam cpg.bed.gz --modified-bases 5mC 5hmC --cpg --ref ref.fa --bgzf',
    'modstream modkit pileup reads.bam haplotypes --phased',
  ],
  async run(values, [input, outputWord], terminal) {
    checkConflicts(values)
    const { ref, motif = [], cpg, preset, modifiedBases, phased, partitionTag } = values
    const selectsByReference = motif.length > 0 || cpg || preset || modifiedBases
    if (selectsByReference && ref === undefined) {
      throw badOption('motifs and --modified-bases need the reference', 'Give it with --ref.')
    }
    const output = outputOf(outputWord)
    const destination = destinationOf(values, output)

    // modkit accepts --mask without a motif, where it changes nothing.
    const mask = selectsByReference ? values.mask : undefined
    const job = pileupJobOf([inputOf(input)], { ...values, mask, output })
    if (values.bgzf && !isCompressed(output ?? '')) sizeThreadPool(job.inputs.threads)
    const options = { ...job.options, ...modkitThresholdOptionsOf(values), phased, partitionTags: partitionTag }
    const settings = pileupSettings(options, ref !== undefined)
    const addedMotifs = motifsForOtherBases(settings)
    options.motifs = [...motif, ...addedMotifs]

    const bedRModHeaderFor = bedRModHeaderOf(values, settings.modifiedBases)
    function layoutOf(bamHeader: Header): FileLayout {
      return modkitLayout({
        header: values.header,
        mixedDelimiters: values.mixedDelim,
        // Rows name their motif only if the user gave several.
        omitsMotifs: !values.bedgraph && addedMotifs.length > 0 && settings.motifs.length === 1,
        bedRModHeader: bedRModHeaderFor?.(bamHeader),
      })
    }
    const report = await runPileup({ ...job, options, destination, layoutOf }, terminal.listener(output))
    terminal.report(describePileup(report, terminal.seconds))
  },
})
