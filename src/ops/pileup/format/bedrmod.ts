// The header of bedRMod version 2, the exchange format for RNA modifications. Its rows are bedMethyl's, but for one column.
import { badOption } from '../../../core/errors.ts'
import type { Header } from '../../../io/genome/header.ts'
import { BASES } from '../../../modbam/bases.ts'
import { modName } from '../../../modbam/codes.ts'
import { modelsOf } from '../../reads/read-groups.ts'
import type { ModifiedBase } from '../options.ts'

/** The name that the MODOMICS database gives to a code on a base. */
export interface ModomicsName extends ModifiedBase {
  name: string
}

/** What the header says about the experiment. Each field fills the line of the same name. */
export interface BedRModFields {
  organism?: string
  modificationType?: string
  assembly?: string
  annotationSource?: string
  annotationVersion?: string
  sequencingPlatform?: string
  /** Default: the models that the BAM's read groups name. */
  basecalling?: string
  bioinformaticsWorkflow?: string
  experiment?: string
  externalSource?: string
}

/** The MODOMICS short names of the RNA modifications that dorado calls, by base and code. */
const MODOMICS_NAMES: Readonly<Record<string, string>> = {
  'A:a': 'm6A',
  'A:17596': 'I',
  'A:69426': 'Am',
  'C:m': 'm5C',
  'C:19228': 'Cm',
  'G:19229': 'Gm',
  'T:17802': 'Y',
  'T:19227': 'Um',
}

/** The value of the header's `modification_names`, such as `a:m6A:A,17802:Y:T`. Throws if a code has no name. */
export function modificationNames(modifiedBases: readonly ModifiedBase[], ownNames: readonly ModomicsName[]): string {
  const entries = modifiedBases.map(({ base, code }) => {
    const letter = BASES[base]
    if (code === undefined) {
      throw badOption(`bedRMod names each modification, and ${letter} is a bare base`, 'List its modifications.')
    }
    const ownName = ownNames.find(own => own.base === base && own.code === code)?.name
    const name = ownName ?? MODOMICS_NAMES[`${letter}:${code}`]
    if (name === undefined) {
      const remedy = `Give it with --modomics-code ${code} NAME ${letter}.`
      throw badOption(`the MODOMICS name of ${modName(code)} is not known`, remedy)
    }
    return `${code}:${name}:${letter}`
  })
  return entries.join(',')
}

/** The `#key=value` lines that start a bedRMod file. `names` comes from `modificationNames`. */
export function bedRModHeader(fields: BedRModFields, names: string, header: Header): string {
  const values = {
    fileformat: 'bedRModv2',
    organism: fields.organism ?? 'unknown',
    modification_type: fields.modificationType ?? 'RNA',
    modification_names: names,
    assembly: fields.assembly ?? 'unknown',
    annotation_source: fields.annotationSource ?? 'unknown',
    annotation_version: fields.annotationVersion ?? 'unknown',
    sequencing_platform: fields.sequencingPlatform ?? 'ont',
    basecalling: fields.basecalling ?? modelsOf(header).replaceAll(', ', ','),
    bioinformatics_workflow: fields.bioinformaticsWorkflow ?? '',
    experiment: fields.experiment ?? '',
    external_source: fields.externalSource ?? '',
  }
  // A line break in a value would start a line that readers take for a row.
  const lines = Object.entries(values).map(([key, value]) => `#${key}=${value.replace(/[\r\n]+/g, ' ')}\n`)
  return lines.join('')
}
