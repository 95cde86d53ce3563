// `entropy` from files to files, on all the threads. Workers print their windows. With regions, they also send the
// windows' numbers to the main thread, which sums them up, since a region may lie in several pieces.

import type { Sink } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import { RowBatch } from '../../io/table/table.ts'
import { type Syntax, TSV } from '../../io/table/text.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import type { TableFormat } from '../../ops/format-table.ts'
import { EntropyCounter } from '../../ops/patterns/entropy.ts'
import { type EntropyOptions, entropySettings, type WindowRules } from '../../ops/patterns/entropy-options.ts'
import { type RegionEntropyRow, RegionSummary, regionEntropyFields } from '../../ops/patterns/region-entropy.ts'
import { warnOfNoRows } from '../../ops/patterns/run.ts'
import { entropyFields, entropyRows, type PassingWindow, type WindowBatch } from '../../ops/patterns/window-batch.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { type JobListener, namesReference } from '../inputs.ts'
import { type ReadsJob, runJob } from '../job.ts'
import { type Chunk, forEachChunk, type ParallelJob, type PieceHandler } from '../parallel/parallel-job.ts'
import { OpenedPileup } from '../pileup/opened.ts'
import { TableWriter, tableChunks } from '../table-output.ts'
import { printResults } from './results.ts'

/** Where one table goes. Without a path, that is standard output. */
export interface TableFile {
  path: string | undefined
  format: TableFormat
}

export interface EntropyJob extends Omit<ReadsJob, 'output'> {
  options: Omit<EntropyOptions, 'regions'>
  windowsFile: TableFile | undefined
  /** A BED file, and where the statistics of its regions go. */
  regions?: { bed: string; file: TableFile }
  /** The folder of the outputs, which is made if it is not there. */
  folder?: string
  /** Whether `tsv` starts with the column names. */
  header: boolean
  /** Write as modkit does: `#` before the header, `+` for combined strands, and a region's last position as its end. */
  modkitLayout?: boolean
}

export interface EntropyReport {
  /** Its `sites` is the number of windows. */
  pileup: PileupReport
  regions?: { given: number; withRows: number }
}

interface EntropySetup extends Pick<EntropyJob, 'modkitLayout'> {
  options: PileupOptions
  rules: WindowRules
  thresholds: Thresholds
  /** Undefined if the windows are not written. */
  format: TableFormat | undefined
}

/** A chunk with a label holds the packed windows of that contig. Any other is a part of the table of windows. */
type WindowsLabel = { contig: number } | undefined

const MODKIT_STRAND_SIGNS = ['+', '-', '+']
const NUMBERS_PER_WINDOW = 5

function packWindows({ contig, windows }: WindowBatch): Chunk<WindowsLabel> {
  const numbers = windows.flatMap(({ start, end, entropy, strand, reads }) => [start, end, entropy, strand, reads])
  return { bytes: new Uint8Array(new Float64Array(numbers).buffer), label: { contig } }
}

function unpackWindows(bytes: Uint8Array): PassingWindow[] {
  // The copy starts at a multiple of eight bytes, which the chunk may not.
  const numbers = new Float64Array(new Uint8Array(bytes).buffer)
  const windows: PassingWindow[] = []
  for (let i = 0; i < numbers.length; i += NUMBERS_PER_WINDOW) {
    const [start, end, entropy, strand, reads] = numbers.subarray(i, i + NUMBERS_PER_WINDOW)
    windows.push({ start, end, entropy, strand, reads })
  }
  return windows
}

function countAndPrint(counter: EntropyCounter, setup: EntropySetup): PieceHandler<PileupCounts, WindowsLabel> {
  const { rules, thresholds, format, modkitLayout } = setup
  const { header } = counter.scope.origin
  const signs = modkitLayout ? MODKIT_STRAND_SIGNS : undefined
  return piece =>
    printResults(counter.count(piece, thresholds), async function* (batches) {
      for await (const batch of batches) {
        if (rules.regions) yield packWindows(batch)
        if (!format) continue
        const rows = entropyRows(batch, header, rules.dropZeros, signs)
        if (rows.length > 0) yield* tableChunks(format, rows.fields, [rows])
      }
    })
}

export const COUNT_ENTROPY: ParallelJob<EntropySetup, PileupCounts, WindowsLabel> = {
  name: 'entropy',
  prepare(setup, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...setup.options, reference }))
    return countAndPrint(new EntropyCounter(scope, setup.rules), setup)
  },
  join: addCounts,
}

function tsvSyntaxOf({ header, modkitLayout }: EntropyJob): Syntax {
  if (!header) return { ...TSV, header: () => '' }
  return modkitLayout ? { ...TSV, header: names => `#${TSV.header(names)}` } : TSV
}

function inModkitLayout(row: RegionEntropyRow): RegionEntropyRow {
  return { ...row, end: row.end - 1, strand: row.strand === '.' ? '+' : row.strand }
}

async function writeRegions(job: EntropyJob, sink: Sink, format: TableFormat, rows: RegionEntropyRow[]): Promise<void> {
  const fields = regionEntropyFields()
  const writer = new TableWriter(sink, format, fields, tsvSyntaxOf(job))
  function* batches(): Generator<RowBatch<RegionEntropyRow>> {
    for (const row of rows)
      yield new RowBatch<RegionEntropyRow>(fields, 1, job.modkitLayout ? inModkitLayout(row) : row)
  }
  for await (const chunk of tableChunks(format, fields, batches())) await writer.write(chunk)
  await writer.finish()
}

export function runEntropy(job: EntropyJob, listener: JobListener): Promise<EntropyReport> {
  const { windowsFile, regions, modkitLayout } = job
  const checked = entropySettings({ ...job.options, readFilter: job.filter }, namesReference(job.inputs))
  return runJob({ ...job.inputs, others: [regions?.bed] }, listener, async (inputs, files) => {
    const rules = { ...checked.rules, regions: await inputs.bed(regions?.bed) }
    // With regions, only parts of the file are read.
    const pileup = await OpenedPileup.open({ ...job, options: checked.settings.options }, inputs, listener, !regions)
    return closingAfter(pileup, async () => {
      const { scope, reads } = pileup
      if (job.folder !== undefined) files.makeFolder(job.folder)
      const windowsWriter =
        windowsFile &&
        new TableWriter(files.create(windowsFile.path), windowsFile.format, entropyFields(), tsvSyntaxOf(job))
      const regionsSink = regions && files.create(regions.file.path)
      const counter = new EntropyCounter(scope, rules)
      counter.checkRegions()
      const thresholds = await pileup.prepare()

      const summary = new RegionSummary(counter.finder, scope.origin.header)
      const setup = { options: pileup.plainOptions, rules, thresholds, format: windowsFile?.format, modkitLayout }
      const output = reads.run(COUNT_ENTROPY, setup, {
        window: scope.window,
        intervalsOn: counter.intervalsOn,
        prepared: countAndPrint(counter, setup),
      })
      const counts = await forEachChunk(output, ({ bytes, label }) =>
        label ? summary.add({ contig: label.contig, windows: unpackWindows(bytes) }) : windowsWriter?.write({ bytes }),
      )
      const report = await pileup.finish(thresholds, counts)
      warnOfNoRows(scope, counter, counts)
      await windowsWriter?.finish()
      if (!regionsSink || !rules.regions) return { pileup: report }

      const { rows, regionsWithRows } = await summary.finish()
      await writeRegions(job, regionsSink, regions.file.format, rows)
      return { pileup: report, regions: { given: rules.regions.length, withRows: regionsWithRows } }
    })
  })
}
