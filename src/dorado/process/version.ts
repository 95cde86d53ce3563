import { ModstreamError } from '../../core/errors.ts'
import { describeExit, requireProgram, runProgram } from '../../io/node/program.ts'

/** A dorado that has been found and has reported its version. */
export interface Installation {
  readonly path: string
  /** Such as `1.4.0`. */
  readonly version: string
}

const OLDEST_SUPPORTED_VERSION = '0.7.0'
/** The newest whose release notes were checked. A later one is given the same flags. */
export const NEWEST_CHECKED_VERSION = '2.2.0'

const INSTALL_ADVICE = 'Install it from https://github.com/nanoporetech/dorado, or name it with --dorado.'
/** A first start from a cluster's file system loads gigabytes of libraries. */
const TIMEOUT_MS = 300_000

/** A number by which versions can be compared. */
function versionNumber(version: string): number {
  const [major, minor = 0, patch = 0] = version.split('.').map(Number)
  const number = (major * 1000 + minor) * 1000 + patch
  // A build from source calls itself 0.0.0, and is taken to be the newest.
  return number === 0 || Number.isNaN(number) ? Infinity : number
}

/** Whether `version` is `minimum` or later. */
export const isAtLeast = (version: string, minimum: string): boolean => versionNumber(version) >= versionNumber(minimum)

/** Finds dorado by its path or on PATH, and asks for its version. Throws if it is missing or too old. */
export async function detectDorado(name = 'dorado', signal?: AbortSignal): Promise<Installation> {
  const path = requireProgram(name, INSTALL_ADVICE)
  const ending = await runProgram(path, ['--version'], { signal, silenceTimeoutMs: TIMEOUT_MS })
  // Up to 1.2, the version is on stderr, after a log line.
  const version = /^\d+\.\d+\.\d+/m.exec([ending.stdout, ...ending.lines].join('\n'))?.[0]
  if (version === undefined) {
    throw new ModstreamError('no-program', `${path} --version gave no version, and ${describeExit(ending)}`, {
      remedy: ending.lines.length > 0 ? `It said: ${ending.lines.at(-1)}` : INSTALL_ADVICE,
    })
  }
  if (isAtLeast(version, OLDEST_SUPPORTED_VERSION)) return { path, version }
  throw new ModstreamError(
    'no-program',
    `${path} is dorado ${version}, and ${OLDEST_SUPPORTED_VERSION} or later is needed`,
    {
      remedy: INSTALL_ADVICE,
    },
  )
}
