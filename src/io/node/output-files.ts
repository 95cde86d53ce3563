import {
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { ModstreamError } from '../errors.ts'
import { Bgzipper } from './bgzip.ts'
import { type Sink, writeAll } from './sink.ts'
import { systemError } from './system-error.ts'

/** Files past this many are opened anew for each write: there can be more partitions than descriptors. */
const MAX_KEPT_OPEN = 64
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

interface OutputFile {
  /** As the user gave it. */
  name: string
  target: string
  /** Undefined for a device or a named pipe, which is written directly. */
  temporary: string | undefined
  descriptor: number | undefined
  bgzipper: Bgzipper | undefined
}

export const isCompressed = (name: string): boolean => /\.b?gz$/i.test(name)

function statOf(path: string): Stats | undefined {
  try {
    return path === '-' ? fstatSync(0) : statSync(path)
  } catch {
    return undefined
  }
}

function explaining<T>(file: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw systemError(error, file)
  }
}

/** The files of one run. They are written under temporary names, and appear only once all of them are whole. */
export class OutputFiles {
  private readonly inputs: Stats[]
  private readonly threads: number
  private readonly files: OutputFile[] = []
  /** The folders that were made, deepest first. */
  private readonly folders: string[] = []

  /** No output may be one of `inputs`. */
  constructor(inputs: readonly string[], threads: number) {
    this.inputs = inputs.flatMap(path => statOf(path) ?? [])
    this.threads = threads
  }

  /** Runs `work`, and then puts its files in place. If it throws, or a signal ends the process, none is left. */
  async transact(work: () => Promise<void>): Promise<void> {
    try {
      await work()
      await this.commit()
    } catch (error) {
      this.discard()
      throw error
    } finally {
      this.unwatchSignals()
    }
  }

  makeFolder(path: string): void {
    this.watchSignals()
    const first = explaining(path, () => mkdirSync(resolve(path), { recursive: true }))
    for (let made = resolve(path); first && made.length >= first.length; made = dirname(made)) this.folders.push(made)
  }

  /** Compression is by bgzip. */
  create(name: string, compressed = isCompressed(name)): Sink {
    const existing = statOf(name)
    if (existing?.isFile() && this.inputs.some(({ dev, ino }) => dev === existing.dev && ino === existing.ino)) {
      throw new ModstreamError('bad-option', 'the output would overwrite an input', {
        file: name,
        remedy: 'Choose another name.',
      })
    }
    const direct = existing !== undefined && !existing.isFile()
    if (!direct) this.watchSignals()
    const file = explaining(name, (): OutputFile => {
      const target = existing?.isFile() ? realpathSync(name) : name
      const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`
      const temporary = direct ? undefined : join(dirname(target), `.${basename(target).slice(0, 64)}.${unique}.tmp`)
      const descriptor = openSync(temporary ?? target, direct ? 'w' : 'wx', existing?.mode)
      return {
        name,
        target,
        temporary,
        descriptor,
        bgzipper: compressed ? new Bgzipper(this.threads) : undefined,
      }
    })
    if (this.files.push(file) > MAX_KEPT_OPEN && !direct) close(file)
    return { write: async bytes => append(file, file.bgzipper ? await file.bgzipper.push(bytes) : [bytes]) }
  }

  private async commit(): Promise<void> {
    for (const file of this.files) {
      if (file.bgzipper) append(file, await file.bgzipper.finish())
      explaining(file.name, () => close(file))
    }
    for (const { name, temporary, target } of this.files)
      if (temporary) explaining(name, () => renameSync(temporary, target))
  }

  private discard(): void {
    const attempt = (step: () => void): void => {
      try {
        step()
      } catch {
        // The failure that led here is the one to report.
      }
    }
    for (const file of this.files) {
      attempt(() => close(file))
      attempt(() => file.temporary && rmSync(file.temporary))
    }
    for (const folder of this.folders) attempt(() => rmdirSync(folder))
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.discard()
    this.unwatchSignals()
    process.kill(process.pid, signal)
  }

  private watchSignals(): void {
    if (this.files.length === 0)
      for (const signal of SIGNALS) process.off(signal, this.onSignal).on(signal, this.onSignal)
  }

  private unwatchSignals(): void {
    for (const signal of SIGNALS) process.off(signal, this.onSignal)
  }
}

function close(file: OutputFile): void {
  const { descriptor } = file
  file.descriptor = undefined
  if (descriptor !== undefined) closeSync(descriptor)
}

function append(file: OutputFile, chunks: readonly Uint8Array[]): void {
  explaining(file.name, () => {
    const keptOpen = file.descriptor !== undefined
    file.descriptor ??= openSync(file.temporary ?? file.target, 'a')
    for (const chunk of chunks) writeAll(file.descriptor, chunk)
    if (!keptOpen) close(file)
  })
}

/** Text from data as a part of a file name. Different texts stay different. */
export function safeName(text: string): string {
  const hex = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`
  return (
    text.replace(/^[.]|[^A-Za-z0-9_.,+=@-]/gu, character => Array.from(Buffer.from(character), hex).join('')) || '%'
  )
}
