import { encodeText } from '../../../core/bytes.ts'
import { badOption, withoutSecrets } from '../../../core/errors.ts'

/** A response that has no data. */
export interface Refusal {
  status: number
  headers: { get(name: string): string | null }
  /** Reads the start of the body. It may repeat secrets from the request, so it must never be shown. */
  readText(): Promise<string>
  /** The file's name, for a message. */
  file: string
  /** Whether that name was only guessed, as an index's is. */
  isOptional: boolean
}

/** A URL, split into the part that may be shown and the parts that may be secret. */
export interface Address {
  /** The URL without its query or password. It is safe to show. */
  base: string
  /** The query with its `?`. It is kept exactly as typed, because a signature may cover it. */
  query: string
  /** The Authorization header made from `user:password@`, because `fetch` refuses a URL that contains those. */
  authorization: string | undefined
  /** Gives the headers that authorise one request. It is called only for URLs of the address's own origin. */
  sign?(url: string, userHeaders: Readonly<Record<string, string>>): Promise<Record<string, string>>
  /** Gives the error for a refusal, or undefined if the usual one will do. */
  errorFor?(refusal: Refusal): Promise<Error | undefined>
}

/** Whether a name is a URL, other than a file: URL. */
export const isRemoteUrl = (name: string): boolean => /^[a-z][a-z0-9+.-]+:\/\//i.test(name) && !name.startsWith('file:')

/** A URL without its password and its query, or a path as it is. */
export const nameWithoutSecrets = (name: string): string => (isRemoteUrl(name) ? withoutSecrets(name) : name)

/** A `?` is a part of an object's key if a file's ending follows it, and no `name=value`. */
const KEY_WITH_QUESTION_MARK = /^(s3|gs):[^?]*\?[^=]*\.\w+$/i

function splitQuery(text: string): { location: string; query: string } {
  if (KEY_WITH_QUESTION_MARK.test(text)) return { location: text, query: '' }
  const [, location, query = ''] = /^([^?]*)(\?[^#]*)?/.exec(text) as RegExpExecArray
  return { location, query }
}

/** The parts of an s3:// or gs:// URL, or undefined for any other text. The key is taken as typed, and is not decoded. */
export function splitBucketUrl(text: string): { scheme: string; bucket: string; key: string } | undefined {
  const match = /^(s3|gs):\/\/([\w.-]+)\/(.+)$/i.exec(splitQuery(text).location)
  return match ? { scheme: match[1].toLowerCase(), bucket: match[2], key: match[3] } : undefined
}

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
  const { location, query } = splitQuery(text)
  const object = splitBucketUrl(text)
  try {
    const url = new URL(object ? bucketUrl(object.scheme, object.bucket, object.key) : location)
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
