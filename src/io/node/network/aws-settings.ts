// Finds the keys, region and endpoint for s3:// URLs where the AWS command line looks for them: in the environment, and
// then in a profile. Nothing is asked of the network, and no program is run.

import { ModstreamError, quote } from '../../../core/errors.ts'
import type { Runtime } from '../../runtime.ts'
import { checkEndpoint } from '../../source/buckets/object-url.ts'
import { checkRegion, type S3Access, type S3Keys } from '../../source/buckets/s3.ts'
import type { InputOptions } from '../../source/options.ts'
import { type Profile, readProfile, settingOf } from './aws-files.ts'
import { type Environment, firstVariable, isSwitchedOn, type Setting } from './variables.ts'

const NO_PROFILE: Profile = { exists: false, sections: [], services: undefined }

const EXPORT_ADVICE =
  'Put its temporary keys into the environment: eval "$(aws configure export-credentials --format env)"'

/** The settings by which a profile gets its keys from a service or a program, each with the words for a message. */
const INDIRECT_KEYS: Readonly<Record<string, string>> = {
  sso_session: 'single sign-on (SSO)',
  sso_start_url: 'single sign-on (SSO)',
  login_session: '`aws login`',
  credential_process: 'credential_process',
}

/** The variables by which a container is given a role. */
const ROLE_VARIABLES = [
  'AWS_WEB_IDENTITY_TOKEN_FILE',
  'AWS_CONTAINER_CREDENTIALS_RELATIVE_URI',
  'AWS_CONTAINER_CREDENTIALS_FULL_URI',
]

function signedWith(keys: S3Keys, description: string): S3Access {
  return { signing: { getKeys: () => keys, description } }
}

function unsupported(subject: string, method: string): S3Access {
  return { whyUnsigned: `${subject} uses ${method}, which modstream does not support. ${EXPORT_ADVICE}` }
}

function keysInVariables(environment: Environment): S3Access | undefined {
  const accessKeyId = firstVariable(environment, 'AWS_ACCESS_KEY_ID')?.value
  const secretAccessKey = firstVariable(environment, 'AWS_SECRET_ACCESS_KEY')?.value
  const sessionToken = firstVariable(environment, 'AWS_SESSION_TOKEN', 'AWS_SECURITY_TOKEN')?.value
  if (accessKeyId && secretAccessKey) {
    return signedWith({ accessKeyId, secretAccessKey, sessionToken }, 'the keys in the AWS_ variables')
  }
  if (!accessKeyId && !secretAccessKey) return undefined
  return { whyUnsigned: 'Only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set: set both, or neither.' }
}

function keysInProfile(profile: Profile, name: string): S3Access | undefined {
  const subject = `The profile ${quote(name)}`
  // Any keys beside a role are only those that may assume it.
  if (settingOf(profile, 'role_arn')) return unsupported(subject, 'a role (role_arn)')
  // All three values come from one section, since a token is valid only with its own keys.
  const section = profile.sections.find(each => each.has('aws_access_key_id'))
  const accessKeyId = section?.get('aws_access_key_id')
  const secretAccessKey = section?.get('aws_secret_access_key')
  const sessionToken = section?.get('aws_session_token') ?? section?.get('aws_security_token')
  if (accessKeyId && secretAccessKey) {
    return signedWith({ accessKeyId, secretAccessKey, sessionToken }, `the keys of the profile ${quote(name)}`)
  }
  if (accessKeyId) return { whyUnsigned: `${subject} has no aws_secret_access_key beside its aws_access_key_id.` }
  const indirect = Object.keys(INDIRECT_KEYS).find(setting => settingOf(profile, setting))
  return indirect === undefined ? undefined : unsupported(subject, INDIRECT_KEYS[indirect])
}

function whyNoKeys(environment: Environment, profile: Profile, chosenProfile: Setting | undefined): S3Access {
  if (chosenProfile) {
    const problem = profile.exists
      ? 'has no aws_access_key_id'
      : 'is in neither the credentials file, as [NAME], nor the config file, as [profile NAME]'
    return { whyUnsigned: `The profile ${quote(chosenProfile.value)}, which ${chosenProfile.name} names, ${problem}.` }
  }
  const role = firstVariable(environment, ...ROLE_VARIABLES)
  if (role) return unsupported('This container', `a role (${role.name})`)
  return {
    whyUnsigned:
      "If the file is private, set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. An instance's role is not used.",
  }
}

function whySwitchedOff(environment: Environment, noSignRequest: boolean): S3Access | undefined {
  if (noSignRequest) return { whyUnsigned: 'If the file is private, leave out --no-sign-request.' }
  if (!isSwitchedOn(environment, 'AWS_NO_SIGN_REQUEST')) return undefined
  return { whyUnsigned: 'If the file is private, unset AWS_NO_SIGN_REQUEST.' }
}

function endpointOf(environment: Environment, profile: Profile, profileName: string): string | undefined {
  const variable = firstVariable(environment, 'AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL')
  if (variable) return checkEndpoint(variable.value, variable.name)
  const inProfile =
    profile.services?.get('s3.endpoint_url') ??
    settingOf(profile, 's3.endpoint_url') ??
    settingOf(profile, 'endpoint_url')
  return checkEndpoint(inProfile || undefined, `endpoint_url in the profile ${quote(profileName)}`)
}

function regionOf(environment: Environment, profile: Profile, profileName: string): string | undefined {
  const variable = firstVariable(environment, 'AWS_REGION', 'AWS_DEFAULT_REGION')
  if (variable) return checkRegion(variable.value, variable.name)
  return checkRegion(settingOf(profile, 'region'), `region in the profile ${quote(profileName)}`)
}

/**
 * How to read s3:// URLs in this environment. Keys that cannot be had are no error yet, because a public object needs
 * none: the reason is kept for when a server refuses.
 */
export async function s3AccessFrom(
  environment: Environment,
  { noSignRequest = false, onNotice }: InputOptions,
  runtime: Runtime,
): Promise<S3Access> {
  const chosenProfile = firstVariable(environment, 'AWS_PROFILE', 'AWS_DEFAULT_PROFILE')
  const profileName = chosenProfile?.value ?? 'default'
  let profile = NO_PROFILE
  let fileError: ModstreamError | undefined
  try {
    profile = await readProfile(profileName, environment, runtime)
  } catch (error) {
    if (!(error instanceof ModstreamError)) throw error
    fileError = error
    onNotice?.({ level: 'warning', message: `No AWS profile is used. ${error.message}` })
  }
  const endpoint = endpointOf(environment, profile, profileName)

  function findKeys(): S3Access {
    const inVariables = keysInVariables(environment)
    if (!fileError) {
      return inVariables ?? keysInProfile(profile, profileName) ?? whyNoKeys(environment, profile, chosenProfile)
    }
    // A mistyped file may name the server that the keys are for, and they must not go to Amazon instead.
    const mayHideEndpoint = endpoint === undefined && fileError.code !== 'io'
    return inVariables && !mayHideEndpoint ? inVariables : { whyUnsigned: `Fix this first: ${fileError.message}` }
  }

  const access = whySwitchedOff(environment, noSignRequest) ?? findKeys()
  const region = access.signing && regionOf(environment, profile, profileName)
  return { ...access, endpoint, region }
}
