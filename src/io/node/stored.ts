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
import { systemCode, withFileErrors } from './system-error.ts'

// Stores and loads small JSON files. Processes on other machines may read one while it is being replaced, so each is
// written under a hidden temporary name and then renamed.

/** Makes a random name that starts with the time, so that later names sort after earlier ones. */
export const uniqueName = (): string => `${Date.now().toString(36)}-${randomBytes(4).toString('hex')}`

/** Waits until a file's content, or a folder's list of names, would survive a power cut. */
export function flushToDisk(path: string): void {
  try {
    const descriptor = openSync(path, 'r')
    try {
      fsyncSync(descriptor)
    } finally {
      closeSync(descriptor)
    }
  } catch (error) {
    // Some file systems cannot flush a folder.
    if (!['EINVAL', 'EPERM', 'EISDIR', 'ENOTSUP'].includes(systemCode(error) ?? '')) throw error
  }
}

export interface StoreOptions {
  /** If the file exists already, leave it as it is. */
  once?: boolean
  /** Do not wait for the disk, because losing this file in a power cut would do no harm. */
  skipFlush?: boolean
}

/**
 * Creates `to`, or throws EEXIST. A hard link does that in one step. On a file system without hard links, such as
 * exFAT, the file is copied, and a reader may briefly see it incomplete.
 */
function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to)
  } catch (error) {
    if (systemCode(error) === 'EEXIST') throw error
    copyFileSync(from, to, constants.COPYFILE_EXCL)
  }
}

/** Writes `value` as JSON, replacing the file in one step. Returns false if `once` is set and the file exists. */
export function storeJson(path: string, value: unknown, { once, skipFlush }: StoreOptions = {}): boolean {
  const temporary = join(dirname(path), `.${basename(path)}.${uniqueName()}`)
  return withFileErrors(path, () => {
    try {
      writeFileSync(temporary, `${JSON.stringify(value)}\n`)
      if (!skipFlush) flushToDisk(temporary)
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

/** Reads a stored file and checks its content. Returns undefined if there is no such file. */
export function loadJson<Value>(path: string, check: Check<Value>): Value | undefined {
  try {
    return check(JSON.parse(withFileErrors(path, () => readFileSync(path, 'utf8'))), '')
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined
    if (hasCode(error, 'io', 'conflict')) throw error
    throw new ModstreamError('corrupt', `this record is damaged (${messageOf(error).replace(/\.$/, '')})`, {
      file: path,
    })
  }
}

/** Lists a folder's names in order, without hidden (unfinished) files. A missing folder gives an empty list. */
export function namesIn(folder: string): string[] {
  try {
    return withFileErrors(folder, () => readdirSync(folder))
      .filter(name => !name.startsWith('.'))
      .sort()
  } catch (error) {
    if (hasCode(error, 'not-found')) return []
    throw error
  }
}
