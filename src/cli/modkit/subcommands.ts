import type { ModkitCommand } from './command.ts'

interface SubcommandEntry {
  summary: string
  load(): Promise<ModkitCommand>
}

/** Every sub-command, by its name without `modbam` in front. Its code is loaded only when it runs. */
export const SUBCOMMANDS: Record<string, SubcommandEntry> = {
  pileup: {
    summary: 'Count the calls at each reference position (bedMethyl)',
    load: async () => (await import('./commands/pileup.ts')).command,
  },
  'pileup-hemi': {
    summary: 'Count the patterns on the two strands of duplex reads',
    load: async () => (await import('./commands/pileup-hemi.ts')).command,
  },
  stats: {
    summary: 'Sum a bedMethyl file over regions',
    load: async () => (await import('./commands/stats.ts')).command,
  },
  'dmr pair': {
    summary: 'Compare two samples at each site, or over regions',
    load: async () => (await import('./commands/dmr.ts')).pair,
  },
  'dmr multi': {
    summary: 'Compare each pair of samples over regions',
    load: async () => (await import('./commands/dmr.ts')).multi,
  },
  localize: {
    summary: 'Sum the calls by their distance from features',
    load: async () => (await import('./commands/localize.ts')).command,
  },
  entropy: {
    summary: 'Measure how much molecules differ, in windows of sites',
    load: async () => (await import('./commands/entropy.ts')).command,
  },
  'motif search': {
    summary: 'Find the motifs that are modified',
    load: async () => (await import('./commands/motif.ts')).search,
  },
  'motif evaluate': {
    summary: 'Count the modified sites of known motifs',
    load: async () => (await import('./commands/motif.ts')).evaluate,
  },
  'motif bed': {
    summary: 'List the sites of a motif in a reference',
    load: async () => (await import('./commands/motif.ts')).bed,
  },
  'bedmethyl merge': {
    summary: 'Sum several bedMethyl files into one',
    load: async () => (await import('./commands/bedmethyl-merge.ts')).command,
  },
  'bedmethyl tobigwig': {
    summary: 'Make a bigWig track of a bedMethyl file',
    load: async () => (await import('./commands/bedmethyl-tobigwig.ts')).command,
  },
  summary: {
    summary: 'Count the calls of each code',
    load: async () => (await import('./commands/summary.ts')).command,
  },
  'sample-probs': {
    summary: 'Report how confident a sample of calls is',
    load: async () => (await import('./commands/sample-probs.ts')).command,
  },
  'check-tags': {
    summary: 'Check that the MM, ML and MN tags are valid',
    load: async () => (await import('./commands/check-tags.ts')).command,
  },
  validate: {
    summary: 'Measure accuracy where the true state is known',
    load: async () => (await import('./commands/validate.ts')).command,
  },
  'extract full': {
    summary: 'Write the probability of each code at each called base',
    load: async () => (await import('./commands/extract.ts')).full,
  },
  'extract calls': {
    summary: 'Write the likeliest state of each called base',
    load: async () => (await import('./commands/extract.ts')).calls,
  },
  'extract read-stats': {
    summary: 'The number of calls of each state in each read',
    load: async () => (await import('./commands/extract-read-stats.ts')).command,
  },
  'adjust-mods': {
    summary: 'Remove or rename codes, or remove calls, in a BAM',
    load: async () => (await import('./commands/edit.ts')).adjustMods,
  },
  'call-mods': {
    summary: 'Decide each call, and write the result as a BAM',
    load: async () => (await import('./commands/edit.ts')).callMods,
  },
  'update-tags': {
    summary: 'Rename old Mm and Ml tags, and set the flags of MM groups',
    load: async () => (await import('./commands/edit.ts')).updateTags,
  },
  repair: {
    summary: 'Give trimmed reads their calls back, from the untrimmed ones',
    load: async () => (await import('./commands/repair.ts')).command,
  },
}

/** modkit's other sub-commands, which are refused by name. */
export const NOT_OFFERED: readonly string[] = [
  'bedmethyl map-to-genome',
  'dmr compare-tx-sites',
  'dmr isoform',
  'motif refine',
  'open-chromatin',
]

/** Other spellings of a first word. */
const ALIASES = new Map([
  ['mb', ['modbam']],
  ['bm', ['bedmethyl']],
  ['localise', ['localize']],
  ['find-motifs', ['motif', 'search']],
  ['motif-bed', ['motif', 'bed']],
])

/** The sub-commands that modkit 0.6 also spells with `modbam` in front. */
const MODBAM_SUBCOMMANDS = [
  'adjust-mods',
  'call-mods',
  'check-tags',
  'repair',
  'sample-probs',
  'summary',
  'update-tags',
]

/** The first words of the sub-commands that have two. */
const FAMILIES = ['bedmethyl', 'dmr', 'extract', 'modbam', 'motif']

const isName = (word: string | undefined): boolean => word !== undefined && word !== 'help' && !word.startsWith('-')

/**
 * Splits a command line into the name of its sub-command, as `SUBCOMMANDS` spells it, and the words after that.
 * The name is empty if the line starts with a flag.
 *
 * @example
 * splitSubcommand(['mb', 'summary', 'reads.bam']) // { name: 'summary', rest: ['reads.bam'] }
 */
export function splitSubcommand(args: readonly string[]): { name: string; rest: readonly string[] } {
  if (!isName(args[0])) return { name: '', rest: args }
  const words = [...(ALIASES.get(args[0]) ?? [args[0]]), ...args.slice(1)]
  const [first, second] = words
  if (first === 'modbam' && MODBAM_SUBCOMMANDS.includes(second)) return { name: second, rest: words.slice(2) }
  if (FAMILIES.includes(first) && isName(second)) return { name: `${first} ${second}`, rest: words.slice(2) }
  return { name: first, rest: words.slice(1) }
}
