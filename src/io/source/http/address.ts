import { encodeText } from '../../../core/bytes.ts'
import { badOption, withoutSecrets } from '../../../core/errors.ts'

/** A URL, split into the part that may be shown and the parts that may be secret. */
export interface Address {
  /** The URL without its query or password. It is safe to show. */
  base: string
  /** The query with its `?`. It is kept exactly as typed, because a signature may cover it. */
  query: string
  /** The Authorization header made from `user:password@`, because `fetch` refuses a URL that contains those. */
  authorization: string | undefined
}

/** Whether a name is a URL, other than a file: URL. */
export const isRemoteUrl = (name: string): boolean => /^[a-z][a-z0-9+.-]+:\/\//i.test(name) && !name.startsWith('file:')

/** The HTTPS address of a public object in S3 or Google Cloud Storage. */
function bucketUrl(scheme: string, bucket: string, key: string): string {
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

/** Parses an http, https, s3 or gs URL. Throws `bad-option` for anything else, without showing any secret. */
export function parseAddress(text: string): Address {
  const [, location, query = ''] = /^([^?]*)(\?[^#]*)?/.exec(text) as RegExpExecArray
  const bucket = /^(s3|gs):\/\/([\w.-]+)\/(.+)$/i.exec(location)
  try {
    const url = new URL(bucket ? bucketUrl(bucket[1].toLowerCase(), bucket[2], bucket[3]) : location)
    if (/^https?:$/.test(url.protocol)) {
      return { base: url.origin + url.pathname, query, authorization: basicAuthorization(url) }
    }
  } catch {
    // The parser's own error would repeat the password.
  }
  throw badOption(
    `${withoutSecrets(text)} is not an address that can be read`,
    'Give an http://, https://, s3://BUCKET/KEY or gs://BUCKET/KEY URL.',
  )
}

/** The scheme, host and port that requests for this URL go to. */
export const originOf = (url: string): string => new URL(parseAddress(url).base).origin
