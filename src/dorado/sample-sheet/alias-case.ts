import { mkdtempSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import type { SampleSheet } from './read.ts'

/** Whether the folder's file system ignores case, found by making a folder and looking for it in capitals. */
function ignoresCase(folder: string): boolean {
  const probe = withFileErrors(folder, () => mkdtempSync(join(folder, '.case-')))
  const ignores = isFolder(join(folder, basename(probe).toUpperCase()))
  removeTree(probe)
  return ignores
}

/** Throws if two aliases would name one file in `folder`, as ctrl and CTRL usually do on macOS and Windows. */
export function checkAliasCase({ file, rows }: SampleSheet, folder: string): void {
  const spellings = new Map<string, string>()
  for (const { values } of rows) {
    const { alias = '' } = values
    const other = spellings.get(alias.toLowerCase()) ?? alias
    spellings.set(alias.toLowerCase(), other)
    if (other === alias || !ignoresCase(folder)) continue
    throw new ModstreamError(
      'bad-sample-sheet',
      `the aliases ${other} and ${alias} would be one file in ${folder}, whose file system ignores case`,
      { file, remedy: 'Rename one of them, or spell them alike if they are one sample.' },
    )
  }
}
