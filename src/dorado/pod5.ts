import { checkOptionNames } from '../core/schema.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { type Pod5Summary, pod5ReadIds, summarisePod5 } from '../io/pod5/file.ts'
import { closingAfter, type Input, openSource } from '../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../io/source/options.ts'

/**
 * Returns a summary of a pod5 file: its number of reads, and its sequencing runs. Throws `truncated` for a file that
 * is still being written.
 *
 * @example
 * const { reads, runs } = await readPod5('reads.pod5')
 */
export async function readPod5(input: Input, options: InputOptions = {}): Promise<Pod5Summary> {
  checkOptionNames(options, INPUT_OPTIONS, 'readPod5')
  const source = await openSource(input, nodeRuntime, options)
  return closingAfter(source, () => summarisePod5(source))
}

/** The read ids of a pod5 file, as packed UUIDs of 16 bytes each. */
export async function readPod5Ids(path: string): Promise<Uint8Array> {
  const source = await openSource(path, nodeRuntime, {})
  return closingAfter(source, () => pod5ReadIds(source))
}
