import { ModstreamError } from '../../core/errors.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { BamFile } from '../../io/bam/file.ts'
import { SUPPLEMENTARY } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter } from '../../io/source/open.ts'
import { UNCLASSIFIED } from '../../ops/reads/barcodes.ts'
import { readGroupsOf } from '../../ops/reads/read-groups.ts'
import { bamsOf } from './assemble.ts'
import type { Settings } from './records.ts'

// A work folder may hold batches for which an earlier modstream gave dorado other arguments. They are kept, and named.

/** Whether a BAM was aligned without minimap2's -Y, and so has supplementary records without MM and ML. */
async function lacksSupplementaryCalls(bam: BamFile): Promise<boolean> {
  const hasCalls = [...readGroupsOf(bam.header).values()].some(({ described }) => described.modbase_models)
  const isSoftClipped = headerLines(bam.header, 'PG').some(({ CL = '' }) => /[\s"]-Y([\s"]|$)/.test(CL))
  if (!hasCalls || isSoftClipped) return false
  for await (const read of bam.reads()) if (read.flag & SUPPLEMENTARY && read.tag('MM') === undefined) return true
  return false
}

/** Whether no read of a BAM has an alias: each has no barcode, or the label of the kit. */
async function lacksAliases(bam: BamFile, kitName: string): Promise<boolean> {
  for await (const read of bam.reads()) {
    const label = `${read.tag('BC') ?? UNCLASSIFIED}`
    if (label !== UNCLASSIFIED && !label.startsWith(`${kitName}_`)) return false
  }
  return true
}

/** The numbers of the done batches that have a BAM which fits `test`. */
async function batchesWhere(
  work: WorkFolder,
  test: (bam: BamFile) => Promise<boolean>,
  signal: AbortSignal | undefined,
): Promise<number[]> {
  const batches = new Set<number>()
  for (const task of work.done()) {
    try {
      for (const path of bamsOf(work, task)) {
        const bam = await BamFile.open(nodeRuntime, path, { threads: 1, signal })
        if (await closingAfter(bam, () => test(bam))) batches.add(Number(task))
      }
    } catch (error) {
      // Joining the batches reports a damaged one, with what to do.
      if (!(error instanceof ModstreamError) || signal?.aborted) throw error
    }
  }
  return [...batches]
}

/** Formats ascending numbers as ranges, such as `1 to 3, 7`. */
function asRanges(numbers: readonly number[]): string {
  const ranges: { first: number; last: number }[] = []
  for (const number of numbers) {
    const range = ranges.at(-1)
    if (range?.last === number - 1) range.last = number
    else ranges.push({ first: number, last: number })
  }
  return ranges.map(({ first, last }) => (first === last ? `${first}` : `${first} to ${last}`)).join(', ')
}

const nameBatches = (numbers: readonly number[]): string =>
  `${numbers.length === 1 ? 'batch' : 'batches'} ${asRanges(numbers)}`

/** Warnings that name the done batches which lack something that they would have if they were basecalled now. */
export async function outdatedBatchWarnings(
  work: WorkFolder,
  { reference, mm2Options, kitName, sampleSheet }: Settings,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const warnings: string[] = []
  const withoutCalls = reference === undefined ? [] : await batchesWhere(work, lacksSupplementaryCalls, signal)
  if (withoutCalls.length > 0) {
    const options = mm2Options === undefined ? '' : ', with the same --mm2-opts'
    warnings.push(
      `The supplementary records of ${nameBatches(withoutCalls)} have no modification calls, since they were aligned without minimap2's -Y. Primary records have theirs. To give all records their calls, run modstream align -o NEW.bam ${reference} SAMPLE.bam${options}.`,
    )
  }
  const hasAliases = sampleSheet?.split('\n')[0].split(',').includes('alias')
  if (!hasAliases || !kitName?.includes('_')) return warnings
  const withoutAliases = await batchesWhere(work, bam => lacksAliases(bam, kitName), signal)
  if (withoutAliases.length > 0) {
    warnings.push(
      `Reads of ${nameBatches(withoutAliases)} have none of the sheet's aliases. Under earlier versions of modstream, dorado found none for a kit with an underscore in its name. If such a version began this run, basecall again into another --out-dir.`,
    )
  }
  return warnings
}
