import type { ClientRequest, IncomingMessage, OutgoingHttpHeaders } from 'node:http'
import { type BodyReader, MAX_REDIRECTS, type Reply } from '../source/http/request.ts'
import { compressionsIn } from '../source/http/response.ts'
import { gunzip } from './zlib.ts'

const REDIRECT_STATUSES = [301, 302, 303, 307, 308]

/** Sends one GET request, and follows no redirect. */
type Get = (url: string, headers: OutgoingHttpHeaders, signal: AbortSignal | undefined) => Promise<IncomingMessage>

/** Sends a request that has no body, and waits for the head of its response. */
export function responseTo(outgoing: ClientRequest, signal: AbortSignal | undefined): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    outgoing.on('response', response => {
      // Errors reach whoever reads the body. Without a listener they would also end the process.
      response.on('error', () => {})
      resolve(response)
    })
    // Node's `signal` option is not used, because it would also close a connection that is back in the pool.
    const abort = (): void => {
      outgoing.destroy()
    }
    signal?.addEventListener('abort', abort)
    outgoing.on('close', () => signal?.removeEventListener('abort', abort))
    outgoing.on('error', reject)
    outgoing.end()
  })
}

/** Sends one GET request to the URL's own server. */
export const getDirectly: Get = async (url, headers, signal) => {
  const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'))
  signal?.throwIfAborted()
  return responseTo(request(url, { headers }), signal)
}

/**
 * The part of `fetch` that a source needs, built on node:http, which starts sooner and uses far less CPU per byte.
 * It sends its headers wherever it is redirected, so a caller with secrets must follow redirects itself.
 */
export async function fetchWith(get: Get, url: string, init: RequestInit, redirects = 0): Promise<Reply> {
  const requestHeaders = {
    'user-agent': 'modstream',
    'accept-encoding': 'identity',
    ...(init.headers as Record<string, string>),
  }
  const response = await get(url, requestHeaders, init.signal ?? undefined)
  const { statusCode: status = 0, headers } = response
  if (init.redirect === 'follow' && REDIRECT_STATUSES.includes(status) && headers.location) {
    response.destroy()
    if (redirects === MAX_REDIRECTS) throw new Error('too many redirects')
    return fetchWith(get, new URL(headers.location, url).href, init, redirects + 1)
  }
  const isGzipped = status === 200 && /^(x-)?gzip$/.test(compressionsIn(headers['content-encoding']).join())
  const chunks = (isGzipped ? gunzip(response) : response)[Symbol.asyncIterator]()
  const reader: BodyReader = {
    read: () => chunks.next(),
    async cancel() {
      response.destroy()
    },
  }
  return {
    status,
    headers: { get: name => headers[name]?.toString() ?? null },
    body: { getReader: () => reader },
  }
}

/** That `fetch`, without a proxy. */
export const nodeHttpFetch = (url: string, init: RequestInit): Promise<Reply> => fetchWith(getDirectly, url, init)
