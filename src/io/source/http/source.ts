import { type Chunks, NO_BYTES, plain } from '../../../core/bytes.ts'
import { ModstreamError } from '../../../core/errors.ts'
import type { InputOptions } from '../options.ts'
import type { ByteSource } from '../source.ts'
import type { Address } from './address.ts'
import { type Answer, answerOf, differs, refusalOf } from './answer.ts'
import { DEFAULT_RETRIES, Exchange, FEW_RETRIES, type Reply, RetryableError } from './request.ts'
import { bucketRegion, mayBeWrongRegion, regionAdvice, regionalUrl } from './s3.ts'

const FIRST_BACKOFF = 200
const MAX_BACKOFF = 10_000
/** A server that asks for a longer wait is not waited for. */
const MAX_RETRY_AFTER = 120_000

/** A response whose body is being read. */
interface Download {
  exchange: Exchange
  answer: Answer
  /** The file offset of `unread`. */
  position: number
  unread: Uint8Array
  /** How far it may go. */
  limit: number
  /** It is the whole file, whatever was asked for. */
  whole: boolean
}

/** A file on an HTTP server, read by GET alone. A read gives exactly its bytes, of one version of the file, or throws. */
export class HttpSource implements ByteSource {
  readonly name: string
  readonly remote = true
  access: ByteSource['access'] = 'random'
  size: number | undefined
  private address: Address
  private readonly options: InputOptions
  /** It was only guessed at, so a refusal means that it is not there. */
  private readonly optional: boolean
  private first: Answer | undefined
  private sendsRange = true
  /** A response that has more to give than its reader wanted. The next read may go on with it. */
  private parked: Download | undefined
  /** Each ends a wait between tries. */
  private readonly stops = new Set<() => void>()
  private readonly exchanges = new Set<Exchange>()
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
    // Where the size is hidden, a short answer may or may not be the end. Asking again from its last byte tells,
    // without asking past the end, which draws an error that a browser may hide.
    let overlap = 0
    while (position < Math.min(end, this.size ?? Infinity)) {
      let download: Download | undefined
      try {
        download = this.unpark(position) ?? (await this.request(position - overlap, end))
        if (!download) return
        const before = position
        for (let chunk = await next(download, position, end); chunk; chunk = await next(download, position, end)) {
          position += chunk.length
          failures = 0
          yield chunk
        }
        if (position >= end) {
          if (download.limit > end && !this.parked) [this.parked, download] = [download, undefined]
          return
        }
        const { answer, whole } = download
        if (download.position < (answer.end ?? 0)) throw new RetryableError('the connection closed early')
        if (whole || (overlap > 0 && position === before && download.position === position))
          this.size = download.position
        else if (position === before) throw new RetryableError('the server sent no data')
        overlap = this.size === undefined ? 1 : 0
      } catch (error) {
        if (download) this.release(download.exchange)
        await this.backOff(error, ++failures, position)
      } finally {
        if (download) this.release(download.exchange)
      }
    }
  }

  async sibling(rename: (path: string) => string): Promise<ByteSource> {
    const [, origin, path] = /^(.*?\/\/[^/]*)(.*)$/.exec(this.address.base) as RegExpExecArray
    return new HttpSource({ ...this.address, base: origin + rename(path) }, { ...this.options, readsAll: false }, true)
  }

  async close(): Promise<void> {
    this.closed = true
    for (const exchange of this.exchanges) this.release(exchange)
    for (const stop of this.stops) stop()
  }

  private release(exchange: Exchange): void {
    if (this.exchanges.delete(exchange)) exchange.cancel()
  }

  private unpark(position: number): Download | undefined {
    const { parked } = this
    this.parked = undefined
    if (parked?.position === position) return parked
    if (parked) this.release(parked.exchange)
    return undefined
  }

  /** Undefined if `start` is past the end of the file. */
  private async request(start: number, wantedEnd: number): Promise<Download | undefined> {
    if (this.closed) throw new RetryableError('closed')
    const end = this.options.readsAll ? Infinity : wantedEnd
    // Azure's oldest API, which serves anonymous requests by default, has no open-ended ranges.
    const last = Math.min(end, this.size ?? Infinity) - 1
    const { address } = this
    const exchange = new Exchange(address, this.options)
    this.exchanges.add(exchange)
    try {
      const response = await exchange.send(
        this.sendsRange ? `bytes=${start}-${last === Infinity ? '' : last}` : undefined,
      )
      if (!this.optional && mayBeWrongRegion(address.base, response)) {
        this.address = await this.regionalAddress(address, response, exchange)
        this.release(exchange)
        return await this.request(start, wantedEnd)
      }
      if (response.status === 416) {
        if (this.size !== undefined) throw this.changed()
        this.release(exchange)
        return undefined
      }
      const isErrorPage = this.optional && /^text\/html/i.test(response.headers.get('content-type') ?? '')
      if ((response.status !== 200 && response.status !== 206) || isErrorPage)
        throw refusalOf(response, this.name, this.optional)
      const whole = response.status === 200
      const answer = this.accept(answerOf(response, start), start, whole)
      return { exchange, answer, position: answer.start, unread: NO_BYTES, limit: whole ? Infinity : end, whole }
    } catch (error) {
      this.release(exchange)
      throw error
    }
  }

  /** Where S3 keeps the bucket. A signature covers the host, and headers are for one origin, so neither is taken there. */
  private async regionalAddress(address: Address, refusal: Reply, exchange: Exchange): Promise<Address> {
    const region = await bucketRegion(refusal, exchange)
    const hasHeaders = Object.keys(this.options.headers ?? {}).length > 0
    const isAnonymous = !hasHeaders && !address.authorization && !/signature=/i.test(address.query)
    if (region && isAnonymous) return { ...address, base: regionalUrl(address.base, region) }
    throw new ModstreamError('http', `the server answered HTTP ${refusal.status}`, {
      file: this.name,
      remedy: regionAdvice(address.base, region),
    })
  }

  private accept(answer: Answer, asked: number, whole: boolean): Answer {
    if (answer.decoded && !whole) {
      // A part of a compressed transfer cannot be decoded, so the file must come whole.
      this.sendsRange = false
      throw new RetryableError('the server compresses ranges', { wait: 0 })
    }
    if (this.first && differs(this.first, answer)) throw this.changed()
    if (answer.start > asked)
      throw new RetryableError(`the server sent bytes from ${answer.start}, not ${asked}`, { mostRetries: FEW_RETRIES })
    this.first ??= answer
    this.size ??= answer.size
    // Sending the whole file is a fair answer to a request for all of it.
    const fair = asked === 0 && this.options.readsAll
    if (whole && !fair && this.access === 'random') {
      this.access = 'sequential'
      const message = `${this.name}: the server ignores Range requests, so the file is streamed from its start.`
      if (!this.optional) this.options.onNotice?.({ level: 'info', message })
    }
    return answer
  }

  private changed(): ModstreamError {
    return new ModstreamError('http', 'the file changed on the server while it was being read', {
      file: this.name,
      remedy: 'Run again once it is no longer being written.',
    })
  }

  /** Waits for the next try, or throws if there is to be none. */
  private async backOff(error: unknown, failures: number, position: number): Promise<void> {
    if (this.closed) throw new ModstreamError('io', 'it has been closed', { file: this.name })
    if (!(error instanceof RetryableError)) throw error
    // To a browser, a 404 without CORS headers is a network failure like any other.
    const maybeAbsent = this.optional && !this.first && /Failed to fetch|NetworkError|Load failed/.test(error.message)
    if (maybeAbsent) throw new ModstreamError('not-found', error.message, { file: this.name })
    const { retries = DEFAULT_RETRIES } = this.options
    const wait = error.wait ?? Math.min(MAX_BACKOFF, FIRST_BACKOFF * 2 ** (failures - 1)) * (1 + Math.random() / 4)
    if (failures > Math.min(retries, error.mostRetries) || wait > MAX_RETRY_AFTER) {
      const problem = `${error.message}${failures > 1 ? `, in the last of ${failures} tries` : ''}`
      const remedy =
        wait > MAX_RETRY_AFTER
          ? `It asks for a wait of ${Math.round(wait / 1000)} s.`
          : 'Check the URL and the connection, or try again later.'
      throw new ModstreamError('http', problem, {
        file: this.name,
        place: position > 0 ? `byte ${position}` : undefined,
        remedy,
      })
    }
    await new Promise<void>(resolve => {
      const stop = (): void => {
        clearTimeout(timer)
        this.stops.delete(stop)
        resolve()
      }
      const timer = setTimeout(stop, wait)
      this.stops.add(stop)
    })
  }
}

/** The download's next bytes within [position, end), skipping any before. Undefined when it has no more of them. */
async function next(download: Download, position: number, end: number): Promise<Uint8Array | undefined> {
  if (position >= end) {
    // A response that is read to its end leaves its connection free for the next request.
    if (download.position === download.answer.end) await download.exchange.read().catch(() => {})
    return undefined
  }
  while (download.position + download.unread.length <= position) {
    download.position += download.unread.length
    download.unread = NO_BYTES
    const chunk = await download.exchange.read()
    if (!chunk) return undefined
    download.unread = plain(chunk)
  }
  const taken = Math.min(download.unread.length, end - download.position)
  const chunk = download.unread.subarray(position - download.position, taken)
  download.unread = download.unread.subarray(taken)
  download.position += taken
  return chunk
}
