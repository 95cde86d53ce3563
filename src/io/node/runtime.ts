// The parts of input and output that need Node. Start with `nodeRuntime` here, which gives the portable code local files
// (file-source.ts) and zlib (zlib.ts). output-files.ts and sink.ts write files, stored.ts keeps small JSON records, and
// program.ts runs other programs. network/ finds the credentials and the proxy for a URL.

import { setImmediate } from 'node:timers/promises'
import { isCommandLine } from '../../core/option-spelling.ts'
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
  async withEnvironment(url, options, open) {
    // A program that calls the library says for itself which credentials and which `fetch` to use.
    if (!options.usesEnvironment && !isCommandLine()) return open(options)
    const { openWithEnvironment } = await import('./network/open-url.ts')
    return openWithEnvironment(url, options, open, process.env, nodeRuntime)
  },
  cores: defaultThreads,
}
