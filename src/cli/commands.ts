import type { Command } from './command.ts'
import { CRITERION_SUMMARIES, type Criterion } from './criteria.ts'

/** What is known about a command before its code is loaded. */
interface CommandEntry {
  /** The heading that `modstream --help` lists it under. */
  heading: string
  summary: string
  load(): Promise<Command>
}

const SITES = 'Levels at sites and regions'
const WORKFLOWS = 'Whole analyses and figures'
const CHECKS = 'Checking a file'
const READS = 'Single reads'
const EDITING = 'Editing calls'
const FILES = 'Files'
const BASECALLING = 'Basecalling'
const SETUP = 'Clusters and set-up'

/** `modstream --help` has one line for all the commands that start with one of these words. */
export const FAMILY_SUMMARIES: Readonly<Record<string, string>> = {
  motif: 'Find, evaluate or list modified motifs (search, evaluate, bed)',
  extract: "Each call or each read, in modkit's columns (full, calls, read-stats)",
  'find-modified-reads': 'List the reads whose windows meet a criterion',
  bedmethyl: 'Sum bedMethyl files, or make a bigWig of one (merge, tobigwig)',
}

function findModifiedReadsEntries(): Record<string, CommandEntry> {
  const entries: Record<string, CommandEntry> = {}
  for (const criterion of Object.keys(CRITERION_SUMMARIES) as Criterion[]) {
    entries[`find-modified-reads ${criterion}`] = {
      heading: READS,
      summary: CRITERION_SUMMARIES[criterion],
      load: async () => (await import('./commands/find-modified-reads.ts')).commandFor(criterion),
    }
  }
  return entries
}

/** Every command, by name. A command's code is loaded only when it runs, which keeps start-up short. */
export const COMMANDS: Record<string, CommandEntry> = {
  pileup: {
    heading: SITES,
    summary: 'Count the calls at each reference position (bedMethyl)',
    load: async () => (await import('./commands/pileup.ts')).command,
  },
  stats: {
    heading: SITES,
    summary: 'Sum the calls over regions or windows',
    load: async () => (await import('./commands/stats.ts')).command,
  },
  dmr: {
    heading: SITES,
    summary: 'Find where two groups of samples, or two haplotypes, differ',
    load: async () => (await import('./commands/dmr.ts')).command,
  },
  localize: {
    heading: SITES,
    summary: 'Sum the calls by their distance from features',
    load: async () => (await import('./commands/localize.ts')).command,
  },
  entropy: {
    heading: SITES,
    summary: 'Measure how much molecules differ, in windows of sites',
    load: async () => (await import('./commands/entropy.ts')).command,
  },
  'pileup-hemi': {
    heading: SITES,
    summary: 'Count the patterns on the two strands of duplex reads',
    load: async () => (await import('./commands/pileup-hemi.ts')).command,
  },
  'motif search': {
    heading: SITES,
    summary: 'Find the motifs that are modified',
    load: async () => (await import('./commands/motif.ts')).search,
  },
  'motif evaluate': {
    heading: SITES,
    summary: 'Count the modified sites of known motifs',
    load: async () => (await import('./commands/motif.ts')).evaluate,
  },
  'motif bed': {
    heading: SITES,
    summary: 'The sites of a motif in a reference',
    load: async () => (await import('./commands/motif.ts')).bed,
  },
  methylome: {
    heading: WORKFLOWS,
    summary: 'From reads to motifs, tables and a report',
    load: async () => (await import('./commands/methylome.ts')).command,
  },
  amplicon: {
    heading: WORKFLOWS,
    summary: 'From amplicon reads to variants, a consensus and a report',
    load: async () => (await import('./commands/amplicon.ts')).command,
  },
  report: {
    heading: WORKFLOWS,
    summary: 'One HTML page on the reads, the run and the calls',
    load: async () => (await import('./commands/report.ts')).command,
  },
  plot: {
    heading: WORKFLOWS,
    summary: 'Draw the single molecules of a region, as SVG',
    load: async () => (await import('./commands/plot.ts')).command,
  },
  peek: {
    heading: CHECKS,
    summary: 'The contigs, and the modifications in the first records',
    load: async () => (await import('./commands/peek.ts')).command,
  },
  summary: {
    heading: CHECKS,
    summary: 'Count the calls of each code in a whole file',
    load: async () => (await import('./commands/summary.ts')).command,
  },
  'sample-probs': {
    heading: CHECKS,
    summary: 'Show how confident the calls are, to choose a threshold',
    load: async () => (await import('./commands/sample-probs.ts')).command,
  },
  'check-tags': {
    heading: CHECKS,
    summary: 'Check that the MM, ML and MN tags are valid',
    load: async () => (await import('./commands/check-tags.ts')).command,
  },
  validate: {
    heading: CHECKS,
    summary: 'Measure accuracy where the true state is known',
    load: async () => (await import('./commands/validate.ts')).command,
  },
  'extract full': {
    heading: READS,
    summary: "Each called base and code, in modkit's columns",
    load: async () => (await import('./commands/extract.ts')).full,
  },
  'extract calls': {
    heading: READS,
    summary: 'Each called base, with its likeliest state',
    load: async () => (await import('./commands/extract.ts')).calls,
  },
  'extract read-stats': {
    heading: READS,
    summary: 'The number of calls of each state in each read',
    load: async () => (await import('./commands/extract-read-stats.ts')).command,
  },
  'read-calls': {
    heading: READS,
    summary: "Each call, in pynanalogue's columns",
    load: async () => (await import('./commands/read-calls.ts')).command,
  },
  'read-stats': {
    heading: READS,
    summary: 'Counts of records, and statistics of their lengths',
    load: async () => (await import('./commands/read-stats.ts')).command,
  },
  'read-info': {
    heading: READS,
    summary: 'Each record, as JSON',
    load: async () => (await import('./commands/read-info.ts')).command,
  },
  'read-table-show-mods': {
    heading: READS,
    summary: "Each read's lengths and counts of modified calls",
    load: async () => (await import('./commands/read-table.ts')).showMods,
  },
  'read-table-hide-mods': {
    heading: READS,
    summary: "Each read's lengths",
    load: async () => (await import('./commands/read-table.ts')).hideMods,
  },
  'window-dens': {
    heading: READS,
    summary: 'The density of modified calls in windows along each read',
    load: async () => (await import('./commands/windows.ts')).density,
  },
  'window-grad': {
    heading: READS,
    summary: 'The gradient of that density in each window',
    load: async () => (await import('./commands/windows.ts')).gradient,
  },
  ...findModifiedReadsEntries(),
  'adjust-mods': {
    heading: EDITING,
    summary: 'Remove or rename codes, or remove calls, in a BAM',
    load: async () => (await import('./commands/edit.ts')).adjustMods,
  },
  'call-mods': {
    heading: EDITING,
    summary: 'Decide each call, and write the result as a BAM',
    load: async () => (await import('./commands/edit.ts')).callMods,
  },
  'update-tags': {
    heading: EDITING,
    summary: 'Rename old Mm and Ml tags, and set the flags of MM groups',
    load: async () => (await import('./commands/edit.ts')).updateTags,
  },
  repair: {
    heading: EDITING,
    summary: 'Give trimmed reads their calls back, from the untrimmed ones',
    load: async () => (await import('./commands/repair.ts')).command,
  },
  view: {
    heading: FILES,
    summary: 'Filter, count or convert reads: SAM, BAM, BED, FASTQ',
    load: async () => (await import('./commands/view.ts')).command,
  },
  sort: {
    heading: FILES,
    summary: 'Sort and join BAMs by position',
    load: async () => (await import('./commands/sort.ts')).command,
  },
  index: {
    heading: FILES,
    summary: 'Index a sorted BAM, or a bgzipped BED file',
    load: async () => (await import('./commands/index.ts')).command,
  },
  'bedmethyl merge': {
    heading: FILES,
    summary: 'Sum several bedMethyl files into one',
    load: async () => (await import('./commands/bedmethyl-merge.ts')).command,
  },
  'bedmethyl tobigwig': {
    heading: FILES,
    summary: 'Make a bigWig track of a bedMethyl file',
    load: async () => (await import('./commands/bedmethyl-tobigwig.ts')).command,
  },
  simulate: {
    heading: FILES,
    summary: 'Make a reference and reads with known modifications',
    load: async () => (await import('./commands/simulate.ts')).command,
  },
  basecall: {
    heading: BASECALLING,
    summary: 'From pod5 files to a BAM for each sample, with dorado',
    load: async () => (await import('./commands/basecall.ts')).command,
  },
  demux: {
    heading: BASECALLING,
    summary: 'Split reads by barcode or alias',
    load: async () => (await import('./commands/demux.ts')).command,
  },
  align: {
    heading: BASECALLING,
    summary: 'Align reads, keeping their modification tags',
    load: async () => (await import('./commands/align.ts')).command,
  },
  'sequencing-summary': {
    heading: BASECALLING,
    summary: "dorado's table of reads, from a BAM",
    load: async () => (await import('./commands/sequencing-summary.ts')).command,
  },
  'sample-sheet check': {
    heading: BASECALLING,
    summary: 'Find every problem in a sample sheet',
    load: async () => (await import('./commands/sample-sheet.ts')).command,
  },
  'pod5 summary': {
    heading: BASECALLING,
    summary: 'What pod5 files hold, and whether they are whole',
    load: async () => (await import('./commands/pod5.ts')).command,
  },
  status: {
    heading: SETUP,
    summary: 'The batches of a run, and how far they are',
    load: async () => (await import('./commands/status.ts')).command,
  },
  worker: {
    heading: SETUP,
    summary: 'Do the batches that wait in Redis',
    load: async () => (await import('./commands/worker.ts')).command,
  },
  completion: {
    heading: SETUP,
    summary: 'Print a script for Tab completion in bash or zsh',
    load: async () => (await import('./commands/completion.ts')).command,
  },
}

/** The names of the two-word commands that start with this word: `extract` gives `extract full` and `extract calls`. */
export function commandFamily(firstWord: string): string[] {
  return Object.keys(COMMANDS).filter(name => name.startsWith(`${firstWord} `))
}

/** Every word that a command's name can start with. */
export function firstWordsOfCommands(): string[] {
  return [...new Set(Object.keys(COMMANDS).map(name => name.split(' ')[0]))]
}
