// What S3's refusal of a signed request means. The text of a refusal is never shown, because servers repeat the access
// key, the session token and the signature in it. Only a code from the table below reaches a message.

import { ModstreamError } from '../../../core/errors.ts'
import type { Refusal } from '../http/address.ts'
import { isAwsRegion, regionInError } from '../http/s3.ts'
import { CredentialsRefused, isAccessDenied } from './refusals.ts'

const WRONG_TOKEN_REMEDY = 'The session token is damaged, or belongs to other keys.'
const EXPIRED_REMEDY = 'These temporary keys have expired: get new ones.'
const DENIED_REMEDY =
  'Check the URL, and that the keys may do s3:GetObject on it. Without s3:ListBucket, a missing file gets this answer too.'

/** The remedy for each code that is about the credentials, whichever object was asked for. */
const CREDENTIAL_REMEDIES: Readonly<Record<string, string>> = {
  InvalidAccessKeyId:
    'It does not know the access key. Check the key and the endpoint; temporary keys also need their session token.',
  SignatureDoesNotMatch: 'Check the secret key.',
  ExpiredToken: EXPIRED_REMEDY,
  TokenRefreshRequired: EXPIRED_REMEDY,
  InvalidToken: WRONG_TOKEN_REMEDY,
  InvalidTokenId: WRONG_TOKEN_REMEDY,
  RequestTimeTooSkewed: "This machine's clock is wrong: set it.",
  AuthorizationHeaderMalformed: 'Check the region and the access key.',
}

/** The remedy for each code that is about one object. */
const OBJECT_REMEDIES: Readonly<Record<string, string>> = {
  AccessDenied: DENIED_REMEDY,
  InvalidObjectState: 'The file is archived: restore it first.',
}

const REDIRECT_OR_BAD_REQUEST = [301, 400]

/** Whether a text can be a region's name. Other stores than Amazon's have names such as `auto` or `fr-par`. */
export const isRegionName = (text: string): boolean => /^[\w-]{1,64}$/.test(text)

/** The request was signed for one region, and the bucket is in another. */
export class WrongRegion extends ModstreamError {
  readonly #region: string

  constructor(region: string, { status, file }: Refusal) {
    const shownRegion = isAwsRegion(region) ? region : 'another region'
    super('http', `the server answered HTTP ${status}, because the bucket is in ${shownRegion}`, {
      file,
      remedy: 'Set the region, and any endpoint, to those of the bucket.',
    })
    this.#region = region
  }

  /** It comes from the server, so it is kept out of what printing the error shows. */
  get region(): string {
    return this.#region
  }
}

function regionNamedBy({ headers }: Refusal, text: string): string | undefined {
  const names = [headers.get('x-amz-bucket-region'), /<Region>(.*?)<\/Region>/.exec(text)?.[1], regionInError(text)]
  return names.find((name): name is string => isRegionName(name ?? ''))
}

/**
 * The error for a refusal of a request that was signed for `region`, or undefined if the usual one will do.
 * `keysDescription` says where the keys came from.
 */
export async function errorForSignedRequest(
  refusal: Refusal,
  region: string,
  keysDescription: string,
): Promise<Error | undefined> {
  const { status, file, isOptional } = refusal
  const mayBeWrongRegion = REDIRECT_OR_BAD_REQUEST.includes(status)
  if (!mayBeWrongRegion && !isAccessDenied(status)) return undefined
  const text = await refusal.readText()
  const bucketRegion = mayBeWrongRegion ? regionNamedBy(refusal, text) : undefined
  if (bucketRegion !== undefined && bucketRegion !== region) return new WrongRegion(bucketRegion, refusal)

  const code = /<Code>(\w+)<\/Code>/.exec(text)?.[1] ?? ''
  const isAboutCredentials = Object.hasOwn(CREDENTIAL_REMEDIES, code)
  // Keys that may not list the bucket get 403 for a file that does not exist.
  if (!isAboutCredentials && (isOptional || !isAccessDenied(status))) return undefined
  const isKnown = isAboutCredentials || Object.hasOwn(OBJECT_REMEDIES, code)
  const answer = isKnown ? `HTTP ${status} (${code})` : `HTTP ${status}`
  const remedy = isKnown ? (CREDENTIAL_REMEDIES[code] ?? OBJECT_REMEDIES[code]) : DENIED_REMEDY
  return new CredentialsRefused('http', `the server answered ${answer} to ${keysDescription}`, { file, remedy })
}
