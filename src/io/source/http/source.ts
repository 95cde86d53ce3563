// Reads a file from an HTTP server by Range requests, with retries. Start with `HttpSource.read`.
// request.ts sends one request, response.ts interprets its response, address.ts parses URLs, and s3.ts finds a bucket's region.

import { asUint8Array, type Chunks, NO_BYTES } from '../../../core/bytes.ts'
import { ModstreamError } from '../../../core/errors.ts'
import type { InputOptions } from '../options.ts'
import type { ByteSource } from '../source.ts'
import type { Address } from './address.ts'
import { DEFAULT_RETRIES, FEW_RETRIES, HttpRequest, type Reply, RetryableError } from './request.ts'
import { errorForStatus, isDifferentVersion, parseResponseHeaders, type ResponseInfo } from './response.ts'
import { bucketRegion, errorText, mayBeWrongRegion, regionAdvice, regionalUrl } from './s3.ts'

const RANGE_NOT_SATISFIABLE = 416

const FIRST_BACKOFF_MS = 200
const MAX_BACKOFF_MS = 10_000
/** If a server asks for a longer wait than this, the read fails instead. */
const MAX_RETRY_AFTER_MS = 120_000

/** A response whose body is being read. */
interface Download {
  request: HttpRequest
  info: ResponseInfo
  /** The file offset of `unread`. */
  position: number
  /** Bytes that have arrived but have not been passed on yet. */
  unread: Uint8Array
  /** The file offset up to which the response was requested. */
  limit: number
  /** Whether the server is sending the whole file, whichever range was requested. */
  isWholeFile: boolean
}

/**
 * A file on an HTTP server, read with GET requests only. A read either yields exactly the requested bytes, all from
 * one version of the file, or throws.
 */
export class HttpSource implements ByteSource {
  readonly name: string
  readonly remote = true
  access: ByteSource['access'] = 'random'
  size: number | undefined
  private address: Address
  private readonly options: InputOptions
  /** Whether the file's name was only guessed, as an index's is. A refusal then means that it does not exist. */
  private readonly optional: boolean
  private firstResponse: ResponseInfo | undefined
  private sendsRange = true
  /** A response that has more bytes than the last read wanted. The next read may continue with it. */
  private pausedDownload: Download | undefined
  /** Functions that each end one wait between retries. `close` calls them. */
  private readonly retryWakers = new Set<() => void>()
  private readonly openRequests = new Set<HttpRequest>()
  private closed = false

  constructor(address: Address, options: InputOptions, optional = false) {
    this.name = address.base
    this.address = address
    this.options = options
    this.optional = optional
  }

  async *read(start: number, end = Infinity): Chunks {
    let position = start
    let failures = 0
    // If the server hides the file's size, a short response may or may not mean the end of the file. To find out, the
    // next request overlaps it by one byte. Asking past the end would cause an error that a browser may hide.
    let overlap = 0
    while (position < Math.min(end, this.size ?? Infinity)) {
      let download: Download | undefined
      try {
        download = this.resumeDownload(position) ?? (await this.startDownload(position - overlap, end))
        if (!download) return
        const positionBefore = position
        while (true) {
          const chunk = await nextChunk(download, position, end)
          if (!chunk) break
          position += chunk.length
          failures = 0
          yield chunk
        }
        if (position >= end) {
          if (download.limit > end && !this.pausedDownload) {
            this.pausedDownload = download
            // This keeps the `finally` below from cancelling the request.
            download = undefined
          }
          return
        }
        const { info, isWholeFile } = download
        if (download.position < (info.end ?? 0)) throw new RetryableError('the connection closed early')
        const gotNothingNew = position === positionBefore
        const gotOnlyOverlap = overlap > 0 && gotNothingNew && download.position === position
        if (isWholeFile || gotOnlyOverlap) this.size = download.position
        else if (gotNothingNew) throw new RetryableError('the server sent no data')
        overlap = this.size === undefined ? 1 : 0
      } catch (error) {
        if (download) this.release(download.request)
        failures++
        await this.backOff(error, failures, position)
      } finally {
        if (download) this.release(download.request)
      }
    }
  }

  async sibling(rename: (path: string) => string): Promise<ByteSource> {
    const [, origin, path] = /^(.*?\/\/[^/]*)(.*)$/.exec(this.address.base) as RegExpExecArray
    return new HttpSource({ ...this.address, base: origin + rename(path) }, { ...this.options, readsAll: false }, true)
  }

  async close(): Promise<void> {
    this.closed = true
    for (const request of this.openRequests) this.release(request)
    for (const wake of this.retryWakers) wake()
  }

  private release(request: HttpRequest): void {
    if (this.openRequests.delete(request)) request.cancel()
  }

  /** Returns the paused download if it stopped at `position`. Otherwise that download is cancelled. */
  private resumeDownload(position: number): Download | undefined {
    const { pausedDownload } = this
    this.pausedDownload = undefined
    if (pausedDownload?.position === position) return pausedDownload
    if (pausedDownload) this.release(pausedDownload.request)
    return undefined
  }

  /** Requests the bytes [start, wantedEnd). Returns undefined if `start` is past the end of the file. */
  private async startDownload(start: number, wantedEnd: number): Promise<Download | undefined> {
    if (this.closed) throw new RetryableError('closed')
    const end = this.options.readsAll ? Infinity : wantedEnd
    // Azure's oldest API, which serves anonymous requests by default, has no open-ended ranges.
    const lastByte = Math.min(end, this.size ?? Infinity) - 1
    const { address } = this
    const request = new HttpRequest(address, this.options)
    this.openRequests.add(request)
    try {
      const range = `bytes=${start}-${lastByte === Infinity ? '' : lastByte}`
      const response = await request.send(this.sendsRange ? range : undefined)
      const { status, headers } = response
      const readText = (): Promise<string> => errorText(request)
      const refusal = await address.errorFor?.({
        status,
        headers,
        readText,
        file: this.name,
        isOptional: this.optional,
      })
      if (refusal) throw refusal
      if (!this.optional && mayBeWrongRegion(address.base, response)) {
        this.address = await this.regionalAddress(address, response, request)
        this.release(request)
        return await this.startDownload(start, wantedEnd)
      }
      if (response.status === RANGE_NOT_SATISFIABLE) {
        if (this.size !== undefined) throw this.fileChangedError()
        this.release(request)
        return undefined
      }
      const isErrorPage = this.optional && /^text\/html/i.test(response.headers.get('content-type') ?? '')
      if ((response.status !== 200 && response.status !== 206) || isErrorPage) {
        throw errorForStatus(response, this.name, this.optional)
      }
      const isWholeFile = response.status === 200
      const info = this.checkResponse(parseResponseHeaders(response, start), start, isWholeFile)
      return { request, info, position: info.start, unread: NO_BYTES, limit: isWholeFile ? Infinity : end, isWholeFile }
    } catch (error) {
      this.release(request)
      throw error
    }
  }

  /**
   * Returns the bucket's address in its own region. A request with a signature or headers gets an error instead,
   * because a signature is valid for one host, and headers are meant for one origin.
   */
  private async regionalAddress(address: Address, refusal: Reply, request: HttpRequest): Promise<Address> {
    const region = await bucketRegion(refusal, request)
    const hasHeaders = Object.keys(this.options.headers ?? {}).length > 0
    const isAnonymous = !hasHeaders && !address.authorization && !/signature=/i.test(address.query)
    if (region && isAnonymous) return { ...address, base: regionalUrl(address.base, region) }
    throw new ModstreamError('http', `the server answered HTTP ${refusal.status}`, {
      file: this.name,
      remedy: regionAdvice(address.base, region),
    })
  }

  /** Throws if a response cannot be used. Otherwise it records the file's size, and whether ranges are supported. */
  private checkResponse(info: ResponseInfo, requestedStart: number, isWholeFile: boolean): ResponseInfo {
    if (info.decoded && !isWholeFile) {
      // A part of a compressed transfer cannot be decoded, so the file must come whole.
      this.sendsRange = false
      throw new RetryableError('the server compresses ranges', { wait: 0 })
    }
    if (this.firstResponse && isDifferentVersion(this.firstResponse, info)) throw this.fileChangedError()
    if (info.start > requestedStart) {
      throw new RetryableError(`the server sent bytes from ${info.start}, not ${requestedStart}`, {
        maxRetries: FEW_RETRIES,
      })
    }
    this.firstResponse ??= info
    this.size ??= info.size
    // If all of the file was requested, getting all of it does not show that the server ignores ranges.
    const wantedWholeFile = requestedStart === 0 && this.options.readsAll
    if (isWholeFile && !wantedWholeFile && this.access === 'random') {
      this.access = 'sequential'
      const message = `${this.name}: the server ignores Range requests, so the file is streamed from its start.`
      if (!this.optional) this.options.onNotice?.({ level: 'info', message })
    }
    return info
  }

  private fileChangedError(): ModstreamError {
    return new ModstreamError('http', 'the file changed on the server while it was being read', {
      file: this.name,
      remedy: 'Run again once it is no longer being written.',
    })
  }

  /** Waits before the next try, twice as long after each failure. Throws if there is to be no further try. */
  private async backOff(error: unknown, failures: number, position: number): Promise<void> {
    if (this.closed) throw new ModstreamError('io', 'it has been closed', { file: this.name })
    if (!(error instanceof RetryableError)) throw error
    // To a browser, a 404 without CORS headers is a network failure like any other.
    const maybeAbsent =
      this.optional && !this.firstResponse && /Failed to fetch|NetworkError|Load failed/.test(error.message)
    if (maybeAbsent) throw new ModstreamError('not-found', error.message, { file: this.name })
    const { retries = DEFAULT_RETRIES } = this.options
    const backoff = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** (failures - 1))
    // Up to a quarter is added at random, so that many clients do not all retry at the same moment.
    const wait = error.wait ?? backoff * (1 + Math.random() / 4)
    if (failures > Math.min(retries, error.maxRetries) || wait > MAX_RETRY_AFTER_MS) {
      const problem = `${error.message}${failures > 1 ? `, in the last of ${failures} tries` : ''}`
      const remedy =
        wait > MAX_RETRY_AFTER_MS
          ? `It asks for a wait of ${Math.round(wait / 1000)} s.`
          : (error.remedy ?? 'Check the URL and the connection, or try again later.')
      throw new ModstreamError('http', problem, {
        file: this.name,
        place: position > 0 ? `byte ${position}` : undefined,
        remedy,
      })
    }
    await this.sleep(wait)
  }

  /** Waits for this many milliseconds, or until the source is closed. */
  private sleep(milliseconds: number): Promise<void> {
    return new Promise<void>(resolve => {
      const wake = (): void => {
        clearTimeout(timer)
        this.retryWakers.delete(wake)
        resolve()
      }
      const timer = setTimeout(wake, milliseconds)
      this.retryWakers.add(wake)
    })
  }
}

/** Returns the download's next bytes within [position, end), skipping earlier ones, or undefined if it has no more. */
async function nextChunk(download: Download, position: number, end: number): Promise<Uint8Array | undefined> {
  if (position >= end) {
    // A response that is read to its end leaves its connection free for the next request.
    if (download.position === download.info.end) await download.request.read().catch(() => {})
    return undefined
  }
  while (download.position + download.unread.length <= position) {
    download.position += download.unread.length
    download.unread = NO_BYTES
    const chunk = await download.request.read()
    if (!chunk) return undefined
    download.unread = asUint8Array(chunk)
  }
  const usedBytes = Math.min(download.unread.length, end - download.position)
  const chunk = download.unread.subarray(position - download.position, usedBytes)
  download.unread = download.unread.subarray(usedBytes)
  download.position += usedBytes
  return chunk
}
