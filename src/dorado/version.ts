import { ModstreamError } from '../core/errors.ts'
import { howItEnded, requireProgram, runProgram } from '../io/node/program.ts'

/** A dorado that has answered. */
export interface Installation {
  readonly path: string
  /** Such as `1.4.0`. */
  readonly version: string
}

const OLDEST = '0.7.0'
/** The newest whose release notes were checked. A later one is given the same flags. */
export const NEWEST = '2.2.0'

const INSTALL = 'Install it from https://github.com/nanoporetech/dorado, or name it with --dorado.'
/** A first start from a cluster's file system loads gigabytes of libraries. */
const PATIENCE_MS = 300_000

function rank(version: string): number {
  const [major, minor = 0, patch = 0] = version.split('.').map(Number)
  // A build from source calls itself 0.0.0.
  return (major * 1000 + minor) * 1000 + patch || Infinity
}

export const isAtLeast = (version: string, least: string): boolean => rank(version) >= rank(least)

export async function detect(name = 'dorado', signal?: AbortSignal): Promise<Installation> {
  const path = requireProgram(name, INSTALL)
  const ending = await runProgram(path, ['--version'], { signal, patience: PATIENCE_MS })
  // It is on stderr up to 1.2, behind a log line.
  const version = /^\d+\.\d+\.\d+/m.exec([ending.stdout, ...ending.lines].join('\n'))?.[0]
  if (version === undefined) {
    throw new ModstreamError('no-program', `${path} --version gave no version, and ${howItEnded(ending)}`, {
      remedy: ending.lines.length > 0 ? `It said: ${ending.lines.at(-1)}` : INSTALL,
    })
  }
  if (isAtLeast(version, OLDEST)) return { path, version }
  throw new ModstreamError('no-program', `${path} is dorado ${version}, and ${OLDEST} or later is needed`, {
    remedy: INSTALL,
  })
}
