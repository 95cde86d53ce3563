import { libraryOrCommand } from '../../../core/audience.ts'
import { ModstreamError } from '../../../core/errors.ts'
import { type Reply, RetryableError } from './request.ts'

/** What the headers of a response with data say. A browser may hide any of it. */
export interface Answer {
  /** Where in the file the body starts. */
  start: number
  /** Where it should end. */
  end: number | undefined
  /** Of the whole file. */
  size: number | undefined
  etag: string | undefined
  modified: string | undefined
  /** The body is not the file's bytes, but `fetch`'s decoding of them. */
  decoded: boolean
}

function remedyFor(status: number): string | undefined {
  // The command sends its headers only to the server of the reads.
  const headers = libraryOrCommand('`headers`', '--http-header (for the server of the reads)')
  if (status === 401) return `It needs credentials: put user:password@ in the URL, or pass them with ${headers}.`
  if (status === 403)
    return `If the URL is signed, it may have expired; a private file needs a signed URL or ${headers}.`
  return status === 404 ? 'Check the URL.' : undefined
}

const COMPRESSIONS = /^((x-)?(gzip|compress)|deflate|br|zstd)$/

/** The compressions that a Content-Encoding names. Object stores also send an empty one, or the upload's `aws-chunked`. */
export function compressionsIn(contentEncoding: string | null | undefined): string[] {
  const codings = (contentEncoding ?? '').toLowerCase().split(',')
  return codings.map(coding => coding.trim()).filter(coding => COMPRESSIONS.test(coding))
}

function retryAfter(header: string | null): number | undefined {
  const wait = /^\d+$/.test(header ?? '') ? 1000 * Number(header) : Date.parse(header ?? '') - Date.now()
  return wait >= 0 ? wait : undefined
}

/** The error for a response without data. Stores answer 403 and the like for a file beside a signed one. */
export function refusalOf({ status, headers }: Reply, file: string, optional: boolean): Error {
  const problem = `the server answered HTTP ${status}`
  if (status === 408 || status === 429 || status >= 500)
    return new RetryableError(problem, { wait: retryAfter(headers.get('retry-after')) })
  const region = headers.get('x-amz-bucket-region')
  const remedy =
    (status === 301 || status === 400) && region
      ? `The bucket is in ${region}: use https://s3.${region}.amazonaws.com/BUCKET/KEY.`
      : remedyFor(status)
  return new ModstreamError(status === 404 || status === 410 || optional ? 'not-found' : 'http', problem, {
    file,
    remedy,
  })
}

/** For a 200 or 206 response to a request from `asked`. */
export function answerOf({ status, headers }: Reply, asked: number): Answer {
  const number = (text: string | null | undefined): number | undefined =>
    text && /^\d+$/.test(text) ? Number(text) : undefined
  const decoded = compressionsIn(headers.get('content-encoding')).length > 0
  const length = decoded ? undefined : number(headers.get('content-length'))
  const [, first, last, total] = /^bytes (\d+)-(\d+)\/(.*)$/i.exec(headers.get('content-range') ?? '') ?? []
  const start = status === 200 ? 0 : (number(first) ?? asked)
  const stated = status === 206 && last ? Number(last) + 1 : undefined
  return {
    start,
    end: stated ?? (length === undefined ? undefined : start + length),
    size: status === 200 ? length : number(total),
    etag: headers.get('etag')?.replace(/^W\//, ''),
    modified: headers.get('last-modified') ?? undefined,
    decoded,
  }
}

/** Whether two answers show that they are about different versions of a file. */
export function differs(a: Answer, b: Answer): boolean {
  const known = (key: keyof Answer): boolean => a[key] !== undefined && b[key] !== undefined
  const validator = known('etag') ? 'etag' : 'modified'
  return (known(validator) && a[validator] !== b[validator]) || (known('size') && a.size !== b.size)
}
