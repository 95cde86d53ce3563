import { randomBytes } from 'node:crypto'
import {
  closeSync,
  constants,
  copyFileSync,
  fsyncSync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { hasCode, ModstreamError, messageOf } from '../../core/errors.ts'
import type { Check } from '../../core/schema.ts'
import { explaining, systemCode } from './system-error.ts'

// Small JSON files that other processes, on other machines, read while they are being replaced.

/** Sorts by time. */
export const uniqueName = (): string => `${Date.now().toString(36)}-${randomBytes(4).toString('hex')}`

/** Waits until a file's content, or a folder's list of names, would survive a power cut. */
export function flush(path: string): void {
  try {
    const descriptor = openSync(path, 'r')
    try {
      fsyncSync(descriptor)
    } finally {
      closeSync(descriptor)
    }
  } catch (error) {
    // Some file systems cannot do it for a folder.
    if (!['EINVAL', 'EPERM', 'EISDIR', 'ENOTSUP'].includes(systemCode(error) ?? '')) throw error
  }
}

export interface StoreOptions {
  /** Leave a file that is there as it is. */
  once?: boolean
  /** Its loss in a power cut would cost nothing. */
  fleeting?: boolean
}

/** Where there are no hard links, as on exFAT, a reader may meet the file a moment before its content. */
function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to)
  } catch (error) {
    if (systemCode(error) === 'EEXIST') throw error
    copyFileSync(from, to, constants.COPYFILE_EXCL)
  }
}

/** Puts the file in place in one step. Returns false if it was to be written once, and had been. */
export function store(path: string, value: unknown, { once, fleeting }: StoreOptions = {}): boolean {
  const temporary = join(dirname(path), `.${basename(path)}.${uniqueName()}`)
  return explaining(path, () => {
    try {
      writeFileSync(temporary, `${JSON.stringify(value)}\n`)
      if (!fleeting) flush(temporary)
      if (once) linkOrCopy(temporary, path)
      else renameSync(temporary, path)
      return true
    } catch (error) {
      if (systemCode(error) !== 'EEXIST') throw error
      return false
    } finally {
      rmSync(temporary, { force: true })
    }
  })
}

/** Undefined if there is no such file. */
export function load<Value>(path: string, check: Check<Value>): Value | undefined {
  try {
    return check(JSON.parse(explaining(path, () => readFileSync(path, 'utf8'))), '')
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined
    if (hasCode(error, 'io', 'conflict')) throw error
    throw new ModstreamError('corrupt', `this record is damaged (${messageOf(error).replace(/\.$/, '')})`, {
      file: path,
    })
  }
}

/** Those that are whole, in order; none if there is no such folder. */
export function namesIn(folder: string): string[] {
  try {
    return explaining(folder, () => readdirSync(folder))
      .filter(name => !name.startsWith('.'))
      .sort()
  } catch (error) {
    if (hasCode(error, 'not-found')) return []
    throw error
  }
}
