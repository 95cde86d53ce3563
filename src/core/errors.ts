// The core folder has what every layer needs, and knows no biology and no file format. Start with this file, which has
// the one error class, and then read stream.ts (what ops take and return) and schema.ts (checking options).

/** What went wrong, for programs to switch on. Later releases may add codes. */
export type ErrorCode =
  | 'bad-option'
  | 'bad-config'
  | 'not-found'
  | 'io'
  | 'http'
  | 'empty'
  | 'wrong-format'
  | 'truncated'
  | 'corrupt'
  | 'too-large'
  | 'bad-index'
  | 'unknown-contig'
  | 'out-of-range'
  | 'reference-mismatch'
  | 'header-mismatch'
  | 'unsorted'
  | 'unaligned'
  | 'no-mod-tags'
  | 'invalid-mod-tags'
  | 'bad-sample-sheet'
  | 'no-program'
  | 'bad-device'
  | 'bad-model'
  | 'out-of-memory'
  | 'program-failed'
  | 'incomplete'
  | 'conflict'
  | 'executor'
  | 'interrupted'
  | 'bad-input'

/** Where a failure happened, and what to do about it. */
export interface ErrorDetails {
  /** The input or output, without any URL query or password. */
  file?: string
  /** Where in the file: a line, a byte offset or a read. */
  place?: string
  /** What the user can do about it, as whole sentences. */
  remedy?: string
  /** The underlying error, if there is one. */
  cause?: unknown
}

/**
 * The error for every failure that input or options can cause. Its message reads "file, place: problem. Remedy".
 *
 * @example
 * try {
 *   await openBam('missing.bam')
 * } catch (error) {
 *   if (error instanceof ModstreamError && error.code === 'not-found') console.error(error.message)
 * }
 */
export class ModstreamError extends Error {
  override readonly name = 'ModstreamError'
  readonly code: ErrorCode
  readonly problem: string
  readonly file: string | undefined
  readonly place: string | undefined
  readonly remedy: string | undefined

  constructor(code: ErrorCode, problem: string, { file, place, remedy, cause }: ErrorDetails = {}) {
    const where = [file, place].filter(Boolean).join(', ')
    const prefix = where ? `${where}: ` : ''
    const suffix = remedy ? ` ${remedy}` : ''
    super(`${prefix}${problem}.${suffix}`, cause === undefined ? {} : { cause })
    this.code = code
    this.problem = problem
    this.file = file
    this.place = place
    this.remedy = remedy
  }

  /** Includes the message, which JSON.stringify leaves out of ordinary errors. */
  toJSON(): { name: string; code: ErrorCode; message: string; problem: string } & Omit<ErrorDetails, 'cause'> {
    const { name, code, message, problem, file, place, remedy } = this
    return { name, code, message, problem, file, place, remedy }
  }
}

/** The error for an invalid option or argument. */
export function badOption(problem: string, remedy?: string): ModstreamError {
  return new ModstreamError('bad-option', problem, { remedy })
}

/** Adds the file and place to an error from a parser, which knows neither. Other errors pass unchanged. */
export function locate(error: unknown, details: ErrorDetails): unknown {
  if (!(error instanceof ModstreamError) || error.file !== undefined) return error
  const { place = details.place, remedy = details.remedy, cause } = error
  return new ModstreamError(error.code, error.problem, { file: details.file, place, remedy, cause })
}

/** The same failure, for a caller that knows better what to do about it. */
export function withRemedy(error: ModstreamError, remedy: string): ModstreamError {
  return new ModstreamError(error.code, error.problem, { ...error, remedy })
}

/** Whether `error` is a ModstreamError with one of these codes. */
export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ModstreamError {
  return error instanceof ModstreamError && codes.includes(error.code)
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

const URL_CREDENTIALS = /(\w:\/\/)[^\s/]*@/g
/** The query of a URL, or a `?key=value` that stands without its URL. */
const URL_QUERY = /(\w:\/\/[^\s?]*)\?\S*|\?[\w.~-]+=\S*/g

/** Removes the user name, password and query from each URL in a text. */
export function withoutSecrets(text: string): string {
  return text.replace(URL_CREDENTIALS, '$1').replace(URL_QUERY, '$1')
}

/** A longer text is cut before it is searched for secrets, which keeps that search quick. */
const MAX_SEARCHED_CHARACTERS = 2000
const MAX_QUOTED_CHARACTERS = 80
const ELLIPSIS = '...'

/** Text from an input, in quotes, made short and printable for a message. */
export function quote(text: string): string {
  const safe = withoutSecrets(text.slice(0, MAX_SEARCHED_CHARACTERS))
  const isTooLong = safe.length > MAX_QUOTED_CHARACTERS
  const shown = isTooLong ? safe.slice(0, MAX_QUOTED_CHARACTERS - ELLIPSIS.length) + ELLIPSIS : safe
  return `"${shown.replace(/\t/g, ' ').replace(/\p{Cc}/gu, '?')}"`
}

/** The remedy for a corrupt file. */
export const DAMAGED_FILE_REMEDY = 'The file is damaged: copy it again from its source.'
