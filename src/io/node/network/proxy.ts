// Sends requests through a proxy. An http:// URL is handed to the proxy whole. For an https:// URL, CONNECT opens a
// tunnel, and the server's certificate is checked through it, so the proxy learns only the host and the port.

import http, { type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import https from 'node:https'
import { isIP, type Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import { connect as connectTls } from 'node:tls'
import { type Reply, RetryableError } from '../../source/http/request.ts'
import { fetchWith, getDirectly, responseTo } from '../http.ts'
import { type HttpProxy, hostOf, portOf, proxyFor } from './proxy-settings.ts'
import type { Environment } from './variables.ts'

const PROXY_AUTHENTICATION_REQUIRED = 407
/** As in Node's own agent, an idle connection is kept for five seconds. */
const POOL_OPTIONS = { keepAlive: true, timeout: 5000 }

/** TLS names a server only by a host name, and never by an IP address. */
const serverNameOf = (host: string): string => (isIP(host) ? '' : host)

/** The error for a proxy that does not pass a request on. What the proxy wrote is not shown, as it may repeat the password. */
function refusalError({ authorization, variable }: HttpProxy, status: number): RetryableError {
  const problem = `the proxy answered HTTP ${status}`
  // Some proxies answer a wrong password with 401.
  if (status === PROXY_AUTHENTICATION_REQUIRED || status === 401) {
    const remedy = authorization
      ? `Check the user name and password in ${variable}.`
      : `It needs a password: set ${variable} to http://USER:PASSWORD@HOST:PORT.`
    return new RetryableError(problem, { maxRetries: 0, remedy })
  }
  if (status >= 500 || status === 429) return new RetryableError(problem)
  return new RetryableError(problem, { maxRetries: 0, remedy: 'It may not allow this host or port.' })
}

/** Starts a request to the proxy itself. Only here is the proxy's password added, so it reaches no other server. */
function requestToProxy({ url, authorization }: HttpProxy, options: http.RequestOptions): ClientRequest {
  const headers = { ...options.headers, ...(authorization && { 'proxy-authorization': authorization }) }
  const allOptions = { ...options, headers, host: hostOf(url), port: portOf(url) }
  if (url.protocol === 'http:') return http.request(allOptions)
  // Node would otherwise check the proxy's certificate against the Host header, which names the server.
  return https.request({ ...allOptions, servername: serverNameOf(hostOf(url)) })
}

/** Asks the proxy for a connection to the server of `url`. */
function openTunnel(proxy: HttpProxy, url: URL, signal: AbortSignal | undefined): Promise<Socket> {
  const path = `${url.hostname}:${portOf(url)}`
  const headers = { host: path, 'user-agent': 'modstream', connection: 'keep-alive' }
  const request = requestToProxy(proxy, { method: 'CONNECT', path, headers, agent: false })
  const abort = (): void => {
    request.destroy()
  }
  signal?.addEventListener('abort', abort)
  const connecting = new Promise<Socket>((resolve, reject) => {
    request.on('error', reject)
    request.on('connect', ({ statusCode: status = 0 }, socket) => {
      if (status >= 200 && status <= 299) return resolve(socket)
      socket.destroy()
      reject(refusalError(proxy, status))
    })
    request.end()
  })
  return connecting.finally(() => signal?.removeEventListener('abort', abort))
}

/** What a request tells the agent, for when the agent has no open tunnel to that server. */
interface TunnelOptions extends https.RequestOptions {
  tunnel: { proxy: HttpProxy; url: URL; signal: AbortSignal | undefined }
}

/** Keeps tunnels open between requests, as Node's own agent does with connections. */
class TunnelAgent extends https.Agent {
  override createConnection(options: TunnelOptions, done?: (error: Error | null, socket: Duplex) => void): undefined {
    const { proxy, url, signal } = options.tunnel
    const host = hostOf(url)
    // Node always passes `done`, and takes an error without a socket, although its types say otherwise.
    const finish = done as (error: Error | null, socket?: Duplex) => void
    openTunnel(proxy, url, signal)
      .then(socket => connectTls({ socket, host, servername: serverNameOf(host) }))
      .then(socket => finish(null, socket), finish)
  }
}

/** The pools of connections, one for each proxy and kind of URL, which all the sources of a thread share. */
const agents = new Map<string, http.Agent>()

function agentFor(proxy: HttpProxy, url: URL): http.Agent {
  const key = `${url.protocol} ${proxy.url.origin} ${proxy.authorization}`
  const PlainAgent = proxy.url.protocol === 'https:' ? https.Agent : http.Agent
  const Agent = url.protocol === 'https:' ? TunnelAgent : PlainAgent
  const agent = agents.get(key) ?? new Agent(POOL_OPTIONS)
  agents.set(key, agent)
  return agent
}

async function getThrough(
  proxy: HttpProxy,
  url: URL,
  headers: OutgoingHttpHeaders,
  signal: AbortSignal | undefined,
): Promise<IncomingMessage> {
  signal?.throwIfAborted()
  const agent = agentFor(proxy, url)
  if (url.protocol === 'https:') {
    const options: TunnelOptions = { headers, agent, tunnel: { proxy, url, signal } }
    return responseTo(https.request(url, options), signal)
  }
  const path = url.origin + url.pathname + url.search
  // A redirect may lead to a URL with a login, which Node sends by itself only when it is given the URL.
  const auth = url.username ? decodeURIComponent(`${url.username}:${url.password}`) : undefined
  const request = requestToProxy(proxy, { path, auth, headers: { ...headers, host: url.host }, agent })
  const response = await responseTo(request, signal)
  if (response.statusCode !== PROXY_AUTHENTICATION_REQUIRED) return response
  response.destroy()
  throw refusalError(proxy, PROXY_AUTHENTICATION_REQUIRED)
}

/** A `fetch` that chooses the proxy for each request, also after a redirect, and tells `onRoute` which it chose. */
export function proxiedFetch(
  environment: Environment,
  onRoute: (proxy: HttpProxy | undefined) => void,
): (url: string, init: RequestInit) => Promise<Reply> {
  function get(
    address: string,
    headers: OutgoingHttpHeaders,
    signal: AbortSignal | undefined,
  ): Promise<IncomingMessage> {
    const url = new URL(address)
    const proxy = proxyFor(url, environment)
    onRoute(proxy)
    return proxy ? getThrough(proxy, url, headers, signal) : getDirectly(address, headers, signal)
  }
  return (url, init) => fetchWith(get, url, init)
}
