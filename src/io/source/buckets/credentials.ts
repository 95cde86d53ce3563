// Private objects in S3 and Google Cloud Storage. Start with `Credentials`, below. s3.ts signs requests and finds a
// bucket's region, gs.ts sends a bearer token, and refusals.ts has what both do when a server says no.
// The code for a kind of store is reached only through its credentials, so a bundle that uses none holds none of it.

import type { Notice } from '../../../core/notices.ts'
import type { Address } from '../http/address.ts'

/** @internal What credentials need in order to open an object. */
export interface ObjectOpener<Source> {
  /** Opens a source and makes its first request. It may be called for several addresses in turn. */
  openAt(address: Address): Promise<Source>
  /** The user's own headers. */
  headers: Readonly<Record<string, string>> | undefined
  onNotice: ((notice: Notice) => void) | undefined
}

/** The value of the `credentials` option. `s3Credentials` and `gsCredentials` make one. Printing it shows no secret. */
export interface Credentials {
  /** The kind of URL that they are used for. Any other URL is read without them. */
  readonly scheme: 's3' | 'gs'
  /** @internal Opens a URL of that scheme. */
  open<Source>(url: string, opener: ObjectOpener<Source>): Promise<Source>
}
