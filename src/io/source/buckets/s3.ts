import { badOption } from '../../../core/errors.ts'
import { checkOptionNames, type KnownOptions } from '../../../core/schema.ts'
import type { Address } from '../http/address.ts'
import { isAwsRegion } from '../http/s3.ts'
import type { Credentials, ObjectOpener } from './credentials.ts'
import { type BucketObject, checkEndpoint, checkHeaderSafe, hasOwnAuthorization, parseObjectUrl } from './object-url.ts'
import { openAnonymously, withPublicFallback } from './refusals.ts'
import { errorForSignedRequest, isRegionName, WrongRegion } from './s3-errors.ts'

/** The keys of an AWS account or role, under the names that the AWS SDK gives them. */
export interface S3Keys {
  accessKeyId: string
  secretAccessKey: string
  /** Temporary keys come with one. */
  sessionToken?: string
}

/** The options of `s3Credentials`. */
export interface S3Options {
  /** The region to try first. A bucket in another region costs one more request. Default us-east-1. */
  region?: string
  /** The address of a server to use instead of Amazon's, such as MinIO or Ceph. */
  endpoint?: string
}

const S3_OPTIONS: KnownOptions<S3Options> = { region: true, endpoint: true }
const DEFAULT_REGION = 'us-east-1'

/** @internal Keys, and where they came from in words for a message. */
export interface S3Signing {
  getKeys(): S3Keys | Promise<S3Keys>
  description: string
}

/** @internal How s3:// URLs are read: with keys, or else with the advice to give if an object needs them. */
export type S3Access = S3Options & ({ signing: S3Signing } | { signing?: undefined; whyUnsigned: string })

function checkKeys(keys: S3Keys | undefined, description: string): void {
  checkHeaderSafe(keys?.accessKeyId, `the access key among ${description}`)
  if (typeof keys?.secretAccessKey !== 'string' || keys.secretAccessKey === '') {
    throw badOption(`the secret key among ${description} is missing or empty`)
  }
  if (keys.sessionToken) checkHeaderSafe(keys.sessionToken, `the session token among ${description}`)
}

/** @internal Throws unless a region's name can be signed. `setting` names where it was given, for the error. */
export function checkRegion(region: string | undefined, setting: string): string | undefined {
  if (region === undefined || isRegionName(region)) return region
  throw badOption(`${setting} is not the name of a region, such as eu-west-2`)
}

/** The headers of AWS Signature Version 4 for a GET request. */
async function signatureHeaders(
  url: string,
  userHeaders: Readonly<Record<string, string>>,
  region: string,
  signing: S3Signing,
): Promise<Record<string, string>> {
  const keys = await signing.getKeys()
  checkKeys(keys, signing.description)
  const { accessKeyId, secretAccessKey, sessionToken } = keys
  // S3 refuses an x-amz- header that is not signed. The others stay unsigned, since a proxy may change them.
  const headers = Object.entries(userHeaders).filter(([name]) => name.startsWith('x-amz-'))
  const { AwsV4Signer } = await import('aws4fetch')
  const signer = new AwsV4Signer({ url, headers, accessKeyId, secretAccessKey, sessionToken, service: 's3', region })
  const signed: Record<string, string> = {}
  const request = await signer.sign()
  request.headers.forEach((value, name) => {
    signed[name] = value
  })
  return signed
}

/** The URL of a bucket at Amazon. The global address is avoided, because it may redirect, and a signature cannot follow. */
function amazonBucketUrl(bucket: string, region: string): string {
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`
  // Amazon's certificate does not cover a host name with further dots.
  return bucket.includes('.') ? `https://${host}/${bucket}` : `https://${bucket.toLowerCase()}.${host}`
}

function signedAddress(
  { bucket, path, publicAddress }: BucketObject,
  endpoint: string | undefined,
  wantedRegion: string,
  signing: S3Signing,
): Address {
  const isAtAmazon = endpoint === undefined
  // At Amazon the region becomes a part of the host name, so no other text may stand for one.
  const region = isAtAmazon && !isAwsRegion(wantedRegion) ? DEFAULT_REGION : wantedRegion
  return {
    ...publicAddress,
    base: isAtAmazon ? amazonBucketUrl(bucket, region) + path : publicAddress.base,
    sign: (url, headers) => signatureHeaders(url, headers, region, signing),
    errorFor: refusal => errorForSignedRequest(refusal, region, signing.description),
  }
}

function openObject<Source>(url: string, access: S3Access, opener: ObjectOpener<Source>): Promise<Source> {
  const object = parseObjectUrl(url, access.endpoint)
  const { publicAddress } = object
  if (hasOwnAuthorization(publicAddress, opener.headers)) return opener.openAt(publicAddress)
  if (!access.signing) return openAnonymously(publicAddress, access.whyUnsigned, opener)
  const { signing, endpoint, region: firstRegion = DEFAULT_REGION } = access
  const openIn = (region: string): Promise<Source> => opener.openAt(signedAddress(object, endpoint, region, signing))
  const opening = openIn(firstRegion).catch((error: unknown) => {
    if (error instanceof WrongRegion) return openIn(error.region)
    throw error
  })
  return withPublicFallback(opening, publicAddress, opener)
}

/** @internal */
export function credentialsForS3(access: S3Access): Credentials {
  return { scheme: 's3', open: (url, opener) => openObject(url, access, opener) }
}

/**
 * Credentials that sign the requests for s3:// URLs. A function is called before each request, so it can renew the
 * keys. The credential providers of the AWS SDK have that form.
 *
 * @example
 * const credentials = s3Credentials({ accessKeyId, secretAccessKey }, { region: 'eu-west-2' })
 * await using bam = await openBam('s3://bucket/reads.bam', { credentials })
 */
export function s3Credentials(keys: S3Keys | (() => S3Keys | Promise<S3Keys>), options: S3Options = {}): Credentials {
  checkOptionNames(options, S3_OPTIONS, 's3Credentials')
  const description = 'the keys'
  if (typeof keys !== 'function') {
    checkKeys(keys, description)
    // An endpoint that was silently ignored would send the keys of another store to Amazon.
    if ('endpoint' in keys || 'region' in keys) {
      throw badOption('s3Credentials takes `region` and `endpoint` in its second argument, not among the keys')
    }
  }
  const getKeys = typeof keys === 'function' ? keys : () => keys
  return credentialsForS3({
    region: checkRegion(options.region, '`region`'),
    endpoint: checkEndpoint(options.endpoint, '`endpoint`'),
    signing: { getKeys, description },
  })
}
