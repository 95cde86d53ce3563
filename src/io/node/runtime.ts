// The parts of input and output that need Node. Start with `nodeRuntime` here, which gives the portable code local files
// (file-source.ts) and zlib (zlib.ts). output-files.ts and sink.ts write files, stored.ts keeps small JSON records, and
// program.ts runs other programs.

import { setImmediate } from 'node:timers/promises'
import type { Runtime } from '../runtime.ts'
import { openPath } from './file-source.ts'
import { defaultThreads } from './threads/default-threads.ts'
import { gunzip, inflate, inflateAsync } from './zlib.ts'

/** The runtime that the commands, and the library in Node, use. */
export const nodeRuntime: Runtime = {
  inflate,
  inflateAsync,
  pause: () => setImmediate(),
  gunzip,
  openPath,
  cores: defaultThreads,
}
