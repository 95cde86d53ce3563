import { badOption, ModstreamError, messageOf, withoutSecrets } from '../../../core/errors.ts'
import type { Address } from './address.ts'

export interface BodyReader {
  read(): Promise<{ value?: Uint8Array }>
  cancel(): Promise<void>
}

/** The part of a `Response` that is used. */
export interface Reply {
  status: number
  type?: string
  headers: { get(name: string): string | null }
  body: { getReader(): BodyReader } | null
}

export interface HttpOptions {
  /** Sent with each request to the URL's own origin, and never to another that it redirects to. */
  headers?: Readonly<Record<string, string>>
  /** Used instead of the global `fetch`: to sign requests, cache them or go through a proxy. */
  fetch?: (url: string, init: RequestInit) => Promise<Reply>
  /** How often a request is repeated while it brings no progress. Default 5. */
  retries?: number
  /** Milliseconds of silence after which a request is given up, and repeated at most twice. Default 15,000. */
  timeout?: number
}

export const DEFAULT_RETRIES = 5
export const DEFAULT_TIMEOUT = 15_000
/** For failures that each take long, or that seldom pass. */
export const FEW_RETRIES = 2

export const MAX_REDIRECTS = 10

/** A failure that may pass. */
export class RetryableError extends Error {
  /** Milliseconds that the server asked us to wait. */
  readonly wait: number | undefined
  readonly mostRetries: number

  constructor(message: string, { wait, mostRetries = Infinity }: { wait?: number; mostRetries?: number } = {}) {
    super(message)
    this.wait = wait
    this.mostRetries = mostRetries
  }
}

export function checkHttpOptions({ headers, retries = 0, timeout = 1 }: HttpOptions): void {
  if (!Number.isInteger(retries) || retries < 0) throw badOption(`retries must be 0 or more, not ${retries}`)
  if (!(timeout > 0)) throw badOption(`the timeout must be above 0, not ${timeout}`)
  if (headers && Symbol.iterator in headers) throw badOption('headers must be a plain object of names and values')
  for (const [name, value] of Object.entries(headers ?? {})) {
    if (typeof value !== 'string') throw badOption('the value of an HTTP header must be a string')
    // `fetch` would refuse it too, but by printing it.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || !/^[\t -~\x80-\xff]*$/.test(value)) {
      throw badOption('an HTTP header has a character that is not allowed in one')
    }
  }
}

/** What went wrong beneath `fetch`. The error itself is dropped, since runtimes put the whole URL in it. */
function reasonOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error
  return withoutSecrets(messageOf(cause) || (cause as { code?: string }).code || 'no answer')
}

/** One request and its answer. Each wait on the network is timed, and `cancel` ends it at any point. */
export class Exchange {
  private readonly address: Address
  private readonly options: HttpOptions
  private readonly controller = new AbortController()
  private reader: BodyReader | undefined
  private interrupt: ((error: unknown) => void) | undefined

  constructor(address: Address, options: HttpOptions) {
    this.address = address
    this.options = options
  }

  async send(range: string | undefined): Promise<Reply> {
    const { base, query, authorization } = this.address
    const plain: Record<string, string> = range ? { range } : {}
    const given = Object.entries(this.options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value])
    let secrets: Record<string, string> = { ...(authorization && { authorization }), ...Object.fromEntries(given) }
    let url = base + query
    // Left to itself, `fetch` takes every header but Authorization and cookies along to another origin.
    for (let hops = 0; Object.keys(secrets).length > 0; hops++) {
      const response = await this.fetch(url, { ...secrets, ...plain }, 'manual')
      if (response.type === 'opaqueredirect') {
        // A browser hides where the redirect leads, so only the header that it guards itself can go along.
        return this.fetch(
          url,
          { ...(secrets.authorization && { authorization: secrets.authorization }), ...plain },
          'follow',
        )
      }
      const location = response.headers.get('location')
      if (response.status < 300 || response.status > 399 || !location) return response
      if (hops === MAX_REDIRECTS || !URL.canParse(location, url)) {
        throw new ModstreamError('http', "the server's redirects lead nowhere", {
          file: base,
          remedy: 'Check the URL.',
        })
      }
      const next = new URL(location, url)
      if (next.origin !== new URL(base).origin) secrets = {}
      url = next.href
    }
    return this.fetch(url, plain, 'follow')
  }

  /** The next chunk of the body, or undefined at its end. */
  async read(): Promise<Uint8Array | undefined> {
    return this.reader && (await this.timed(this.reader.read(), 'the connection broke')).value
  }

  cancel(): void {
    this.interrupt?.(new RetryableError('cancelled'))
    this.discardBody()
    this.controller.abort()
  }

  private discardBody(): void {
    this.reader?.cancel().catch(() => {})
    this.reader = undefined
  }

  private async fetch(url: string, headers: Record<string, string>, redirect: RequestRedirect): Promise<Reply> {
    this.discardBody()
    const send = this.options.fetch ?? fetch
    const sending = (async () => send(url, { headers, redirect, signal: this.controller.signal }))()
    const response = await this.timed(sending, 'the request failed')
    this.reader = response.body?.getReader()
    return response
  }

  /** Does not rely on the abort signal, which a custom `fetch` may ignore. */
  private timed<T>(pending: Promise<T>, failure: string): Promise<T> {
    const { timeout = DEFAULT_TIMEOUT } = this.options
    let timer: ReturnType<typeof setTimeout> | undefined
    return new Promise<T>((resolve, reject) => {
      this.interrupt = reject
      const stalled = (): void =>
        reject(new RetryableError(`timed out after ${timeout / 1000} s without data`, { mostRetries: FEW_RETRIES }))
      // If this thread was too busy to look, data may be waiting: give it one more turn.
      timer = setTimeout(() => (timer = setTimeout(stalled, 10)), Math.min(timeout, 2 ** 31 - 1))
      pending.then(resolve, (error: unknown) => {
        const reason = reasonOf(error)
        const lasting = /ENOTFOUND|certificate|redirect|bad port/i.test(reason)
        reject(new RetryableError(`${failure} (${reason})`, { mostRetries: lasting ? 0 : Infinity }))
      })
    }).finally(() => clearTimeout(timer))
  }
}
