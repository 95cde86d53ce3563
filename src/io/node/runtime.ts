import { availableParallelism } from 'node:os'
import { setImmediate } from 'node:timers/promises'
import type { Runtime } from '../runtime.ts'
import { openPath } from './file-source.ts'
import { gunzip, inflate, inflateAside } from './zlib.ts'

export const nodeRuntime: Runtime = {
  inflate,
  inflateAside,
  pause: () => setImmediate(),
  gunzip,
  openPath,
  cores: availableParallelism,
}
