import { ModstreamError } from '../core/errors.ts'
import { countWithNoun } from '../core/numbers.ts'
import { isFolder } from '../io/node/folders.ts'
import type { SampleOutcome } from '../workflows/per-sample/run.ts'

/** Throws an error that names each failed sample and its problem, if there are any. */
export function throwIfSamplesFailed(samples: readonly SampleOutcome[]): void {
  const failed = samples.filter(({ state }) => state === 'failed')
  if (failed.length === 0) return
  const lines = failed.map(({ name, problem }) => `\n  ${name}: ${problem}`).join('')
  const stale = failed.some(({ folder }) => isFolder(folder))
    ? ', so what an earlier run left there is out of date'
    : ''
  throw new ModstreamError(
    'incomplete',
    `${failed.length} of ${countWithNoun(samples.length, 'sample')} failed${stale}:${lines.replace(/\.$/, '')}`,
  )
}
