import { collect, decodeText } from '../../../core/bytes.ts'
import { KB } from '../../../core/limits.ts'
import type { HttpRequest, Reply } from './request.ts'

/** An address at S3 that names no region, with the bucket in its host name or in its path. */
const GLOBAL_ADDRESS = /^(https?:\/\/(?:[^/]+\.)?s3)(\.amazonaws\.com\/.*)$/
const REGION = '[a-z]{2,4}(?:-[a-z]+)+-\\d+'
const WHOLE_REGION = new RegExp(`^${REGION}$`)
const REGION_IN_ERROR = new RegExp(`(?:<Region>|<Message>The )(${REGION})(?:</Region>| location constraint)`)
const MAX_ERROR_BYTES = 4 * KB

/** At its global address, S3 answers 301 for a bucket in an older region, and 400 for one opened since March 2019. */
export function mayBeWrongRegion(url: string, { status }: Reply): boolean {
  return (status === 301 || status === 400) && GLOBAL_ADDRESS.test(url)
}

async function* bodyOf(request: HttpRequest): AsyncIterable<Uint8Array> {
  while (true) {
    const chunk = await request.read()
    if (!chunk) return
    yield chunk
  }
}

/** Whether a text has the form of the name of one of Amazon's regions. */
export const isAwsRegion = (text: string): boolean => WHOLE_REGION.test(text)

/** The start of the text that came with a refusal. */
export async function errorText(request: HttpRequest): Promise<string> {
  return decodeText(await collect(bodyOf(request), MAX_ERROR_BYTES))
}

/** The region that the text of S3's refusal names. */
export const regionInError = (text: string): string | undefined => REGION_IN_ERROR.exec(text)?.[1]

/** The bucket's region, from the header of S3's refusal or else from its text. */
export async function bucketRegion({ headers }: Reply, request: HttpRequest): Promise<string | undefined> {
  const inHeader = headers.get('x-amz-bucket-region') ?? ''
  return isAwsRegion(inHeader) ? inHeader : regionInError(await errorText(request))
}

/** Adds a region to a global S3 address. */
export const regionalUrl = (url: string, region: string): string => url.replace(GLOBAL_ADDRESS, `$1.${region}$2`)

/** Tells the user which address to use for a bucket that is in another region. */
export function regionAdvice(url: string, region: string | undefined): string {
  if (region) return `The bucket is in ${region}: use ${regionalUrl(url, region)}, signed for that address if need be.`
  return `The bucket may be in a region that this address does not serve: name it, as in ${regionalUrl(url, 'REGION')}.`
}
