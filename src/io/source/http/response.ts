import { ModstreamError } from '../../../core/errors.ts'
import { libraryOrCommand } from '../../../core/option-spelling.ts'
import { type Reply, RetryableError } from './request.ts'
import { isAwsRegion } from './s3.ts'

/** What the headers of a successful response say. A browser may hide any of them. */
export interface ResponseInfo {
  /** Where in the file the body starts. */
  start: number
  /** Where in the file the body should end. */
  end: number | undefined
  /** The size of the whole file. */
  size: number | undefined
  etag: string | undefined
  modified: string | undefined
  /** Whether the server compressed the body for the transfer, so that `fetch` has decompressed it. */
  decoded: boolean
}

function remedyFor(status: number): string | undefined {
  // The command sends its headers only to the server of the reads.
  const headers = libraryOrCommand('`headers`', '--http-header (for the server of the reads)')
  if (status === 401) return `It needs credentials: put user:password@ in the URL, or pass them with ${headers}.`
  if (status === 403) {
    return `If the URL is signed, it may have expired; a private file needs a signed URL or ${headers}.`
  }
  return status === 404 ? 'Check the URL.' : undefined
}

const COMPRESSIONS = /^((x-)?(gzip|compress)|deflate|br|zstd)$/

/**
 * The compressions that a Content-Encoding header names. Other values are ignored: object stores may send an empty
 * header, or the `aws-chunked` of the upload.
 */
export function compressionsIn(contentEncoding: string | null | undefined): string[] {
  const codings = (contentEncoding ?? '').toLowerCase().split(',')
  return codings.map(coding => coding.trim()).filter(coding => COMPRESSIONS.test(coding))
}

/** Converts a Retry-After header, which is either seconds or a date, to milliseconds from now. */
function retryAfter(header: string | null): number | undefined {
  const wait = /^\d+$/.test(header ?? '') ? 1000 * Number(header) : Date.parse(header ?? '') - Date.now()
  return wait >= 0 ? wait : undefined
}

/**
 * The error for a response without data. For an `optional` file, such as an index whose name was guessed, any lasting
 * refusal means `not-found`: object stores answer 403 for a file beside a signed one.
 */
export function errorForStatus({ status, headers }: Reply, file: string, optional: boolean): Error {
  const problem = `the server answered HTTP ${status}`
  // These are Request Timeout, Too Many Requests and the server's own errors.
  const isTemporary = status === 408 || status === 429 || status >= 500
  if (isTemporary) return new RetryableError(problem, { wait: retryAfter(headers.get('retry-after')) })
  const region = headers.get('x-amz-bucket-region') ?? ''
  const remedy =
    (status === 301 || status === 400) && isAwsRegion(region)
      ? `The bucket is in ${region}: use https://s3.${region}.amazonaws.com/BUCKET/KEY.`
      : remedyFor(status)
  const isMissing = status === 404 || status === 410 || optional
  return new ModstreamError(isMissing ? 'not-found' : 'http', problem, { file, remedy })
}

function parseCount(text: string | null | undefined): number | undefined {
  return text && /^\d+$/.test(text) ? Number(text) : undefined
}

/** Reads the headers of a 200 (whole file) or 206 (range) response. */
export function parseResponseHeaders({ status, headers }: Reply, requestedStart: number): ResponseInfo {
  const decoded = compressionsIn(headers.get('content-encoding')).length > 0
  const length = decoded ? undefined : parseCount(headers.get('content-length'))
  const [, first, last, total] = /^bytes (\d+)-(\d+)\/(.*)$/i.exec(headers.get('content-range') ?? '') ?? []
  const start = status === 200 ? 0 : (parseCount(first) ?? requestedStart)
  const rangeEnd = status === 206 && last ? Number(last) + 1 : undefined
  return {
    start,
    end: rangeEnd ?? (length === undefined ? undefined : start + length),
    size: status === 200 ? length : parseCount(total),
    etag: headers.get('etag')?.replace(/^W\//, ''),
    modified: headers.get('last-modified') ?? undefined,
    decoded,
  }
}

/** Whether two responses show that the file changed between them. */
export function isDifferentVersion(a: ResponseInfo, b: ResponseInfo): boolean {
  const bothHave = (key: keyof ResponseInfo): boolean => a[key] !== undefined && b[key] !== undefined
  const validator = bothHave('etag') ? 'etag' : 'modified'
  return (bothHave(validator) && a[validator] !== b[validator]) || (bothHave('size') && a.size !== b.size)
}
