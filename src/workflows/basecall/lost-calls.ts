import { readGroupsOf } from '../../dorado/read-groups.ts'
import { BamFile } from '../../io/bam/file.ts'
import { SUPPLEMENTARY } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import { ModstreamError } from '../../io/errors.ts'
import type { Header } from '../../io/genome/header.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter } from '../../io/source/open.ts'
import type { WorkFolder } from '../executors/work-folder.ts'
import { bamsOf } from './assemble.ts'
import type { Settings } from './records.ts'

// A work folder may hold batches that were aligned without minimap2's -Y, whose supplementary records have no MM or ML.

function mayLackCalls(header: Header): boolean {
  const hasCalls = [...readGroupsOf(header).values()].some(({ described }) => described.modbase_models)
  const isSoftClipped = headerLines(header, 'PG').some(({ CL = '' }) => /[\s"]-Y([\s"]|$)/.test(CL))
  return hasCalls && !isSoftClipped
}

async function lacksCalls(path: string, signal: AbortSignal | undefined): Promise<boolean> {
  try {
    const bam = await BamFile.open(nodeRuntime, path, { threads: 1, signal })
    return await closingAfter(bam, async () => {
      if (!mayLackCalls(bam.header)) return false
      for await (const read of bam.reads()) if (read.flag & SUPPLEMENTARY && read.tag('MM') === undefined) return true
      return false
    })
  } catch (error) {
    // Joining the batches reports a damaged one, with what to do.
    if (error instanceof ModstreamError && !signal?.aborted) return false
    throw error
  }
}

/** Such as `1 to 3, 7`, of ascending numbers. */
function asRanges(numbers: readonly number[]): string {
  const ranges: { first: number; last: number }[] = []
  for (const number of numbers) {
    const range = ranges.at(-1)
    if (range?.last === number - 1) range.last = number
    else ranges.push({ first: number, last: number })
  }
  return ranges.map(({ first, last }) => (first === last ? `${first}` : `${first} to ${last}`)).join(', ')
}

/** A warning that names the done batches whose supplementary records lack their reads' calls, if there are any. */
export async function lostCallWarnings(
  work: WorkFolder,
  { reference, mm2Options }: Settings,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  if (reference === undefined) return []
  const batches: number[] = []
  for (const task of work.done()) {
    for (const path of bamsOf(work, task)) {
      if (!(await lacksCalls(path, signal))) continue
      batches.push(Number(task))
      break
    }
  }
  if (batches.length === 0) return []
  const which = `${batches.length === 1 ? 'batch' : 'batches'} ${asRanges(batches)}`
  const options = mm2Options === undefined ? '' : ', with the same --mm2-opts'
  return [
    `The supplementary records of ${which} have no modification calls, since they were aligned without minimap2's -Y. Primary records have theirs. To give all records their calls, run modstream align -o NEW.bam ${reference} SAMPLE.bam${options}.`,
  ]
}
