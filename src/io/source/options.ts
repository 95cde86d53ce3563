import type { Notice } from '../../core/notices.ts'
import type { KnownOptions } from '../../core/schema.ts'
import type { Credentials } from './buckets/credentials.ts'
import type { HttpOptions } from './http/request.ts'

/** The options of every function that opens an input. */
export interface InputOptions extends HttpOptions {
  /** For a private s3:// or gs:// URL: the result of `s3Credentials` or `gsCredentials`. */
  credentials?: Credentials
  /** Stops reading and closes the input; the pending call throws the signal's reason. */
  signal?: AbortSignal
  /** Called with each warning or piece of information that does not stop the run. */
  onNotice?: (notice: Notice) => void
  /** @internal The input will be read once from start to end, so one request can serve for all of it. */
  readsAll?: boolean
  /** @internal Take credentials and proxies from the environment, as the commands do. */
  usesEnvironment?: boolean
}

/** The names of those options, for refusing a misspelled one. */
export const INPUT_OPTIONS: KnownOptions<InputOptions> = {
  headers: true,
  fetch: true,
  retries: true,
  timeout: true,
  noSignRequest: true,
  credentials: true,
  signal: true,
  onNotice: true,
  readsAll: true,
  usesEnvironment: true,
}
