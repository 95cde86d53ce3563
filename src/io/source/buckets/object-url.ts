import { badOption } from '../../../core/errors.ts'
import { type Address, parseAddress, splitBucketUrl } from '../http/address.ts'

/** An object in a bucket. */
export interface BucketObject {
  bucket: string
  /** The key as a URL's path, with its leading slash. */
  path: string
  /** Where the object is read without credentials. */
  publicAddress: Address
}

/** Also encodes the five characters that `encodeURIComponent` leaves, so that what is sent is what was signed. */
function encodeSegment(segment: string): string {
  const percentEncode = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`
  return encodeURIComponent(segment).replace(/[!'()*]/g, percentEncode)
}

/** Parses an s3:// or gs:// URL. With an `endpoint`, the bucket is the first folder on that server. */
export function parseObjectUrl(url: string, endpoint: string | undefined): BucketObject {
  const address = parseAddress(url)
  const { bucket, key } = splitBucketUrl(url) as { bucket: string; key: string }
  // `..` is resolved before the bucket is put in front, so that it cannot lead into another bucket.
  const path = new URL(`http://bucket/${key.split('/').map(encodeSegment).join('/')}`).pathname
  const publicAddress = endpoint === undefined ? address : { ...address, base: `${endpoint}/${bucket}${path}` }
  return { bucket, path, publicAddress }
}

/** Returns a server's address without a final slash. `setting` names where it was given, for the error. */
export function checkEndpoint(endpoint: string | undefined, setting: string): string | undefined {
  if (endpoint === undefined) return undefined
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) {
    return url.origin + url.pathname.replace(/\/+$/, '')
  }
  // The value is not shown, because it may hold a password.
  throw badOption(
    `${setting} is not the address of a server`,
    'Give it as https://HOST or http://HOST:PORT, without a password or a query.',
  )
}

/** Whether the user has authorised the request already, by a signed URL or by a header. */
export function hasOwnAuthorization({ query }: Address, headers: Readonly<Record<string, string>> = {}): boolean {
  return /signature=|access_token=/i.test(query) || Object.keys(headers).some(name => /^authorization$/i.test(name))
}

/** Throws unless a key or token can be sent in a header. The runtime's own error would show the value. */
export function checkHeaderSafe(value: unknown, name: string): void {
  if (typeof value !== 'string' || value === '') throw badOption(`${name} is missing or empty`)
  if (!/^[!-~]+$/.test(value)) {
    throw badOption(`${name} has a space, a line end or a character outside ASCII`, 'Copy it again.')
  }
}
