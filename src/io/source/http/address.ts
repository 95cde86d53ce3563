import { encodeText } from '../../../core/bytes.ts'
import { badOption, withoutSecrets } from '../../../core/errors.ts'

/** A URL in the parts that are treated differently. */
export interface Address {
  /** Up to the query, without any password: safe to show. */
  base: string
  /** With its `?`, exactly as given, since a signature covers it. */
  query: string
  /** From `user:password@`, which `fetch` refuses to send. */
  authorization: string | undefined
}

/** A URL, but not of a local file. */
export const isWeb = (name: string): boolean => /^[a-z][a-z0-9+.-]+:\/\//i.test(name) && !name.startsWith('file:')

/** The HTTPS address of a public object in S3 or Google Cloud Storage. */
function fromBucket(scheme: string, bucket: string, key: string): string {
  const path = key.split('/').map(encodeURIComponent).join('/')
  if (scheme === 'gs') return `https://storage.googleapis.com/${bucket}/${path}`
  // Amazon's certificate does not cover a host name with further dots.
  return bucket.includes('.')
    ? `https://s3.amazonaws.com/${bucket}/${path}`
    : `https://${bucket}.s3.amazonaws.com/${path}`
}

function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined
  const credentials = encodeText(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`)
  return `Basic ${btoa(String.fromCharCode(...credentials))}`
}

export function parseAddress(text: string): Address {
  const [, location, query = ''] = /^([^?]*)(\?[^#]*)?/.exec(text) as RegExpExecArray
  const bucket = /^(s3|gs):\/\/([\w.-]+)\/(.+)$/i.exec(location)
  try {
    const url = new URL(bucket ? fromBucket(bucket[1].toLowerCase(), bucket[2], bucket[3]) : location)
    if (/^https?:$/.test(url.protocol))
      return { base: url.origin + url.pathname, query, authorization: basicAuthorization(url) }
  } catch {
    // The parser's own error would repeat the password.
  }
  throw badOption(
    `${withoutSecrets(text)} is not an address that can be read`,
    'Give an http://, https://, s3://BUCKET/KEY or gs://BUCKET/KEY URL.',
  )
}

export const originOf = (url: string): string => new URL(parseAddress(url).base).origin
