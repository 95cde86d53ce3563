import { checkOptionNames, type KnownOptions } from '../../../core/schema.ts'
import type { Refusal } from '../http/address.ts'
import type { Credentials, ObjectOpener } from './credentials.ts'
import { checkEndpoint, checkHeaderSafe, hasOwnAuthorization, parseObjectUrl } from './object-url.ts'
import { CredentialsRefused, isAccessDenied, openAnonymously, withPublicFallback } from './refusals.ts'

/** The options of `gsCredentials`. */
export interface GsOptions {
  /** The address of a server to use instead of https://storage.googleapis.com. */
  endpoint?: string
}

const GS_OPTIONS: KnownOptions<GsOptions> = { endpoint: true }

/** @internal A token, and where it came from in words for a message. */
export interface GsSigning {
  getToken(): string | Promise<string>
  description: string
}

/** @internal How gs:// URLs are read: with a token, or else with the advice to give if an object needs one. */
export type GsAccess = GsOptions & ({ signing: GsSigning } | { signing?: undefined; whyUnsigned: string })

const EXPIRED_REMEDY = 'It is wrong or has expired. `gcloud auth print-access-token` prints a new one.'
const FORBIDDEN_REMEDY = "Check the URL, and that the token's account has storage.objects.get on the bucket."

function openObject<Source>(url: string, access: GsAccess, opener: ObjectOpener<Source>): Promise<Source> {
  const { publicAddress } = parseObjectUrl(url, access.endpoint)
  if (hasOwnAuthorization(publicAddress, opener.headers)) return opener.openAt(publicAddress)
  if (!access.signing) return openAnonymously(publicAddress, access.whyUnsigned, opener)
  const { getToken, description } = access.signing

  async function sign(): Promise<Record<string, string>> {
    const token = await getToken()
    checkHeaderSafe(token, description)
    return { authorization: `Bearer ${token}` }
  }

  async function errorFor({ status, file, isOptional }: Refusal): Promise<Error | undefined> {
    // An account that may not list the bucket gets 403 for a file that does not exist.
    if (!isAccessDenied(status) || (isOptional && status === 403)) return undefined
    const remedy = status === 401 ? EXPIRED_REMEDY : FORBIDDEN_REMEDY
    return new CredentialsRefused('http', `the server answered HTTP ${status} to ${description}`, { file, remedy })
  }

  return withPublicFallback(opener.openAt({ ...publicAddress, sign, errorFor }), publicAddress, opener)
}

/** @internal */
export function credentialsForGs(access: GsAccess): Credentials {
  return { scheme: 'gs', open: (url, opener) => openObject(url, access, opener) }
}

/**
 * Credentials for gs:// URLs, from an OAuth access token. A function is called before each request, so it can renew
 * the token.
 *
 * @example
 * await using bam = await openBam('gs://bucket/reads.bam', { credentials: gsCredentials(token) })
 */
export function gsCredentials(token: string | (() => string | Promise<string>), options: GsOptions = {}): Credentials {
  checkOptionNames(options, GS_OPTIONS, 'gsCredentials')
  const description = 'the token'
  if (typeof token !== 'function') checkHeaderSafe(token, description)
  const getToken = typeof token === 'function' ? token : () => token
  return credentialsForGs({
    endpoint: checkEndpoint(options.endpoint, '`endpoint`'),
    signing: { getToken, description },
  })
}
