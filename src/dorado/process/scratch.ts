import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { withFileErrors } from '../../io/node/system-error.ts'

/** A new folder among the system's temporary files, which the caller removes. */
export const makeScratch = (): string => withFileErrors(tmpdir(), () => mkdtempSync(join(tmpdir(), 'modstream-')))
