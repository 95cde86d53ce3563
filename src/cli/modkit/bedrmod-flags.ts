import { badOption } from '../../core/errors.ts'
import type { Header } from '../../io/genome/header.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { findCode, preferredCode } from '../../modbam/codes.ts'
import { bedRModHeader, type ModomicsName, modificationNames } from '../../ops/pileup/format/bedrmod.ts'
import type { ModifiedBase } from '../../ops/pileup/options.ts'
import { type Flags, repeatableFlag, spelling, text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { packageVersion } from '../version.ts'

function parseModomicsName(codeWord: string, name: string, letter: string): ModomicsName {
  const code = findCode(codeWord)
  const base = baseIndex(letter)
  if (code === undefined || base < 0) throw new Error('a code, a name and a base, such as a m6A A')
  return { base, code: preferredCode(code), name }
}

/** The flags of `modkit pileup` for bedRMod and the lines of its header. */
export const BEDRMOD_FLAGS = {
  bedrmod: toggle('Write bedRMod version 2, whose coverage includes failed calls. It needs --modified-bases.'),
  organism: valueFlag('ID', "The organism's number in the NCBI taxonomy. Default: unknown.", text),
  modificationType: valueFlag('TEXT', 'The type of RNA. Default: RNA.', text),
  assembly: valueFlag('TEXT', 'The assembly of the reference. Default: unknown.', text),
  annotationSource: valueFlag('TEXT', 'Where the annotation is from. Default: unknown.', text),
  annotationVersion: valueFlag('TEXT', 'The version of the annotation. Default: unknown.', text),
  sequencingPlatform: valueFlag('TEXT', 'The sequencing platform. Default: ont.', text),
  basecalling: valueFlag('TEXT', "The basecalling models. Default: those that the BAM's header names.", text),
  bioinformaticsWorkflow: valueFlag('TEXT', 'How the file was made. Default: this program and its version.', text),
  experiment: valueFlag('TEXT', 'A description of the experiment, or a link to one.', text),
  externalSource: valueFlag('TEXT', 'The database and accession of the data.', text),
  modomicsCode: repeatableFlag(['CODE', 'NAME', 'BASE'], 'The MODOMICS short name of a code.', parseModomicsName),
} satisfies Flags

/** Checks the flags, and returns a function from a BAM's header to bedRMod's. Returns undefined without --bedrmod. */
export function bedRModHeaderOf(
  values: Values<typeof BEDRMOD_FLAGS>,
  modifiedBases: readonly ModifiedBase[] | undefined,
): ((header: Header) => string) | undefined {
  if (!values.bedrmod) {
    const strayFlag = Object.keys(BEDRMOD_FLAGS).find(name => Object.hasOwn(values, name))
    if (strayFlag) throw badOption(`${spelling(strayFlag)} needs --bedrmod`)
    return undefined
  }
  if (!modifiedBases) throw badOption('--bedrmod needs --modified-bases')
  const names = modificationNames(modifiedBases, values.modomicsCode ?? [])
  // modkit records its command line here. That is left out, because a URL in it may hold a password.
  const fields = { bioinformaticsWorkflow: `modstream ${packageVersion()} modkit pileup`, ...values }
  return header => bedRModHeader(fields, names, header)
}
