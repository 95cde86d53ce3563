import { type ChildProcessByStdio, spawn } from 'node:child_process'
import { accessSync, constants } from 'node:fs'
import { delimiter, join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import type { Readable, Writable } from 'node:stream'
import { asUint8Array, type Chunks, collect, decodeText } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { statOf } from './output-files.ts'
import { ProgramLog } from './program-log.ts'
import type { Sink } from './sink.ts'

/** How to run another program. */
export interface ProgramOptions {
  cwd?: string
  /** Its whole environment. The default is this process's. */
  env?: NodeJS.ProcessEnv
  /** Aborting this stops the program. */
  signal?: AbortSignal
  /** Writes the program's standard input. If this throws, `Program.ending` throws the same error. */
  input?: (stdin: Sink) => Promise<void>
  /** Called with each line of the program's stderr. */
  onLine?: (line: string) => void
  /** If set, stderr goes to a temporary file in this folder instead of a pipe. */
  logFolder?: string
  /** Milliseconds to wait for the program's next output, or its exit, before it is stopped as hung. */
  silenceTimeoutMs?: number
  /** Milliseconds between asking the program to stop (SIGTERM) and killing it (SIGKILL). */
  killDelayMs?: number
}

/** How a program ended. */
export interface ProgramExit {
  status: number | null
  signal: string | null
  /** Whether it was stopped for giving no output within `silenceTimeoutMs`. */
  hung: boolean
  /** Its last lines on stderr. */
  lines: string[]
}

/** A child process. `stderr` is null if that goes to a file. */
type Child = ChildProcessByStdio<Writable, Readable, Readable | null>

const GRACE_MS = 2000
/** How many of the last lines on stderr are kept for error messages. */
const KEPT_LINES = 8
const MAX_QUOTED_CHARACTERS = 400

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return statOf(path)?.isFile() === true
  } catch {
    return false
  }
}

/** Returns the full path of a program, given a path or a name on PATH. Returns undefined if there is none. */
export function findProgram(name: string): string | undefined {
  const folders = /[/\\]/.test(name) ? [''] : (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  const names = process.platform === 'win32' ? [`${name}.exe`, name] : [name]
  const candidates = folders.flatMap(folder => names.map(fileName => resolve(join(folder, fileName))))
  return candidates.find(isExecutable)
}

/** Like `findProgram`, but throws `no-program`, with this advice, if there is none. */
export function requireProgram(name: string, remedy: string): string {
  const path = findProgram(name)
  if (path !== undefined) return path
  const problem = /[/\\]/.test(name) ? `${name} is not a program that can be run` : `${name} is not on PATH`
  throw new ModstreamError('no-program', problem, { remedy })
}

/** A running child process. It is started with an array of arguments and no shell. */
export class Program {
  private readonly child: Child
  private readonly log: ProgramLog | undefined
  private readonly options: ProgramOptions
  private readonly closed: Promise<unknown>
  private readonly lines: string[] = []
  private failure: { error: unknown } | undefined
  private hung = false
  private stopped = false

  constructor(path: string, args: readonly string[], options: ProgramOptions = {}) {
    const { cwd, env, signal, input, logFolder } = options
    signal?.throwIfAborted()
    this.options = options
    const log = logFolder === undefined ? undefined : new ProgramLog(logFolder, line => this.onStderrLine(line))
    let child: Child
    try {
      child = spawn(path, args, { cwd, env, stdio: ['pipe', 'pipe', log?.descriptor ?? 'pipe'] }) as Child
    } catch (error) {
      log?.close()
      throw error
    }
    const stop = (): void => void this.stop()
    this.child = child
    this.log = log
    this.closed = new Promise(done => child.on('close', done)).then(() => {
      signal?.removeEventListener('abort', stop)
      log?.close()
    })
    signal?.addEventListener('abort', stop)
    child.on('error', cause => {
      this.failure ??= { error: new ModstreamError('no-program', `${path} could not be started (${cause.message})`) }
    })
    if (child.stderr) {
      createInterface({ input: child.stderr, crlfDelay: Infinity }).on('line', line => this.onStderrLine(line))
    }
    // Node throws away the output of a program that ends while nothing listens.
    child.stdout.on('readable', () => {})
    void this.writeInput(input)
  }

  /** Yields the program's stdout. If the program is stopped, this ends without an error. */
  async *output(): Chunks {
    const chunks = this.child.stdout[Symbol.asyncIterator]()
    while (true) {
      let next: IteratorResult<Uint8Array>
      try {
        next = await this.withWatchdog(chunks.next())
      } catch (error) {
        if (this.stopped) return
        throw error
      }
      if (next.done) return
      // Lines that were logged before this output may be needed to interpret it.
      this.log?.readNewLines()
      yield asUint8Array(next.value)
    }
  }

  /** Waits for the program to exit. Its output must have been read first, unless it was stopped. */
  async waitForExit(): Promise<ProgramExit> {
    await this.withWatchdog(this.closed)
    this.options.signal?.throwIfAborted()
    if (this.failure) throw this.failure.error
    return { status: this.child.exitCode, signal: this.child.signalCode, hung: this.hung, lines: this.lines }
  }

  /** Stops the program if it is still running, and waits for it to exit. */
  async stop(): Promise<void> {
    const { child } = this
    const killTimer = setTimeout(() => child.kill('SIGKILL'), this.options.killDelayMs ?? GRACE_MS)
    this.stopped = true
    child.kill()
    // If a wrapper script started the real program, the signal reaches only the script. Closing the pipes ends both.
    for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe?.destroy()
    await this.closed
    clearTimeout(killTimer)
  }

  private onStderrLine(line: string): void {
    if (line.trim() === '') return
    this.lines.push(line)
    if (this.lines.length > KEPT_LINES) this.lines.shift()
    this.options.onLine?.(line)
  }

  /** Waits for `pending`, and stops the program if that takes longer than `silenceTimeoutMs`. */
  private withWatchdog<Value>(pending: Promise<Value>): Promise<Value> {
    const { silenceTimeoutMs } = this.options
    if (silenceTimeoutMs === undefined) return pending
    const watchdog = setTimeout(() => {
      this.hung = true
      void this.stop()
    }, silenceTimeoutMs)
    return pending.finally(() => clearTimeout(watchdog))
  }

  private async writeInput(input: ProgramOptions['input']): Promise<void> {
    const { stdin } = this.child
    // A failed write is not reported, because the program's exit status and stderr explain why it stopped reading.
    const stdinClosed = new Error()
    const write = (bytes: Uint8Array): Promise<void> =>
      new Promise((done, reject) => stdin.write(bytes, error => (error ? reject(stdinClosed) : done())))
    stdin.on('error', () => {})
    try {
      await input?.({ write, end: async () => {} })
      stdin.end()
    } catch (error) {
      if (error === stdinClosed) return
      this.failure ??= { error }
      await this.stop()
    }
  }
}

/** Runs a program until it exits. Returns how it ended, and its stdout as text. */
export async function runProgram(
  path: string,
  args: readonly string[],
  options?: ProgramOptions,
): Promise<ProgramExit & { stdout: string }> {
  const program = new Program(path, args, options)
  const stdout = decodeText(await collect(program.output()))
  return { ...(await program.waitForExit()), stdout }
}

/** Describes an ending for a message, such as "exited with status 1". */
export function describeExit({ status, signal, hung }: ProgramExit): string {
  if (hung) return 'hung, and was ended'
  return signal ? `was ended by ${signal}` : `exited with status ${status}`
}

/** Removes a terminal's colour codes from a line. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with the escape character
export const withoutColours = (line: string): string => line.replace(/\x1b\[[\d;]*m/g, '')

/** Shortens a program's message to one line without a final full stop, so that it fits inside our own message. */
export const asClause = (text: string): string =>
  text
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim()
    .slice(0, MAX_QUOTED_CHARACTERS)
    .replace(/\.+$/, '')

/** The error for a program that failed. It quotes the last two lines of the program's stderr. */
export function programFailed(name: string, ending: ProgramExit, remedy?: string): ModstreamError {
  const lastMessage = asClause(ending.lines.slice(-2).join(' '))
  return new ModstreamError('program-failed', `${name} ${describeExit(ending)}${lastMessage && `: ${lastMessage}`}`, {
    remedy,
  })
}

/** Quotes text as one word for a POSIX shell. Only ssh and sbatch need this, since they always use a shell. */
export const shellQuote = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
