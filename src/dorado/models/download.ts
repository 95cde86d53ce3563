import { mkdtempSync, renameSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { isFolder, makeFolder, removeTree } from '../../io/node/folders.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import type { DownloadOptions, LaunchOptions } from '../options.ts'
import { absolutePath, commandLine, MODELS_DIRECTORY_SINCE } from '../process/arguments.ts'
import { DoradoProcess } from '../process/dorado-process.ts'
import { type Installation, isAtLeast } from '../process/version.ts'
import { namesNeedingFolders } from './names.ts'

/** Runs `dorado download` for a model and its modification models. */
export async function downloadWithDorado(dorado: Installation, options: DownloadOptions): Promise<void> {
  const { model, modelsDirectory, data } = options
  const folderFlag = isAtLeast(dorado.version, MODELS_DIRECTORY_SINCE) ? '--models-directory' : '--directory'
  // A dorado that does not basecall by full names also downloads only one of them at a time.
  const names = namesNeedingFolders(dorado.version, model)
  for (const name of names.length > 0 ? names : [model]) {
    const flags = {
      '--model': name,
      [folderFlag]: resolve(modelsDirectory),
      '--data': absolutePath(data),
      '--recursive': data !== undefined && isFolder(data),
    }
    const args = commandLine(dorado.version, 'download', [], flags, options.args)
    makeFolder(modelsDirectory)
    await new DoradoProcess(dorado, args, options).finish()
  }
}

/** A new hidden folder inside `parent`, unless that cannot be written to. */
function tryFolderIn(parent: string): string | undefined {
  try {
    return mkdtempSync(join(parent, '.download-'))
  } catch {
    return undefined
  }
}

/**
 * Downloads the model that `path` is named after, unless it is there, and returns its folder. That is in `scratch` if
 * `path` cannot be written to. The folder appears only once it is whole, since other jobs may be looking for it.
 */
export async function ensureModel(
  dorado: Installation,
  path: string,
  scratch: string,
  { signal, onLog }: LaunchOptions,
): Promise<string> {
  const model = basename(path)
  const existing = [path, join(scratch, model)].find(isFolder)
  if (existing !== undefined) return existing
  const temporary = tryFolderIn(dirname(path))
  if (temporary === undefined) {
    await downloadWithDorado(dorado, { model, modelsDirectory: scratch, signal, onLog })
    return join(scratch, model)
  }
  try {
    await downloadWithDorado(dorado, { model, modelsDirectory: temporary, signal, onLog })
    withFileErrors(path, () => renameSync(join(temporary, model), path))
  } catch (error) {
    const hasAnotherJobFetchedIt = isFolder(path)
    if (!hasAnotherJobFetchedIt) throw error
  } finally {
    removeTree(temporary)
  }
  return path
}
