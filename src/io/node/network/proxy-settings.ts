// Chooses the proxy for a URL from HTTPS_PROXY, HTTP_PROXY and NO_PROXY. No standard defines them; this follows curl.

import { BlockList, isIP } from 'node:net'
import { unescape as percentDecode } from 'node:querystring'
import { badOption } from '../../../core/errors.ts'
import { type Environment, firstVariable, PROXY_VARIABLES, type Setting, withScheme } from './variables.ts'

/** A proxy that speaks HTTP. */
export interface HttpProxy {
  /** Its address, without the user's name and password. */
  url: URL
  /** The value of the Proxy-Authorization header. */
  authorization: string | undefined
  /** The variable that names it. */
  variable: string
  /** The words for it in a message. */
  description: string
}

/** A URL's host as a socket takes it: an IPv6 address has no brackets. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[(.*)\]$/, '$1')

export const portOf = (url: URL): number => Number(url.port || (url.protocol === 'https:' ? 443 : 80))

function parseProxy({ name, value }: Setting): HttpProxy {
  // The login is cut off before the URL is parsed, because passwords often hold a #, / or @ that nobody has encoded.
  const [, scheme, login, server] = /^(.*?):\/\/(?:(.*)@)?(.*)$/s.exec(withScheme(value)) as RegExpExecArray
  if (!/^https?$/i.test(scheme)) {
    const kind = /^socks/i.test(scheme) ? 'a SOCKS proxy' : 'a kind of proxy'
    throw badOption(
      `${name} names ${kind} that modstream cannot use`,
      'Give an http:// or https:// proxy, or add the host to NO_PROXY.',
    )
  }
  if (!URL.canParse(`${scheme}://${server}`)) {
    // The value is not shown, because it may hold a password.
    throw badOption(
      `${name} is not the address of a proxy`,
      'Give it as http://HOST:PORT or http://USER:PASSWORD@HOST:PORT.',
    )
  }
  const url = new URL(new URL(`${scheme}://${server}`).origin)
  const userAndPassword = login && percentDecode(login.includes(':') ? login : `${login}:`)
  const authorization = userAndPassword ? `Basic ${Buffer.from(userAndPassword).toString('base64')}` : undefined
  return { url, authorization, variable: name, description: `the proxy ${url.host} (${name})` }
}

/** Whether an IP address is `range`, or lies in it if that is a block such as 10.0.0.0/8. */
function isInRange(address: string, range: string): boolean {
  const [network, prefixText] = range.split('/')
  const version = isIP(address)
  if (isIP(network) !== version) return false
  const addressBits = version === 4 ? 32 : 128
  const prefix = prefixText === undefined ? addressBits : Number.parseInt(prefixText, 10)
  if (!(prefix >= 0 && prefix <= addressBits)) return false
  const family = version === 4 ? 'ipv4' : 'ipv6'
  const block = new BlockList()
  block.addSubnet(network, prefix, family)
  return block.check(address, family)
}

/** Splits `host:80` and `[::1]:80`. An IPv6 address without brackets has no port. */
function splitPort(entry: string): { pattern: string; port: string | undefined } {
  const match = /^\[(.*)\](?::(\d+))?$/.exec(entry) ?? /^([^:]*):(\d+)$/.exec(entry)
  return { pattern: match?.[1] ?? entry, port: match?.[2] }
}

/** Whether one entry of NO_PROXY covers a URL. */
function covers(entry: string, url: URL): boolean {
  const { pattern, port } = splitPort(entry)
  if (port !== undefined && Number(port) !== portOf(url)) return false
  if (pattern === '*') return true
  const host = hostOf(url).replace(/\.$/, '')
  if (isIP(host)) return isInRange(host, pattern)
  const domain = pattern.replace(/^\*?\./, '').replace(/\.$/, '')
  return host === domain || host.endsWith(`.${domain}`)
}

/** The proxy for a URL, or undefined if it is to be reached directly. Throws if that proxy's variable is not valid. */
export function proxyFor(url: URL, environment: Environment): HttpProxy | undefined {
  const setting = firstVariable(environment, ...(PROXY_VARIABLES[url.protocol] ?? []))
  if (!setting) return undefined
  const exceptions = firstVariable(environment, 'no_proxy', 'NO_PROXY')?.value ?? ''
  const entries = exceptions.toLowerCase().split(/[\s,]+/)
  return entries.some(entry => covers(entry, url)) ? undefined : parseProxy(setting)
}
