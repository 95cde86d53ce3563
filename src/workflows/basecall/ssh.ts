import { closeSync, openSync, renameSync, rmSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { makeFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import {
  asClause,
  type Ending,
  Program,
  programFailed,
  requireProgram,
  runProgram,
  shellWord,
} from '../../io/node/program.ts'
import { fileSink, writeOutput } from '../../io/node/sink.ts'
import { flush } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { POD5_SIGNATURE, unfinishedPod5 } from '../../io/pod5/file.ts'
import { reasonOf } from './intake.ts'
import { countFast5, isFinal, isPod5, isPod5Folder, type Look, type Source } from './source.ts'

export interface Remote {
  /** `host` or `user@host`. */
  login: string
  port: string | undefined
  path: string
}

/** In the output folder: where the files are brought to. */
export const MIRROR = 'pod5'

/** It must never ask for a password, and must notice a dead line. ssh takes an option's first value, so the user's come before. */
const OPTIONS = [
  '-T',
  ...['BatchMode=yes', 'ConnectTimeout=30', 'ServerAliveInterval=15'].flatMap(option => ['-o', option]),
]
const NO_FOLDER = 3
const UNFINISHED = 4
const SSH_FAILED = 255
const PATIENCE_MS = 600_000
const ACCESS = 'Check that ssh reaches it with a key, without any question.'

/** `user@host:path` as scp takes it, or `ssh://user@host:port/path`. A local path comes first. */
export function parseRemote(name: string): Remote | undefined {
  if (statOf(name)) return undefined
  const [, login, port, path] =
    /^ssh:\/\/([^/]+?)(?::(\d+))?(\/.*)$/s.exec(name) ??
    /^((?:[^/\\:@]+@)?(?:\[[\da-f:]+\]|[^/\\:]{2,})):()(?!\/\/)(.*)$/is.exec(name) ??
    []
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
  private readonly said = new Set<string>()

  constructor(remote: Remote, args: readonly string[], onNotice: (notice: Notice) => void) {
    this.name = `${remote.login}:${remote.path}`
    this.remote = remote
    this.ssh = requireProgram('ssh', "Install OpenSSH's client.")
    this.args = args
    this.onNotice = onNotice
  }

  /** Each file's size, by its path in the folder. */
  async list(signal: AbortSignal | undefined): Promise<Map<string, number>> {
    const script = [
      'find -L . -type f -exec wc -c {} +',
      // Such a folder is listed with a slash after it.
      `find -L . -type d -name 'pod5*' -exec printf '0 %s/\\n' {} +`,
      ...(isPod5Folder(this.remote.path)
        ? ['for f in ../final_summary*.txt; do [ ! -f "$f" ] || echo "0 ./$f"; done']
        : []),
      'echo END',
    ].join('; ')
    const ending = await runProgram(this.ssh, this.command(script), { signal, patience: PATIENCE_MS })
    if (ending.status !== 0 || !/END\s*$/.test(ending.stdout)) throw this.failure(ending)
    const sizes = new Map<string, number>()
    const oddities = ending.lines.filter(line => /^(find|wc):/.test(line))
    for (const line of ending.stdout.split('\n')) {
      const [, size, path] = /^\s*(\d+) \.\/(.+)$/.exec(line) ?? []
      // The names become paths here, so none may lead out of the mirror.
      const isPlain = path !== undefined && !/(^|\/)\.[^/]*\/|^\/|\\/.test(path)
      if (isPlain || /^\.\.\/final_summary[^/]*\.txt$/.test(path ?? '')) sizes.set(path, Number(size))
      else if (path === undefined && /\.pod5'?$/i.test(line)) {
        oddities.push(`${quote(line)} has a line break in its name`)
      }
    }
    for (const message of oddities.map(line => `${this.name}: not all of it can be read (${asClause(line)}).`)) {
      if (!this.said.has(message) && this.said.add(message)) this.onNotice({ level: 'warning', message })
    }
    return sizes
  }

  /** Brings the finished files into `mirror`, at most `most` at each look, so that basecalling can start. */
  mirroredIn(mirror: string, most: number): Source {
    /** By path: the size at which it was refused, and why. */
    const refused = new Map<string, { size: number; reason: string }>()
    return async (signal): Promise<Look> => {
      const sizes = await this.list(signal)
      const pod5 = [...sizes.keys()].filter(isPod5).sort()
      const isHere = (path: string): boolean => statOf(join(mirror, path))?.size === sizes.get(path)
      const wanted = pod5.filter(path => !isHere(path) && refused.get(path)?.size !== sizes.get(path))
      let fetched = 0
      for (const path of wanted) {
        if (fetched === most) break
        const reason = await this.fetch(path, sizes.get(path) as number, join(mirror, path), signal)
        if (reason) refused.set(path, { size: sizes.get(path) as number, reason })
        else fetched++
      }
      return {
        files: pod5.filter(isHere).map(path => join(mirror, path)),
        unavailable: pod5.flatMap(path => {
          const reason = isHere(path) ? undefined : refused.get(path)?.reason
          return reason ? [{ file: `${this.name}/${path}`, reason }] : []
        }),
        stamp: JSON.stringify([...sizes].sort()),
        isFinal: isFinal(
          [...sizes.keys()],
          [...sizes.keys()].filter(path => path.endsWith('/')),
        ),
        hasMore: fetched === most && wanted.length > 0,
        fast5: countFast5([...sizes.keys()]),
      }
    }
  }

  /** Returns why it cannot be had, if that is the file's fault. A pod5 file ends in its signature only once it is whole. */
  private async fetch(
    path: string,
    size: number,
    target: string,
    signal: AbortSignal | undefined,
  ): Promise<string | undefined> {
    const file = shellWord(`./${path}`)
    const signature = Buffer.from(POD5_SIGNATURE, 'latin1').toString('hex')
    const script = `[ -r ${file} ] && [ "$(tail -c 8 ${file} | od -An -tx1 | tr -d ' \\n')" != ${signature} ] && exit ${UNFINISHED}; exec cat ${file}`
    const part = join(dirname(target), `.${basename(target)}.part`)
    makeFolder(dirname(target))
    const descriptor = explaining(part, () => openSync(part, 'w'))
    const program = new Program(this.ssh, this.command(script), { signal, patience: PATIENCE_MS })
    try {
      await writeOutput(fileSink(part, part, descriptor), program.output())
      const ending = await program.ending()
      if (ending.status === UNFINISHED) return reasonOf(unfinishedPod5())
      if (ending.status === 1) return `it cannot be read (${asClause(ending.lines.at(-1) ?? '')}).`
      if (ending.status !== 0) throw this.failure(ending)
      if (statOf(part)?.size !== size) {
        return 'what arrived is not of the size that was listed. Does a login script there print text?'
      }
      explaining(target, () => {
        flush(part)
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
    const whole = `cd ${shellWord(path)} || exit ${NO_FOLDER}; ${script}`
    return [...this.args, ...(port ? ['-p', port] : []), ...OPTIONS, '--', login, `sh -c ${shellWord(whole)}`]
  }

  private failure(ending: Ending): ModstreamError {
    if (ending.status === NO_FOLDER) {
      return new ModstreamError('not-found', 'no such folder', { file: this.name, remedy: 'Check the path.' })
    }
    return new ModstreamError('program-failed', programFailed('ssh', ending).problem, {
      file: this.name,
      remedy: ending.status === SSH_FAILED ? ACCESS : undefined,
    })
  }
}
