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
import { bgzipped, DEFAULT_LEVEL } from './bgzip.ts'
import { fileSink, type Sink, standardOutput } from './sink.ts'
import { explaining } from './system-error.ts'

/** Files past this many are opened anew for each write: there can be more partitions than descriptors. */
const MAX_KEPT_OPEN = 64
export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

export const isCompressed = (name: string): boolean => /\.b?gz$/i.test(name)
export const isStdout = (name: string | undefined): name is undefined =>
  name === undefined || name === '-' || name === '/dev/stdout'

export function statOf(path: string): Stats | undefined {
  try {
    return path === '-' ? fstatSync(0) : statSync(path)
  } catch {
    return undefined
  }
}

/** Where large temporary files go: beside the output, since a system's own folder for them is often small, or is memory. */
export const roomBeside = (output: string | undefined): string =>
  !isStdout(output) && statOf(output)?.isFile() !== false ? dirname(output) : tmpdir()

/** The outputs of one run. Files are written under temporary names, and appear only once all of them are whole. */
export class OutputFiles {
  private readonly inputs: Stats[]
  private readonly threads: number
  private readonly sinks: Sink[] = []
  private readonly targets = new Set<string>()
  private readonly renames: (() => void)[] = []
  /** Steps that remove what the run has made, the latest first. */
  private readonly undo: (() => void)[] = []
  private readonly scratch: string[] = []
  private watching = false

  /** No output may be one of `inputs`. */
  constructor(inputs: readonly string[], threads: number) {
    this.inputs = inputs.flatMap(path => statOf(path) ?? [])
    this.threads = threads
  }

  /** Runs `work`, and then puts its files in place. If it throws, or a signal ends the process, none is left. */
  async transact<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await work()
      for (const sink of this.sinks) await sink.end()
      for (const rename of this.renames) rename()
      this.undo.length = 0
      return result
    } finally {
      this.cleanUp()
    }
  }

  makeFolder(path: string): void {
    this.watchSignals()
    const first = explaining(path, () => mkdirSync(resolve(path), { recursive: true }))
    this.undo.unshift(() => {
      for (let made = resolve(path); first && made.length >= first.length; made = dirname(made)) rmdirSync(made)
    })
  }

  /** A folder inside `parent` that is gone after the run, however that ends. */
  scratchFolder(parent: string): string {
    this.watchSignals()
    this.scratch.push(explaining(parent, () => mkdtempSync(join(parent, 'modstream-'))))
    return this.scratch[this.scratch.length - 1]
  }

  /** Without a name it is stdout. With a `level` it is bgzipped, as it is by default if its name ends in .gz. */
  create(name: string | undefined, level = isCompressed(name ?? '') ? DEFAULT_LEVEL : undefined): Sink {
    const plain = isStdout(name) ? standardOutput() : this.createFile(name)
    const sink = level === undefined ? plain : bgzipped(plain, this.threads, level)
    this.sinks.push(sink)
    return sink
  }

  private createFile(name: string): Sink {
    const existing = statOf(name)
    const isInput =
      existing?.isFile() && this.inputs.some(({ dev, ino }) => dev === existing.dev && ino === existing.ino)
    if (isInput || this.targets.has(resolve(name))) {
      const problem = isInput ? 'the output would overwrite an input' : 'two outputs have this name'
      throw new ModstreamError('bad-option', problem, {
        file: name,
        remedy: `Choose another name${isInput ? ', outside any folder that is an input' : ''}.`,
      })
    }
    // A device or a named pipe is written directly.
    if (existing && !existing.isFile())
      return fileSink(
        name,
        name,
        explaining(name, () => openSync(name, 'w')),
      )
    this.targets.add(resolve(name))
    this.watchSignals()
    const target = existing ? explaining(name, () => realpathSync(name)) : name
    const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`
    const temporary = join(dirname(target), `.${basename(target).slice(0, 64)}.${unique}.tmp`)
    const descriptor = explaining(name, () => openSync(temporary, 'wx', existing?.mode))
    this.undo.unshift(() => rmSync(temporary))
    this.renames.push(() => explaining(name, () => renameSync(temporary, target)))
    if (this.renames.length <= MAX_KEPT_OPEN) return fileSink(name, temporary, descriptor)
    closeSync(descriptor)
    return fileSink(name, temporary)
  }

  private cleanUp(): void {
    for (const step of [
      ...this.scratch.splice(0).map(path => () => rmSync(path, { recursive: true })),
      ...this.undo.splice(0),
    ]) {
      try {
        step()
      } catch {
        // Any failure that led here is the one to report.
      }
    }
    for (const signal of SIGNALS) process.off(signal, this.onSignal)
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.cleanUp()
    process.kill(process.pid, signal)
  }

  /** Only once there is something to remove: until then a signal ends the process even while it is blocked. */
  private watchSignals(): void {
    if (!this.watching) for (const signal of SIGNALS) process.on(signal, this.onSignal)
    this.watching = true
  }
}

/** Text from data as a part of a file name. Different texts stay different. */
export function safeName(text: string): string {
  const hex = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`
  return (
    text.replace(/^[.]|[^A-Za-z0-9_.,+=@-]/gu, character => Array.from(Buffer.from(character), hex).join('')) || '%'
  )
}
