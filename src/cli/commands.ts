import type { Command } from './command.ts'

interface Entry {
  /** Its heading in the overview. */
  task: string
  summary: string
  /** For one of many under the same first word, which the overview lists as one. */
  familySummary?: string
  load(): Promise<Command>
}

const SITES = 'Sites and samples'
const CALLS = 'Single calls'
const READS = 'Single reads'
const FILES = 'Files'
const WORKFLOWS = 'Whole analyses'
const FIGURES = 'Motifs and figures'
const BASECALLING = 'Basecalling'
const CLUSTERS = 'Long runs and clusters'

const entry = (task: string, summary: string, load: Entry['load']): Entry => ({ task, summary, load })

const CRITERIA = {
  'all-dens-between': 'Every window has a density within some limits',
  'any-dens-above': 'Some window has at least a density',
  'any-dens-below': 'Some window has at most a density',
  'any-dens-below-and-any-dens-above': 'Some window is low, and some window is high',
  'dens-range-above': 'The densities of the windows span at least a range',
  'any-abs-grad-above': 'Some window has at least a gradient, up or down',
}

export type Criterion = keyof typeof CRITERIA

const findModifiedReads = Object.entries(CRITERIA).map(([name, summary]): [string, Entry] => [
  `find-modified-reads ${name}`,
  {
    ...entry(READS, summary, async () =>
      (await import('./commands/find-modified-reads.ts')).commandFor(name as Criterion, summary),
    ),
    familySummary: 'Name the reads whose windows meet a criterion',
  },
])

/** Each command's code is loaded only when it runs. */
export const COMMANDS: Record<string, Entry> = {
  pileup: entry(
    SITES,
    'Count the calls at each reference position (bedMethyl)',
    async () => (await import('./commands/pileup.ts')).command,
  ),
  stats: entry(
    SITES,
    'Sum the calls over regions or windows',
    async () => (await import('./commands/stats.ts')).command,
  ),
  summary: entry(
    SITES,
    'Count the calls of each code in a whole file',
    async () => (await import('./commands/summary.ts')).command,
  ),
  'sample-probs': entry(
    SITES,
    'Show how sure the calls are, to choose a threshold',
    async () => (await import('./commands/sample-probs.ts')).command,
  ),
  amplicon: entry(
    WORKFLOWS,
    'From amplicon reads to variants, a consensus and a report',
    async () => (await import('./commands/amplicon.ts')).command,
  ),
  methylome: entry(
    WORKFLOWS,
    'From reads to motifs, tables and a report',
    async () => (await import('./commands/methylome.ts')).command,
  ),
  report: entry(
    FIGURES,
    'One HTML page on the reads, the run and the calls',
    async () => (await import('./commands/report.ts')).command,
  ),
  plot: entry(
    FIGURES,
    'Draw the single molecules of a region, as SVG',
    async () => (await import('./commands/plot.ts')).command,
  ),
  'motif search': entry(
    FIGURES,
    'Find the motifs that are modified',
    async () => (await import('./commands/motif.ts')).search,
  ),
  'motif evaluate': entry(
    FIGURES,
    'Count the modified sites of known motifs',
    async () => (await import('./commands/motif.ts')).evaluate,
  ),
  'motif bed': entry(
    FIGURES,
    'The sites of a motif in a reference',
    async () => (await import('./commands/motif.ts')).bed,
  ),
  'extract full': entry(
    CALLS,
    "Each called base and code, in modkit's columns",
    async () => (await import('./commands/extract.ts')).full,
  ),
  'extract calls': entry(
    CALLS,
    'Each called base, with its likeliest state',
    async () => (await import('./commands/extract.ts')).calls,
  ),
  'read-calls': entry(
    CALLS,
    "Each call, in pynanalogue's columns",
    async () => (await import('./commands/read-calls.ts')).command,
  ),
  peek: entry(
    READS,
    'The contigs, and the modifications in the first records',
    async () => (await import('./commands/peek.ts')).command,
  ),
  'read-stats': entry(
    READS,
    'Counts of records, and figures of their lengths',
    async () => (await import('./commands/read-stats.ts')).command,
  ),
  'read-info': entry(READS, 'Each record, as JSON', async () => (await import('./commands/read-info.ts')).command),
  'read-table-show-mods': entry(
    READS,
    "Each read's lengths and counts of modified calls",
    async () => (await import('./commands/read-table.ts')).showMods,
  ),
  'read-table-hide-mods': entry(
    READS,
    "Each read's lengths",
    async () => (await import('./commands/read-table.ts')).hideMods,
  ),
  'window-dens': entry(
    READS,
    'The density of modified calls in windows along each read',
    async () => (await import('./commands/windows.ts')).density,
  ),
  'window-grad': entry(
    READS,
    'The gradient of that density in each window',
    async () => (await import('./commands/windows.ts')).gradient,
  ),
  ...Object.fromEntries(findModifiedReads),
  basecall: entry(
    BASECALLING,
    'From pod5 files to a BAM for each sample, with dorado',
    async () => (await import('./commands/basecall.ts')).command,
  ),
  demux: entry(
    BASECALLING,
    'Split reads by barcode or alias',
    async () => (await import('./commands/demux.ts')).command,
  ),
  align: entry(
    BASECALLING,
    'Align reads, keeping their modification tags',
    async () => (await import('./commands/align.ts')).command,
  ),
  'sequencing-summary': entry(
    BASECALLING,
    "dorado's table of reads, from a BAM",
    async () => (await import('./commands/sequencing-summary.ts')).command,
  ),
  'sample-sheet check': entry(
    BASECALLING,
    'Find every problem in a sample sheet',
    async () => (await import('./commands/sample-sheet.ts')).command,
  ),
  'pod5 summary': entry(
    BASECALLING,
    'What pod5 files hold, and whether they are whole',
    async () => (await import('./commands/pod5.ts')).command,
  ),
  status: entry(
    CLUSTERS,
    'The batches of a run, and how far they are',
    async () => (await import('./commands/status.ts')).command,
  ),
  worker: entry(
    CLUSTERS,
    'Do the batches that wait in Redis',
    async () => (await import('./commands/worker.ts')).command,
  ),
  view: entry(
    FILES,
    'Filter, count or convert reads: SAM, BAM, BED, FASTQ',
    async () => (await import('./commands/view.ts')).command,
  ),
  sort: entry(FILES, 'Sort and join BAMs by position', async () => (await import('./commands/sort.ts')).command),
  index: entry(FILES, 'Index a sorted BAM', async () => (await import('./commands/index.ts')).command),
  simulate: entry(
    FILES,
    'Make a reference and reads with known modifications',
    async () => (await import('./commands/simulate.ts')).command,
  ),
}
