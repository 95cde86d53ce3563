import { availableParallelism } from 'node:os'
import type { Runtime } from '../runtime.ts'
import { openPath } from './file-source.ts'
import { gunzip, inflate, inflateAside } from './zlib.ts'

export const nodeRuntime: Runtime = { inflate, inflateAside, gunzip, openPath, cores: availableParallelism }
