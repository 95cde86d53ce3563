// The build puts this file in place of unzip.js of @gmod/bgzf-filehandle, which would bring a second inflater, pako,
// into every bundle. See scripts/bundle.js.

import { blocksIn, inflatedSize } from '../bgzf/block.ts'
import { inflate } from '../portable/inflate.ts'

/** Inflates a whole BGZF file. @gmod/bam calls this for a CSI, which has been checked for damage by then. */
export function unzip(file: Uint8Array): Promise<Uint8Array> {
  let size = 0
  for (const [, end] of blocksIn(file)) size += inflatedSize(file, end)
  return inflate(file, size)
}
