import type { IncomingMessage } from 'node:http'
import { type BodyReader, MAX_REDIRECTS, type Reply } from '../source/http/request.ts'
import { compressionsIn } from '../source/http/response.ts'
import { gunzip } from './zlib.ts'

const REDIRECT_STATUSES = [301, 302, 303, 307, 308]

async function get(url: string, { headers, signal }: RequestInit): Promise<IncomingMessage> {
  const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'))
  const allHeaders = {
    'user-agent': 'modstream',
    'accept-encoding': 'identity',
    ...(headers as Record<string, string>),
  }
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { headers: allHeaders }, response => {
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

/**
 * The part of `fetch` that a source needs, built on node:http, which starts sooner and uses far less CPU per byte.
 * It sends its headers wherever it is redirected, so a caller with secrets must follow redirects itself.
 */
export async function nodeHttpFetch(url: string, init: RequestInit, redirects = 0): Promise<Reply> {
  const response = await get(url, init)
  const { statusCode: status = 0, headers } = response
  if (init.redirect === 'follow' && REDIRECT_STATUSES.includes(status) && headers.location) {
    response.destroy()
    if (redirects === MAX_REDIRECTS) throw new Error('too many redirects')
    return nodeHttpFetch(new URL(headers.location, url).href, init, redirects + 1)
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
