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

export interface ErrorDetails {
  /** The input or output, without any URL query or password. */
  file?: string
  /** Where in it: a line, a byte offset or a read. */
  place?: string
  remedy?: string
  cause?: unknown
}

/** Every failure that input or options can cause. Its message reads "file, place: problem. Remedy". */
export class ModstreamError extends Error {
  override readonly name = 'ModstreamError'
  readonly code: ErrorCode
  readonly problem: string
  readonly file: string | undefined
  readonly place: string | undefined
  readonly remedy: string | undefined

  constructor(code: ErrorCode, problem: string, { file, place, remedy, cause }: ErrorDetails = {}) {
    const where = [file, place].filter(Boolean).join(', ')
    super(`${where && `${where}: `}${problem}.${remedy ? ` ${remedy}` : ''}`, cause === undefined ? {} : { cause })
    this.code = code
    this.problem = problem
    this.file = file
    this.place = place
    this.remedy = remedy
  }

  /** With the message, which JSON.stringify leaves out of other errors. */
  toJSON(): { name: string; code: ErrorCode; message: string; problem: string } & Omit<ErrorDetails, 'cause'> {
    const { name, code, message, problem, file, place, remedy } = this
    return { name, code, message, problem, file, place, remedy }
  }
}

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

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ModstreamError {
  return error instanceof ModstreamError && codes.includes(error.code)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Text with the query and password of each URL in it left out. */
export function withoutSecrets(text: string): string {
  return text.replace(/(\w:\/\/)[^\s/]*@/g, '$1').replace(/(\w:\/\/[^\s?]*)\?\S*|\?[\w.~-]+=\S*/g, '$1')
}

/** Text from an input, made short and printable for a message. */
export function quote(text: string): string {
  const safe = withoutSecrets(text.slice(0, 2000))
  const shown = safe.length > 80 ? `${safe.slice(0, 77)}...` : safe
  return `"${shown.replace(/\t/g, ' ').replace(/\p{Cc}/gu, '?')}"`
}

export const DAMAGED = 'The file is damaged: copy it again from its source.'
