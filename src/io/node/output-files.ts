import {
  closeSync,
  fstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { bgzipped, DEFAULT_TEXT_LEVEL } from './bgzip.ts'
import { fileSink, type Sink, standardOutput } from './sink.ts'
import { withFileErrors } from './system-error.ts'

/** Files beyond this number are reopened for each write, since there can be more partitions than file descriptors. */
const MAX_KEPT_OPEN = 64
/** The signals that ask a process to end, and after which it cleans up. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/** Whether an output's name asks for compression. */
export const isCompressed = (name: string): boolean => /\.b?gz$/i.test(name)

/** Whether an output's name, or the lack of one, means standard output. */
export const isStdout = (name: string | undefined): name is undefined =>
  name === undefined || name === '-' || name === '/dev/stdout'

/** Returns the file system's details of a path (`-` is standard input), or undefined if they cannot be read. */
export function statOf(path: string): Stats | undefined {
  try {
    return path === '-' ? fstatSync(0) : statSync(path)
  } catch {
    return undefined
  }
}

/**
 * Chooses the folder for large temporary files. It is the output's folder if the output is a regular file, because the
 * system's temporary folder is often small, or is kept in memory.
 */
export function temporaryFolderFor(output: string | undefined): string {
  if (isStdout(output)) return tmpdir()
  const existing = statOf(output)
  return existing && !existing.isFile() ? tmpdir() : dirname(output)
}

/** Steps through which an output's bytes pass. Each wraps the sink that comes after it, and must end that sink. */
export interface OutputFilters {
  beforeCompression?(next: Sink): Sink
  afterCompression?(next: Sink): Sink
}

/** The outputs of one run. Files are written under temporary names, and appear only once all of them are whole. */
export class OutputFiles {
  private readonly inputs: Stats[]
  private readonly threads: number
  /** For outputs whose names end in .gz. */
  private readonly gzipLevel: number
  private readonly sinks: Sink[] = []
  private readonly targets = new Set<string>()
  private readonly renames: (() => void)[] = []
  /** Steps that remove what the run has made, the latest first. */
  private readonly undoSteps: (() => void)[] = []
  /** Steps that follow the run, whether it succeeds or fails. */
  private readonly finalSteps: (() => void)[] = []
  private isWatchingSignals = false

  /** `inputs` are the paths that the run reads. `create` refuses to overwrite any of them. */
  constructor(inputs: readonly string[], threads: number, gzipLevel = DEFAULT_TEXT_LEVEL) {
    this.gzipLevel = gzipLevel
    this.inputs = inputs.flatMap(path => statOf(path) ?? [])
    this.threads = threads
  }

  /** Runs `work`, and then gives its files their final names. If it throws, or a signal arrives, they are removed. */
  async transact<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await work()
      // Ending a sink may add another, for its index, which this loop then reaches too.
      for (const sink of this.sinks) await sink.end()
      for (const rename of this.renames) rename()
      this.undoSteps.length = 0
      return result
    } finally {
      this.cleanUp()
    }
  }

  /** Makes a folder and any missing parents. The new folders are removed again if the run fails. */
  makeFolder(path: string): void {
    this.watchSignals()
    const topNewFolder = withFileErrors(path, () => mkdirSync(resolve(path), { recursive: true }))
    this.undoSteps.unshift(() => {
      if (!topNewFolder) return
      let folder = resolve(path)
      while (folder.length >= topNewFolder.length) {
        rmdirSync(folder)
        folder = dirname(folder)
      }
    })
  }

  /** Makes a temporary folder inside `parent`. It is removed after the run, whether that succeeds or fails. */
  scratchFolder(parent: string): string {
    this.watchSignals()
    const folder = withFileErrors(parent, () => mkdtempSync(join(parent, 'modstream-')))
    this.afterwards(() => rmSync(folder, { recursive: true }))
    return folder
  }

  /** Calls `step` after the run, whether that succeeds or fails. */
  afterwards(step: () => void): void {
    this.finalSteps.push(step)
  }

  /** Opens an output, which is stdout if there is no name. It is bgzipped if `level` is set or its name ends in .gz. */
  create(
    name: string | undefined,
    level = isCompressed(name ?? '') ? this.gzipLevel : undefined,
    { beforeCompression, afterCompression }: OutputFilters = {},
  ): Sink {
    let sink = isStdout(name) ? standardOutput() : this.createFile(name)
    if (afterCompression) sink = afterCompression(sink)
    if (level !== undefined) sink = bgzipped(sink, this.threads, level)
    if (beforeCompression) sink = beforeCompression(sink)
    this.sinks.push(sink)
    return sink
  }

  /** Throws if writing to `name` would overwrite an input, or another output of this run. */
  private refuseOverwrite(name: string, existing: Stats | undefined): void {
    const isInput =
      existing?.isFile() && this.inputs.some(({ dev, ino }) => dev === existing.dev && ino === existing.ino)
    if (isInput || this.targets.has(resolve(name))) {
      const problem = isInput ? 'the output would overwrite an input' : 'two outputs have this name'
      throw new ModstreamError('bad-option', problem, {
        file: name,
        remedy: `Choose another name${isInput ? ', outside any folder that is an input' : ''}.`,
      })
    }
  }

  private createFile(name: string): Sink {
    const existing = statOf(name)
    this.refuseOverwrite(name, existing)
    // A device or a named pipe is written directly.
    if (existing && !existing.isFile()) {
      const descriptor = withFileErrors(name, () => openSync(name, 'w'))
      return fileSink(name, name, descriptor)
    }
    this.targets.add(resolve(name))
    this.watchSignals()
    // If the name is a symbolic link, the file that it points to is replaced, and the link stays.
    const target = existing ? withFileErrors(name, () => realpathSync(name)) : name
    const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`
    const temporary = join(dirname(target), `.${basename(target).slice(0, 64)}.${unique}.tmp`)
    const descriptor = withFileErrors(name, () => openSync(temporary, 'wx', existing?.mode))
    this.undoSteps.unshift(() => rmSync(temporary))
    this.renames.push(() => withFileErrors(name, () => renameSync(temporary, target)))
    if (this.renames.length <= MAX_KEPT_OPEN) return fileSink(name, temporary, descriptor)
    closeSync(descriptor)
    return fileSink(name, temporary)
  }

  private cleanUp(): void {
    const finalSteps = this.finalSteps.splice(0)
    const undoSteps = this.undoSteps.splice(0)
    for (const step of [...finalSteps, ...undoSteps]) {
      try {
        step()
      } catch {
        // An error in cleaning up must not hide the error that made the run fail.
      }
    }
    for (const signal of STOP_SIGNALS) process.off(signal, this.onSignal)
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.cleanUp()
    process.kill(process.pid, signal)
  }

  /** Called only once there is something to remove. Without a handler, a signal can end even a blocked process. */
  private watchSignals(): void {
    if (this.isWatchingSignals) return
    for (const signal of STOP_SIGNALS) process.on(signal, this.onSignal)
    this.isWatchingSignals = true
  }
}

/** Makes text from data safe as part of a file name, by percent-encoding. Different texts give different names. */
export function safeName(text: string): string {
  const percentEncode = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`
  if (text === '') return '%'
  // A leading dot is encoded too, since it would hide the file or name a parent folder.
  return text.replace(/^[.]|[^A-Za-z0-9_.,+=@-]/gu, character =>
    Array.from(Buffer.from(character), percentEncode).join(''),
  )
}
