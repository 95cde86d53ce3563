import { badOption, hasCode, ModstreamError, messageOf, withoutSecrets } from '../../../core/errors.ts'
import type { Address } from './address.ts'

/** The part of a `ReadableStream` reader that is used. */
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

/** Options for inputs that are URLs. */
export interface HttpOptions {
  /** Sent with each request to the URL's own origin, and never to another that it redirects to. */
  headers?: Readonly<Record<string, string>>
  /** Used instead of the global `fetch`: to sign requests, cache them or go through a proxy. */
  fetch?: (url: string, init: RequestInit) => Promise<Reply>
  /** How many times in a row a request that brings no data is repeated. Default 5. */
  retries?: number
  /** Milliseconds without data after which a request is abandoned. It is repeated at most twice. Default 15,000. */
  timeout?: number
  /** @internal Leave out the keys and the token that the environment has for s3:// and gs:// URLs. */
  noSignRequest?: boolean
}

export const DEFAULT_RETRIES = 5
export const DEFAULT_TIMEOUT = 15_000
/** The limit on retries for failures that are slow, or that seldom go away. */
export const FEW_RETRIES = 2

export const MAX_REDIRECTS = 10

/** `setTimeout` fires at once if it is given more than this. */
const MAX_TIMER_MS = 2 ** 31 - 1
/** After a timeout, data that arrived while this thread was busy gets this long to be noticed. */
const LAST_CHANCE_MS = 10

/** A failure that may go away if the request is repeated. */
export class RetryableError extends Error {
  /** Milliseconds that the server asked us to wait. */
  readonly wait: number | undefined
  readonly maxRetries: number
  /** What the user can do if the failure lasts, where more is known than usual. */
  readonly remedy: string | undefined

  constructor(message: string, details: { wait?: number; maxRetries?: number; remedy?: string } = {}) {
    super(message)
    this.wait = details.wait
    this.maxRetries = details.maxRetries ?? Infinity
    this.remedy = details.remedy
  }
}

/** Throws `bad-option` for an invalid number of retries, timeout or header. */
export function checkHttpOptions({ headers, retries = 0, timeout = 1 }: HttpOptions): void {
  if (!Number.isInteger(retries) || retries < 0) throw badOption(`retries must be 0 or more, not ${retries}`)
  if (!(timeout > 0)) throw badOption(`the timeout must be above 0, not ${timeout}`)
  if (headers && Symbol.iterator in headers) throw badOption('headers must be a plain object of names and values')
  for (const [name, value] of Object.entries(headers ?? {})) {
    if (typeof value !== 'string') throw badOption('the value of an HTTP header must be a string')
    // `fetch` would refuse such a header too, but its message would show the value, which may be a secret.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || !/^[\t -~\x80-\xff]*$/.test(value)) {
      throw badOption('an HTTP header has a character that is not allowed in one')
    }
  }
}

/** The reason why `fetch` failed. The error itself is not kept, because runtimes put the whole URL in it. */
function reasonOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error
  return withoutSecrets(messageOf(cause) || (cause as { code?: string }).code || 'no answer')
}

/** One request and its response. Every wait on the network has a timeout, and `cancel` ends it at any point. */
export class HttpRequest {
  private readonly address: Address
  private readonly options: HttpOptions
  private readonly controller = new AbortController()
  private reader: BodyReader | undefined
  private rejectPendingWait: ((error: unknown) => void) | undefined

  constructor(address: Address, options: HttpOptions) {
    this.address = address
    this.options = options
  }

  /** Sends the request, with this Range header if there is one, and follows redirects. */
  async send(range: string | undefined): Promise<Reply> {
    const { base, query, authorization, sign } = this.address
    const publicHeaders: Record<string, string> = range ? { range } : {}
    const userHeaders = Object.entries(this.options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value])
    const userSecrets: Record<string, string> = {
      ...(authorization && { authorization }),
      ...Object.fromEntries(userHeaders),
    }
    let url = base + query
    let sendsSecrets = sign !== undefined || Object.keys(userSecrets).length > 0
    // Redirects are followed here for as long as there are secret headers. `fetch` itself would send all of them but
    // Authorization and cookies on to another origin.
    for (let redirects = 0; sendsSecrets; redirects++) {
      // A signature holds the path and the time, so each request gets a new one.
      const signature = sign && (await this.withTimeout(sign(url, userSecrets), 'the request could not be signed'))
      const secretHeaders = { ...userSecrets, ...signature }
      const response = await this.fetch(url, { ...secretHeaders, ...publicHeaders }, 'manual')
      if (response.type === 'opaqueredirect') {
        // A browser hides where the redirect leads. Only Authorization can be sent, since the browser itself removes
        // that header at another origin.
        const headers = {
          ...(secretHeaders.authorization && { authorization: secretHeaders.authorization }),
          ...publicHeaders,
        }
        return this.fetch(url, headers, 'follow')
      }
      const location = response.headers.get('location')
      if (response.status < 300 || response.status > 399 || !location) return response
      if (redirects === MAX_REDIRECTS || !URL.canParse(location, url)) {
        throw new ModstreamError('http', "the server's redirects lead nowhere", {
          file: base,
          remedy: 'Check the URL.',
        })
      }
      const target = new URL(location, url)
      sendsSecrets = target.origin === new URL(base).origin
      url = target.href
    }
    return this.fetch(url, publicHeaders, 'follow')
  }

  /** The next chunk of the body, or undefined at its end. */
  async read(): Promise<Uint8Array | undefined> {
    if (!this.reader) return undefined
    const { value } = await this.withTimeout(this.reader.read(), 'the connection broke')
    return value
  }

  cancel(): void {
    this.rejectPendingWait?.(new RetryableError('cancelled'))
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
    // The async wrapper turns an error that a custom `fetch` throws at once into a rejection.
    const sending = (async () => send(url, { headers, redirect, signal: this.controller.signal }))()
    const response = await this.withTimeout(sending, 'the request failed')
    this.reader = response.body?.getReader()
    return response
  }

  /**
   * Waits for `pending`, unless the request times out or is cancelled. This does not rely on the abort signal, which a
   * custom `fetch` may ignore.
   */
  private withTimeout<T>(pending: Promise<T>, failure: string): Promise<T> {
    const { timeout = DEFAULT_TIMEOUT } = this.options
    let timer: ReturnType<typeof setTimeout> | undefined
    return new Promise<T>((resolve, reject) => {
      this.rejectPendingWait = reject
      const giveUp = (): void =>
        reject(new RetryableError(`timed out after ${timeout / 1000} s without data`, { maxRetries: FEW_RETRIES }))
      const giveLastChance = (): void => {
        timer = setTimeout(giveUp, LAST_CHANCE_MS)
      }
      timer = setTimeout(giveLastChance, Math.min(timeout, MAX_TIMER_MS))
      pending.then(resolve, (error: unknown) => {
        // These come from the credentials or the proxy, and say what is wrong already.
        if (error instanceof RetryableError || hasCode(error, 'bad-option')) return reject(error)
        const reason = reasonOf(error)
        const isPermanent = /ENOTFOUND|certificate|redirect|bad port/i.test(reason)
        reject(new RetryableError(`${failure} (${reason})`, { maxRetries: isPermanent ? 0 : Infinity }))
      })
    }).finally(() => clearTimeout(timer))
  }
}
