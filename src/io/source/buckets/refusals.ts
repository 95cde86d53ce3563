import { ModstreamError } from '../../../core/errors.ts'
import type { Address, Refusal } from '../http/address.ts'
import type { ObjectOpener } from './credentials.ts'

/** A server did not accept the credentials, or does not let their owner read the object. */
export class CredentialsRefused extends ModstreamError {}

/** Whether a status is Unauthorized or Forbidden. */
export const isAccessDenied = (status: number): boolean => status === 401 || status === 403

/** Opens an object without credentials. If the server wants some, the error has this remedy. */
export function openAnonymously<Source>(
  address: Address,
  remedy: string,
  opener: ObjectOpener<Source>,
): Promise<Source> {
  async function errorFor({ status, file, isOptional }: Refusal): Promise<Error | undefined> {
    if (isOptional || !isAccessDenied(status)) return undefined
    return new ModstreamError('http', `the server answered HTTP ${status} to a request without credentials`, {
      file,
      remedy,
    })
  }
  return opener.openAt({ ...address, errorFor })
}

/**
 * A store refuses expired or foreign credentials even for a public object. So when `opening` is refused, the object is
 * tried once without them. If that fails too, the first refusal is the one that says what to do.
 */
export async function withPublicFallback<Source>(
  opening: Promise<Source>,
  publicAddress: Address,
  opener: ObjectOpener<Source>,
): Promise<Source> {
  try {
    return await opening
  } catch (refusal) {
    if (!(refusal instanceof CredentialsRefused)) throw refusal
    const source = await opener.openAt(publicAddress).catch((error: unknown) => {
      // Anything but our own error is the reason of an abort.
      throw error instanceof ModstreamError ? refusal : error
    })
    const message = `${refusal.file}: ${refusal.problem}. The file is public, so it is read without credentials.`
    opener.onNotice?.({ level: 'warning', message })
    return source
  }
}
