// How the commands read a URL: with the credentials and the proxy that the environment names. Start with
// `openWithEnvironment`. aws-settings.ts and aws-files.ts find the keys for S3, proxy-settings.ts chooses a proxy, and
// proxy.ts sends a request through it. Each process and thread reads the environment for itself, so no secret from it
// is ever put into a task or a work folder.

import { hasCode, withRemedy } from '../../../core/errors.ts'
import type { Runtime } from '../../runtime.ts'
import type { Credentials } from '../../source/buckets/credentials.ts'
import { credentialsForGs } from '../../source/buckets/gs.ts'
import { checkEndpoint } from '../../source/buckets/object-url.ts'
import { credentialsForS3 } from '../../source/buckets/s3.ts'
import { originOf, splitBucketUrl } from '../../source/http/address.ts'
import type { InputOptions } from '../../source/options.ts'
import { nodeHttpFetch } from '../http.ts'
import { s3AccessFrom } from './aws-settings.ts'
import { type Environment, firstVariable, PROXY_VARIABLES, withScheme } from './variables.ts'

const NO_TOKEN_REMEDY = 'If the file is private, set GCS_OAUTH_TOKEN to what `gcloud auth print-access-token` prints.'

function gsEndpointIn(environment: Environment): string | undefined {
  const server = firstVariable(environment, 'STORAGE_EMULATOR_HOST')
  return server && checkEndpoint(withScheme(server.value), server.name)
}

/** The scheme, host and port that serve a URL in this environment, where an endpoint may stand for Amazon or Google. */
export async function originIn(environment: Environment, url: string, runtime: Runtime): Promise<string> {
  const scheme = splitBucketUrl(url)?.scheme
  if (scheme === 'gs') return originOf(gsEndpointIn(environment) ?? url)
  if (scheme !== 's3') return originOf(url)
  const { endpoint } = await s3AccessFrom(environment, { noSignRequest: true }, runtime)
  return originOf(endpoint ?? url)
}

function gsCredentialsFrom(environment: Environment, { noSignRequest }: InputOptions): Credentials {
  const endpoint = gsEndpointIn(environment)
  if (noSignRequest) {
    return credentialsForGs({ endpoint, whyUnsigned: 'If the file is private, leave out --no-sign-request.' })
  }
  const token = firstVariable(environment, 'GCS_OAUTH_TOKEN')
  if (!token) return credentialsForGs({ endpoint, whyUnsigned: NO_TOKEN_REMEDY })
  const signing = { getToken: () => token.value, description: `the token in ${token.name}` }
  return credentialsForGs({ endpoint, signing })
}

async function credentialsFor(
  url: string,
  options: InputOptions,
  environment: Environment,
  runtime: Runtime,
): Promise<Credentials | undefined> {
  const scheme = splitBucketUrl(url)?.scheme
  if (scheme === 's3') return credentialsForS3(await s3AccessFrom(environment, options, runtime))
  return scheme === 'gs' ? gsCredentialsFrom(environment, options) : undefined
}

/** Calls `open` with the options that the environment adds for this URL. */
export async function openWithEnvironment<Source>(
  url: string,
  options: InputOptions,
  open: (options: InputOptions) => Promise<Source>,
  environment: Environment,
  runtime: Runtime,
): Promise<Source> {
  const credentials = options.credentials ?? (await credentialsFor(url, options, environment, runtime))
  const hasProxy = firstVariable(environment, ...Object.values(PROXY_VARIABLES).flat()) !== undefined
  if (!hasProxy) return open({ ...options, credentials, fetch: nodeHttpFetch })

  const { proxiedFetch } = await import('./proxy.ts')
  let lastProxy: string | undefined
  const fetch = proxiedFetch(environment, proxy => {
    lastProxy = proxy?.description
  })
  try {
    return await open({ ...options, credentials, fetch })
  } catch (error) {
    // A proxy's refusal or silence looks like the server's, and the user may not know that a proxy is set.
    if (lastProxy === undefined || !hasCode(error, 'http')) throw error
    const advice = `The request went through ${lastProxy}; NO_PROXY lists the hosts to reach directly.`
    throw withRemedy(error, error.remedy ? `${error.remedy} ${advice}` : advice)
  }
}
