import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { explaining } from '../../io/node/system-error.ts'

/** A new folder among the system's temporary files, which the caller removes. */
export const makeScratch = (): string => explaining(tmpdir(), () => mkdtempSync(join(tmpdir(), 'modstream-')))
