import { type ChildProcessByStdio, spawn } from 'node:child_process'
import { accessSync, constants } from 'node:fs'
import { delimiter, join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import type { Readable, Writable } from 'node:stream'
import { type Chunks, collect, decodeText, plain } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { statOf } from './output-files.ts'
import { ProgramLog } from './program-log.ts'
import type { Sink } from './sink.ts'

export interface ProgramOptions {
  cwd?: string
  /** Ends the program. */
  signal?: AbortSignal
  /** Writes what it reads. If that throws, so does `ending`. */
  input?: (stdin: Sink) => Promise<void>
  /** Hears each line of its stderr. */
  onLine?: (line: string) => void
  /** With this, its stderr is a temporary file in that folder, and not a pipe. */
  logFolder?: string
  /** Milliseconds that it may keep its next output, or its end, waiting. Then it is ended. */
  patience?: number
  /** Milliseconds that it has to end once it is asked to, before it is killed. */
  grace?: number
}

export interface Ending {
  status: number | null
  signal: string | null
  /** It was ended for its silence. */
  hung: boolean
  /** Its last lines on stderr. */
  lines: string[]
}

/** Its stderr is null if that goes to a file. */
type Child = ChildProcessByStdio<Writable, Readable, Readable | null>

const GRACE_MS = 2000
const KEPT_LINES = 8

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return statOf(path)?.isFile() === true
  } catch {
    return false
  }
}

/** The full path of a program that is given by a path, or by a name on PATH. */
export function findProgram(name: string): string | undefined {
  const folders = /[/\\]/.test(name) ? [''] : (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  const names = process.platform === 'win32' ? [`${name}.exe`, name] : [name]
  return folders.flatMap(folder => names.map(each => resolve(join(folder, each)))).find(isExecutable)
}

export function requireProgram(name: string, remedy: string): string {
  const path = findProgram(name)
  if (path !== undefined) return path
  const problem = /[/\\]/.test(name) ? `${name} is not a program that can be run` : `${name} is not on PATH`
  throw new ModstreamError('no-program', problem, { remedy })
}

/** Another program, started with an array of arguments and no shell. */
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
    const { cwd, signal, input, logFolder } = options
    signal?.throwIfAborted()
    this.options = options
    const log = logFolder === undefined ? undefined : new ProgramLog(logFolder, line => this.noteLine(line))
    let child: Child
    try {
      child = spawn(path, args, { cwd, stdio: ['pipe', 'pipe', log?.descriptor ?? 'pipe'] }) as Child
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
    if (child.stderr)
      createInterface({ input: child.stderr, crlfDelay: Infinity }).on('line', line => this.noteLine(line))
    // Node throws away the output of a program that ends while nothing listens.
    child.stdout.on('readable', () => {})
    void this.feed(input)
  }

  /** Its stdout, which just ends if it is stopped. */
  async *output(): Chunks {
    const chunks = this.child.stdout[Symbol.asyncIterator]()
    for (;;) {
      const next = await this.patiently(chunks.next()).catch(error =>
        this.stopped ? undefined : Promise.reject(error),
      )
      if (!next || next.done) return
      // What it logged before this output may be needed to understand it.
      this.log?.readNewLines()
      yield plain(next.value)
    }
  }

  /** Waits for its end. Its output must have been read, unless it was stopped. */
  async ending(): Promise<Ending> {
    await this.patiently(this.closed)
    this.options.signal?.throwIfAborted()
    if (this.failure) throw this.failure.error
    return { status: this.child.exitCode, signal: this.child.signalCode, hung: this.hung, lines: this.lines }
  }

  /** Ends it, unless it has ended. */
  async stop(): Promise<void> {
    const { child } = this
    const kill = setTimeout(() => child.kill('SIGKILL'), this.options.grace ?? GRACE_MS)
    this.stopped = true
    child.kill()
    // Behind a wrapper script, the closed pipes are what ends the program itself.
    for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe?.destroy()
    await this.closed
    clearTimeout(kill)
  }

  private noteLine(line: string): void {
    if (line.trim() === '') return
    if (this.lines.push(line) > KEPT_LINES) this.lines.shift()
    this.options.onLine?.(line)
  }

  private patiently<Value>(waiting: Promise<Value>): Promise<Value> {
    const { patience } = this.options
    if (patience === undefined) return waiting
    const watchdog = setTimeout(() => {
      this.hung = true
      void this.stop()
    }, patience)
    return waiting.finally(() => clearTimeout(watchdog))
  }

  private async feed(input: ProgramOptions['input']): Promise<void> {
    const { stdin } = this.child
    // A program that stops reading says why by its own ending.
    const refused = new Error()
    const write = (bytes: Uint8Array): Promise<void> =>
      new Promise((done, fail) => stdin.write(bytes, error => (error ? fail(refused) : done())))
    stdin.on('error', () => {})
    try {
      await input?.({ write, end: async () => {} })
      stdin.end()
    } catch (error) {
      if (error === refused) return
      this.failure ??= { error }
      await this.stop()
    }
  }
}

/** Runs a program to its end. */
export async function runProgram(
  path: string,
  args: readonly string[],
  options?: ProgramOptions,
): Promise<Ending & { stdout: string }> {
  const program = new Program(path, args, options)
  const stdout = decodeText(await collect(program.output()))
  return { ...(await program.ending()), stdout }
}

/** Such as "exited with status 1". */
export function howItEnded({ status, signal, hung }: Ending): string {
  if (hung) return 'hung, and was ended'
  return signal ? `was ended by ${signal}` : `exited with status ${status}`
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: colours
export const withoutColours = (line: string): string => line.replace(/\x1b\[[\d;]*m/g, '')

/** What a program said, as a part of a sentence. */
export const asClause = (text: string): string =>
  text
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim()
    .slice(0, 400)
    .replace(/\.+$/, '')

export function programFailed(name: string, ending: Ending, remedy?: string): ModstreamError {
  const said = asClause(ending.lines.slice(-2).join(' '))
  return new ModstreamError('program-failed', `${name} ${howItEnded(ending)}${said && `: ${said}`}`, { remedy })
}

/** Text as one word of a POSIX shell, for the two places that cannot do without one: ssh and sbatch. */
export const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
