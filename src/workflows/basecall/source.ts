import { readdirSync, statSync } from 'node:fs'
import { basename, dirname, join, relative, resolve, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { SetAside } from '../../executors/records.ts'
import { entriesUnder, hasExtension, isFolder } from '../../io/node/folders.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { withFileErrors } from '../../io/node/system-error.ts'

/** The result of one scan of the sequencer's folder. */
export interface FolderScan {
  /** The wanted files on this machine, finished or not. */
  files: string[]
  /** The remote files that could not be copied here. */
  unavailable: SetAside[]
  /**
   * Differs from the last scan if any file has changed. All files count, since a copy may grow under a hidden name.
   */
  stamp: string
  /** True once MinKNOW has ended every run that has files here. */
  isFinal: boolean
  /** True if more remote files wait to be copied, so the next scan should follow at once. */
  hasMore?: boolean
  /** The number of fast5 files, which dorado no longer reads. */
  fast5: number
}

/** Scans the sequencer's folder once. */
export type Source = (signal: AbortSignal | undefined) => Promise<FolderScan>

export const isPod5 = (path: string): boolean => !path.endsWith('/') && hasExtension('pod5')(basename(path))
export const countFast5 = (paths: readonly string[]): number =>
  paths.filter(path => hasExtension('fast5')(basename(path))).length
const isFinalSummary = (path: string): boolean => /^final_summary.*\.txt$/.test(basename(path))

/** Whether this is named like a MinKNOW folder of pod5 files: `pod5`, `pod5_pass`. */
export const isPod5Folder = (path: string): boolean => basename(path).startsWith('pod5')

/**
 * Whether every wanted file and pod5 folder belongs to a run that has its final summary. The paths are relative to the
 * watched folder. Folders count because a new run's is still empty.
 */
export function isFinal(files: readonly string[], pod5Folders: readonly string[], wanted = isPod5): boolean {
  const endedFolders = files.filter(isFinalSummary).map(dirname)
  const hasEnded = (path: string): boolean =>
    endedFolders.some(folder => folder === '.' || folder === '..' || path.startsWith(folder + sep))
  return endedFolders.length > 0 && [...files.filter(wanted), ...pod5Folders].every(hasEnded)
}

/**
 * The names in the parent folder, if `folder` is one of MinKNOW's folders of pod5 files or reads. MinKNOW writes its
 * summary there. Beside any other folder, a summary belongs to another run.
 */
function namesBeside(folder: string): string[] {
  try {
    return isPod5Folder(folder) || /^(fastq|bam)_pass$/.test(basename(folder)) ? readdirSync(dirname(folder)) : []
  } catch {
    // The user may not be allowed to read the parent folder. The idle timeout then ends the watch.
    return []
  }
}

/**
 * A source that scans a folder on this machine. Files in `outDir` are ignored: they are not input, and their changes
 * do not show that the sequencer is running.
 */
export function localSource(inputPath: string, outDir: string, wanted = isPod5): Source {
  const root = resolve(inputPath)
  const outputFolder = resolve(outDir)
  return async () => {
    withFileErrors(inputPath, () => statSync(root))
    if (!isFolder(root)) return { files: [root], unavailable: [], stamp: '', isFinal: true, fast5: 0 }
    const isOutput = (path: string): boolean =>
      path.startsWith(outputFolder + sep) && outputFolder.startsWith(root + sep)
    const entries = withFileErrors(inputPath, () => entriesUnder(root)).filter(({ path }) => !isOutput(path))
    const paths = entries.flatMap(({ path, isFolder }) => (isFolder ? [] : [path]))
    const folders = entries.flatMap(({ path, isFolder }) =>
      isFolder && isPod5Folder(path) ? [relative(root, path)] : [],
    )
    const names = [
      ...paths.map(path => relative(root, path)),
      ...namesBeside(root)
        .filter(isFinalSummary)
        .map(name => join('..', name)),
    ]
    const stamp = paths.map(path => `${path} ${fileStamp(path)}`).join('\n')
    return {
      files: paths.filter(wanted),
      unavailable: [],
      stamp,
      isFinal: isFinal(names, folders, wanted),
      fast5: countFast5(paths),
    }
  }
}

/** When to scan again, and when to stop. Times are in seconds. */
export interface WatchOptions {
  watch: boolean
  idleTimeout: number
  pollInterval: number
  signal: AbortSignal
  onNotice(notice: Notice): void
  /** Whether some file may yet be finished. */
  hasUnfinishedFiles(): boolean
}

/** Once the final summary is there, watching ends after this many scans without a change. */
const SCANS_AFTER_SUMMARY = 1
/** It takes more of them while a file is unfinished. */
const SCANS_FOR_UNFINISHED_FILE = 4

/**
 * Yields the scans after the first, until there is nothing more to wait for. Throws if the source is unreachable at
 * that point.
 */
export async function* laterScans(
  source: Source,
  firstScan: FolderScan,
  options: WatchOptions,
): AsyncIterable<FolderScan> {
  const { watch, idleTimeout, pollInterval, signal, onNotice } = options
  let lastScan = firstScan
  let changedAt = performance.now()
  let unchangedScans = 0
  let failure: ModstreamError | undefined
  const reportEnd = (message: string): void => onNotice({ level: 'info', message: `${message}, so watching ends.` })
  while (true) {
    if (!lastScan.hasMore || failure) {
      const idleSeconds = (performance.now() - changedAt) / 1000
      if (failure && (!watch || idleSeconds >= idleTimeout)) throw failure
      if (!watch) return
      const scansNeeded = options.hasUnfinishedFiles() ? SCANS_FOR_UNFINISHED_FILE : SCANS_AFTER_SUMMARY
      if (lastScan.isFinal && unchangedScans >= scansNeeded) return reportEnd("MinKNOW's final summary is there")
      if (idleSeconds >= idleTimeout && unchangedScans > 0) return reportEnd(`Nothing has changed for ${idleTimeout} s`)
      await sleep(1000 * Math.min(pollInterval, idleTimeout), undefined, { signal })
    }
    try {
      const scan = await source(signal)
      unchangedScans = scan.stamp === lastScan.stamp && !lastScan.hasMore ? unchangedScans + 1 : 0
      if (unchangedScans === 0) changedAt = performance.now()
      lastScan = scan
      failure = undefined
    } catch (error) {
      if (!(error instanceof ModstreamError) || signal.aborted) throw error
      if (watch && !failure) {
        onNotice({ level: 'warning', message: `${error.message} It is tried again until the idle time has passed.` })
      }
      failure = error
      unchangedScans = 0
      continue
    }
    yield lastScan
  }
}
