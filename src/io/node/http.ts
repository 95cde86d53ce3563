import type { IncomingMessage } from 'node:http'
import { compressionsIn } from '../source/http/answer.ts'
import { MAX_REDIRECTS, type Reply } from '../source/http/request.ts'
import { gunzip } from './zlib.ts'

const REDIRECTS = [301, 302, 303, 307, 308]

async function get(url: string, { headers, signal }: RequestInit): Promise<IncomingMessage> {
  const { request } = await (url.startsWith('https:') ? import('node:https') : import('node:http'))
  const all = { 'user-agent': 'modstream', 'accept-encoding': 'identity', ...(headers as Record<string, string>) }
  return new Promise((resolve, reject) => {
    const sending = request(url, { headers: all }, response => resolve(response.on('error', () => {})))
    // Not the `signal` option, which would also close a connection that has gone back to the pool.
    const abort = (): void => void sending.destroy()
    signal?.addEventListener('abort', abort)
    sending.on('close', () => signal?.removeEventListener('abort', abort))
    sending.on('error', reject).end()
  })
}

/**
 * As much of `fetch` as a source needs, over node:http, which starts sooner and costs far less for each byte.
 * It sends its headers wherever it is redirected, so a caller with secrets must follow redirects itself.
 */
export async function leanFetch(url: string, init: RequestInit, hops = 0): Promise<Reply> {
  const response = await get(url, init)
  const { statusCode: status = 0, headers } = response
  if (init.redirect === 'follow' && REDIRECTS.includes(status) && headers.location) {
    response.destroy()
    if (hops === MAX_REDIRECTS) throw new Error('too many redirects')
    return leanFetch(new URL(headers.location, url).href, init, hops + 1)
  }
  const isEncoded = status === 200 && /^(x-)?gzip$/.test(compressionsIn(headers['content-encoding']).join())
  const chunks = (isEncoded ? gunzip(response) : response)[Symbol.asyncIterator]()
  return {
    status,
    headers: { get: name => headers[name]?.toString() ?? null },
    body: { getReader: () => ({ read: () => chunks.next(), cancel: async () => void response.destroy() }) },
  }
}
