import type { KnownOptions } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import type { HttpOptions } from './http/request.ts'

export interface InputOptions extends HttpOptions {
  /** Stops reading and closes the input; the pending call throws the signal's reason. */
  signal?: AbortSignal
  /** Hears what is worth telling a user but does not stop the run. */
  onNotice?: (notice: Notice) => void
  /** @internal The input will be read once from start to end, so one request can serve for all of it. */
  readsAll?: boolean
}

export const INPUT_OPTIONS: KnownOptions<InputOptions> = {
  headers: true,
  fetch: true,
  retries: true,
  timeout: true,
  signal: true,
  onNotice: true,
  readsAll: true,
}
