import { refuseUnknown } from '../core/known-options.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { type Pod5Summary, pod5ReadIds, summarisePod5 } from '../io/pod5/file.ts'
import { closingAfter, type Input, openSource } from '../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../io/source/options.ts'

/** What a pod5 file holds. Throws `truncated` for one that is still being written. */
export async function readPod5(input: Input, options: InputOptions = {}): Promise<Pod5Summary> {
  refuseUnknown(options, INPUT_OPTIONS, 'readPod5')
  const source = await openSource(input, nodeRuntime, options)
  return closingAfter(source, () => summarisePod5(source))
}

export async function readPod5Ids(path: string): Promise<Uint8Array> {
  const source = await openSource(path, nodeRuntime, {})
  return closingAfter(source, () => pod5ReadIds(source))
}
