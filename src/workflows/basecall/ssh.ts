import { closeSync, openSync, renameSync, rmSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { type Notice, withoutRepeats } from '../../core/notices.ts'
import { makeFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import {
  asClause,
  Program,
  type ProgramExit,
  programFailed,
  requireProgram,
  runProgram,
  shellQuote,
} from '../../io/node/program.ts'
import { fileSink, writeOutput } from '../../io/node/sink.ts'
import { flushToDisk } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { POD5_SIGNATURE, unfinishedPod5 } from '../../io/pod5/file.ts'
import { reasonOf } from './batch-planner.ts'
import { countFast5, type FolderScan, isFinal, isPod5, isPod5Folder, type Source } from './source.ts'

/** The address of a folder on another machine. */
export interface Remote {
  /** `host` or `user@host`. */
  login: string
  port: string | undefined
  path: string
}

/** The sub-folder of the output folder that remote pod5 files are copied to. */
export const MIRROR_FOLDER = 'pod5'

/**
 * ssh must never ask for a password, and must notice a dead connection. It takes an option's first value, so the
 * user's arguments go before these.
 */
const SSH_OPTIONS = [
  '-T',
  ...['BatchMode=yes', 'ConnectTimeout=30', 'ServerAliveInterval=15'].flatMap(option => ['-o', option]),
]
// The first two exit statuses are chosen by the scripts below. The others come from cat and from ssh itself.
const EXIT_NO_FOLDER = 3
const EXIT_UNFINISHED = 4
const EXIT_SSH_FAILED = 255
const EXIT_UNREADABLE = 1
const TIMEOUT_MS = 600_000
const ACCESS_ADVICE = 'Check that ssh reaches it with a key, without any question.'

/** Matches `ssh://login:port/path`, with a group for each of the three. */
const SSH_URL = /^ssh:\/\/([^/]+?)(?::(\d+))?(\/.*)$/s
/**
 * Matches `login:path`, with the same groups, of which the port's is empty. The host is an IPv6 address in brackets, or
 * has at least two characters, so that a Windows drive is not taken for one.
 */
const SCP_ADDRESS = /^((?:[^/\\:@]+@)?(?:\[[\da-f:]+\]|[^/\\:]{2,})):()(?!\/\/)(.*)$/is

/**
 * Parses `user@host:path` as scp takes it, or `ssh://user@host:port/path`. Returns undefined for a local path, and for
 * any name that exists locally.
 */
export function parseRemote(name: string): Remote | undefined {
  if (statOf(name)) return undefined
  const [, login, port, path] = SSH_URL.exec(name) ?? SCP_ADDRESS.exec(name) ?? []
  if (login === undefined) return undefined
  if (!/^(\w[\w.+-]*@)?(\w[\w.-]*|\[[\da-f:]+\])$/i.test(login)) {
    throw badOption('the pod5 folder has no valid user and host', 'Write it as user@host:/path, without a password.')
  }
  // The command starts in the home folder.
  const local = path.replace(/^\/?~(\/|$)/, '')
  return {
    login: login.replace(/[[\]]/g, ''),
    port: port || undefined,
    path: local.startsWith('/') ? local : `./${local}`,
  }
}

/** A sequencer's folder, reached through the system's ssh. It needs only a POSIX shell there, and changes nothing. */
export class RemoteFolder {
  readonly name: string
  private readonly remote: Remote
  private readonly ssh: string
  private readonly args: readonly string[]
  private readonly onNotice: (notice: Notice) => void

  constructor(remote: Remote, args: readonly string[], onNotice: (notice: Notice) => void) {
    this.name = `${remote.login}:${remote.path}`
    this.remote = remote
    this.ssh = requireProgram('ssh', "Install OpenSSH's client.")
    this.args = args
    this.onNotice = withoutRepeats(onNotice)
  }

  /** Each file's size, by its path in the folder. */
  async list(signal: AbortSignal | undefined): Promise<Map<string, number>> {
    const script = [
      'find -L . -type f -exec wc -c {} +',
      // Folders of pod5 files are listed too, with a slash after them, since a new run has an empty one.
      `find -L . -type d -name 'pod5*' -exec printf '0 %s/\\n' {} +`,
      ...(isPod5Folder(this.remote.path)
        ? ['for f in ../final_summary*.txt; do [ ! -f "$f" ] || echo "0 ./$f"; done']
        : []),
      'echo END',
    ].join('; ')
    const ending = await runProgram(this.ssh, this.command(script), { signal, silenceTimeoutMs: TIMEOUT_MS })
    if (ending.status !== 0 || !/END\s*$/.test(ending.stdout)) throw this.failure(ending)
    const sizes = new Map<string, number>()
    const problems = ending.lines.filter(line => /^(find|wc):/.test(line))
    for (const line of ending.stdout.split('\n')) {
      const [, size, path] = /^\s*(\d+) \.\/(.+)$/.exec(line) ?? []
      // The names become local paths, so those with a hidden folder, "..", a leading slash or a backslash are skipped.
      const isSafe = path !== undefined && !/(^|\/)\.[^/]*\/|^\/|\\/.test(path)
      if (isSafe || /^\.\.\/final_summary[^/]*\.txt$/.test(path ?? '')) sizes.set(path, Number(size))
      else if (path === undefined && /\.pod5'?$/i.test(line)) {
        problems.push(`${quote(line)} has a line break in its name`)
      }
    }
    for (const problem of problems) {
      this.onNotice({ level: 'warning', message: `${this.name}: not all of it can be read (${asClause(problem)}).` })
    }
    return sizes
  }

  /**
   * A source that copies finished files into `mirror`. Each scan copies at most `maxFiles`, so that basecalling can
   * start early.
   */
  mirroredIn(mirror: string, maxFiles: number): Source {
    /** By path: the size at which it was refused, and why. */
    const refused = new Map<string, { size: number; reason: string }>()
    return async (signal): Promise<FolderScan> => {
      const sizes = await this.list(signal)
      const pod5 = [...sizes.keys()].filter(isPod5).sort()
      const isCopied = (path: string): boolean => statOf(join(mirror, path))?.size === sizes.get(path)
      const wanted = pod5.filter(path => !isCopied(path) && refused.get(path)?.size !== sizes.get(path))
      let fetched = 0
      for (const path of wanted) {
        if (fetched === maxFiles) break
        const reason = await this.fetch(path, sizes.get(path) as number, join(mirror, path), signal)
        if (reason) refused.set(path, { size: sizes.get(path) as number, reason })
        else fetched++
      }
      return {
        files: pod5.filter(isCopied).map(path => join(mirror, path)),
        unavailable: pod5.flatMap(path => {
          const reason = isCopied(path) ? undefined : refused.get(path)?.reason
          return reason ? [{ file: `${this.name}/${path}`, reason }] : []
        }),
        stamp: JSON.stringify([...sizes].sort()),
        isFinal: isFinal(
          [...sizes.keys()],
          [...sizes.keys()].filter(path => path.endsWith('/')),
        ),
        hasMore: fetched === maxFiles && wanted.length > 0,
        fast5: countFast5([...sizes.keys()]),
      }
    }
  }

  /**
   * Copies one file, and returns undefined. If the file itself is at fault, it returns the reason instead. A pod5 file
   * ends in its signature only once it is complete.
   */
  private async fetch(
    path: string,
    size: number,
    target: string,
    signal: AbortSignal | undefined,
  ): Promise<string | undefined> {
    const file = shellQuote(`./${path}`)
    const signature = Buffer.from(POD5_SIGNATURE, 'latin1').toString('hex')
    const lastBytesInHex = `$(tail -c 8 ${file} | od -An -tx1 | tr -d ' \\n')`
    const script = `[ -r ${file} ] && [ "${lastBytesInHex}" != ${signature} ] && exit ${EXIT_UNFINISHED}; exec cat ${file}`
    const part = join(dirname(target), `.${basename(target)}.part`)
    makeFolder(dirname(target))
    const descriptor = withFileErrors(part, () => openSync(part, 'w'))
    const program = new Program(this.ssh, this.command(script), { signal, silenceTimeoutMs: TIMEOUT_MS })
    try {
      await writeOutput(fileSink(part, part, descriptor), program.output())
      const ending = await program.waitForExit()
      if (ending.status === EXIT_UNFINISHED) return reasonOf(unfinishedPod5())
      if (ending.status === EXIT_UNREADABLE) return `it cannot be read (${asClause(ending.lines.at(-1) ?? '')}).`
      if (ending.status !== 0) throw this.failure(ending)
      if (statOf(part)?.size !== size) {
        return 'what arrived is not of the size that was listed. Does a login script there print text?'
      }
      withFileErrors(target, () => {
        flushToDisk(part)
        renameSync(part, target)
      })
      return undefined
    } finally {
      await program.stop()
      closeSync(descriptor)
      rmSync(part, { force: true })
    }
  }

  private command(script: string): string[] {
    const { login, port, path } = this.remote
    const fullScript = `cd ${shellQuote(path)} || exit ${EXIT_NO_FOLDER}; ${script}`
    return [...this.args, ...(port ? ['-p', port] : []), ...SSH_OPTIONS, '--', login, `sh -c ${shellQuote(fullScript)}`]
  }

  private failure(ending: ProgramExit): ModstreamError {
    if (ending.status === EXIT_NO_FOLDER) {
      return new ModstreamError('not-found', 'no such folder', { file: this.name, remedy: 'Check the path.' })
    }
    return new ModstreamError('program-failed', programFailed('ssh', ending).problem, {
      file: this.name,
      remedy: ending.status === EXIT_SSH_FAILED ? ACCESS_ADVICE : undefined,
    })
  }
}
