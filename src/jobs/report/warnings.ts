import { basename } from 'node:path'
import { withoutSecrets } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { JobListener } from '../inputs.ts'

/** Without its folder: a report is passed around. */
export const shortName = (name: string): string => (name === '-' ? 'stdin' : basename(withoutSecrets(name)))

export const namesOf = (names: readonly string[]): string =>
  names.length > 3 ? `${shortName(names[0])} and ${names.length - 1} more` : names.map(shortName).join(', ')

/** A listener that also keeps the warnings, for the report to repeat. */
export function keepingWarnings(
  listener: JobListener,
  names: () => readonly string[],
): JobListener & { warnings: string[] } {
  const warnings: string[] = []
  function onNotice(notice: Notice): void {
    if (notice.level === 'warning')
      warnings.push(
        names().reduce(
          (text, name) => text.replaceAll(`${withoutSecrets(name)}: `, () => `${shortName(name)}: `),
          notice.message,
        ),
      )
    listener.onNotice(notice)
  }
  return { onProgress: listener.onProgress, onNotice, warnings }
}
