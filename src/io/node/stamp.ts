import { fileURLToPath } from 'node:url'
import { statOf } from './output-files.ts'

/** A file's size and modification time as text, for noticing that it has changed. `name` may be a file: URL. */
export function fileStamp(name: string): string {
  const stats = statOf(name.startsWith('file://') ? fileURLToPath(name) : name)
  return `${stats?.size} ${stats?.mtimeMs}`
}
