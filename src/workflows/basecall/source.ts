import { readdirSync, statSync } from 'node:fs'
import { basename, dirname, join, relative, resolve, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { SetAside } from '../../executors/records.ts'
import { endingIn, entriesUnder, isFolder } from '../../io/node/folders.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { explaining } from '../../io/node/system-error.ts'

/** What one look at the sequencer's folder shows. */
export interface Look {
  /** The wanted files on this machine, finished or not. */
  files: string[]
  /** Those that are elsewhere, and could not be brought here. */
  unavailable: SetAside[]
  /** Differs if any file has changed since the last look: a copy may grow under a hidden name. */
  stamp: string
  /** MinKNOW has ended every run that has files here. */
  isFinal: boolean
  /** Files are being brought here, so the next look should follow at once. */
  hasMore?: boolean
  /** Which dorado no longer reads. */
  fast5: number
}

export type Source = (signal: AbortSignal | undefined) => Promise<Look>

export const isPod5 = (path: string): boolean => !path.endsWith('/') && endingIn('pod5')(basename(path))
export const countFast5 = (paths: readonly string[]): number =>
  paths.filter(path => endingIn('fast5')(basename(path))).length
const isFinalSummary = (path: string): boolean => /^final_summary.*\.txt$/.test(basename(path))

/** As MinKNOW names them: `pod5`, `pod5_pass`. */
export const isPod5Folder = (path: string): boolean => basename(path).startsWith('pod5')

/** By paths relative to the watched folder: those of its files, and its pod5 folders, of which a new run's is empty. */
export function isFinal(files: readonly string[], pod5Folders: readonly string[], wanted = isPod5): boolean {
  const ended = files.filter(isFinalSummary).map(dirname)
  const hasEnded = (path: string): boolean =>
    ended.some(folder => folder === '.' || folder === '..' || path.startsWith(folder + sep))
  return ended.length > 0 && [...files.filter(wanted), ...pod5Folders].every(hasEnded)
}

/** MinKNOW writes its summary beside its folders of pod5 files and reads. Beside any other folder, it is another run's. */
function namesBeside(folder: string): string[] {
  try {
    return isPod5Folder(folder) || /^(fastq|bam)_pass$/.test(basename(folder)) ? readdirSync(dirname(folder)) : []
  } catch {
    // It is not the user's to read, and then the idle time ends the watch.
    return []
  }
}

/** What lies in `outDir` is no input, and its changes are no sign of the sequencer's life. */
export function localSource(given: string, outDir: string, wanted = isPod5): Source {
  const root = resolve(given)
  const own = resolve(outDir)
  return async () => {
    explaining(given, () => statSync(root))
    if (!isFolder(root)) return { files: [root], unavailable: [], stamp: '', isFinal: true, fast5: 0 }
    const isOwn = (path: string): boolean => path.startsWith(own + sep) && own.startsWith(root + sep)
    const entries = explaining(given, () => entriesUnder(root)).filter(({ path }) => !isOwn(path))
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

export interface WatchOptions {
  watch: boolean
  idleTimeout: number
  pollInterval: number
  signal: AbortSignal
  onNotice(notice: Notice): void
  /** Whether some file may yet be finished. */
  isWaitedFor(): boolean
}

/** After the final summary: quiet looks before the end, and more of them while a file is unfinished. */
const QUIET_LOOKS = 1
const PATIENT_LOOKS = 4

/** The looks after the `first`, until there is no more to wait for. Throws if the source is out of reach by then. */
export async function* furtherLooks(source: Source, first: Look, options: WatchOptions): AsyncIterable<Look> {
  const { watch, idleTimeout, pollInterval, signal, onNotice } = options
  let last = first
  let changedAt = performance.now()
  let quiet = 0
  let failure: ModstreamError | undefined
  const end = (message: string): void => onNotice({ level: 'info', message: `${message}, so watching ends.` })
  for (;;) {
    if (!last.hasMore || failure) {
      const idle = (performance.now() - changedAt) / 1000
      if (failure && (!watch || idle >= idleTimeout)) throw failure
      if (!watch) return
      if (last.isFinal && quiet >= (options.isWaitedFor() ? PATIENT_LOOKS : QUIET_LOOKS)) {
        return end("MinKNOW's final summary is there")
      }
      if (idle >= idleTimeout && quiet > 0) return end(`Nothing has changed for ${idleTimeout} s`)
      await sleep(1000 * Math.min(pollInterval, idleTimeout), undefined, { signal })
    }
    try {
      const look = await source(signal)
      quiet = look.stamp === last.stamp && !last.hasMore ? quiet + 1 : 0
      if (quiet === 0) changedAt = performance.now()
      ;[last, failure] = [look, undefined]
    } catch (error) {
      if (!(error instanceof ModstreamError) || signal.aborted) throw error
      if (watch && !failure) {
        onNotice({ level: 'warning', message: `${error.message} It is tried again until the idle time has passed.` })
      }
      ;[failure, quiet] = [error, 0]
      continue
    }
    yield last
  }
}
