import { basename } from 'node:path'
import { withoutSecrets } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { JobListener } from '../inputs.ts'

const MAX_LISTED_NAMES = 3

/** A file's name without its folder or any URL secrets, because reports are shared with other people. */
export const shortName = (name: string): string => (name === '-' ? 'stdin' : basename(withoutSecrets(name)))

/** The short names of some files, such as "a.bam, b.bam" or "a.bam and 11 more". */
export function shortNames(names: readonly string[]): string {
  if (names.length > MAX_LISTED_NAMES) return `${shortName(names[0])} and ${names.length - 1} more`
  return names.map(shortName).join(', ')
}

/**
 * Wraps a listener so that its warnings are also collected, for a report to repeat.
 * In the collected text, the paths that `inputPaths` returns are replaced by their short names.
 */
export function collectingWarnings(
  listener: JobListener,
  inputPaths: () => readonly string[],
): JobListener & { warnings: string[] } {
  const warnings: string[] = []
  function withShortNames(message: string): string {
    let text = message
    for (const path of inputPaths()) {
      text = text.replaceAll(`${withoutSecrets(path)}: `, () => `${shortName(path)}: `)
    }
    return text
  }
  function onNotice(notice: Notice): void {
    if (notice.level === 'warning') warnings.push(withShortNames(notice.message))
    listener.onNotice(notice)
  }
  return { onProgress: listener.onProgress, onNotice, warnings }
}
