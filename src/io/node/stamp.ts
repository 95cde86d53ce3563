import { fileURLToPath } from 'node:url'
import { statOf } from './output-files.ts'

/** Differs once a file has changed. It may be named by a file: URL, as any input may. */
export function fileStamp(name: string): string {
  const stats = statOf(name.startsWith('file://') ? fileURLToPath(name) : name)
  return `${stats?.size} ${stats?.mtimeMs}`
}
