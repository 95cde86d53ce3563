// An AWS Lambda handler that answers ?region=chr20:1000000-1020000 with bedMethyl, for the BAM at BAM_URL.
// That may be a private s3://BUCKET/KEY, if the function's role may do s3:GetObject on the BAM and its index.
// Bundle it into one file: npx esbuild lambda.ts --bundle --platform=node --target=node20 --outfile=index.js
import {
  type Credentials,
  formatSites,
  ModstreamError,
  openBam,
  pileup,
  pipe,
  s3Credentials,
  toReadableStream,
} from 'modstream'

/** Keeps the answer under Lambda's 6 MB, even with calls in every context. */
const MAX_REGION_BASES = 25_000

interface Event {
  queryStringParameters?: { region?: string } | null
}

/** Lambda puts the temporary keys of the function's role into these variables. */
function credentialsOfRole(): Credentials | undefined {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env
  if (!accessKeyId || !secretAccessKey) return undefined
  const keys = { accessKeyId, secretAccessKey, sessionToken: process.env.AWS_SESSION_TOKEN }
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL
  return s3Credentials(keys, { region: process.env.AWS_REGION, endpoint })
}

export async function handler(event: Event): Promise<{ statusCode: number; body: string }> {
  const regionText = event.queryStringParameters?.region
  if (!regionText) return { statusCode: 400, body: 'Add ?region=contig:start-end\n' }
  if (!process.env.BAM_URL) throw new Error('Set BAM_URL')
  const credentials = credentialsOfRole()
  try {
    await using bam = await openBam(process.env.BAM_URL, { credentials })
    const region = bam.resolveRegion(regionText)
    if (region.end - region.start > MAX_REGION_BASES) {
      return { statusCode: 400, body: `Ask for at most ${MAX_REGION_BASES} bases\n` }
    }
    const rows = pipe(bam.reads({ region }), pileup({ threshold: 0.75 }), formatSites(), toReadableStream)
    return { statusCode: 200, body: await new Response(rows).text() }
  } catch (error) {
    if (!(error instanceof ModstreamError)) throw error
    const isBadRequest = ['bad-option', 'unknown-contig', 'out-of-range'].includes(error.code)
    return { statusCode: isBadRequest ? 400 : 502, body: `${error.problem}\n` }
  }
}
