import { join } from 'node:path'
import { badOption, quote } from '../../core/errors.ts'
import { unknownName } from '../../core/unknown-name.ts'
import { statOf } from '../../io/node/output-files.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { isAtLeast } from '../process/version.ts'

// The modification models of dorado 1.4, by the base that they apply to. The release notes up to 2.2 name no others.
const DNA_MODS = { C: ['5mC', '5mCG', '5mC_5hmC', '5mCG_5hmCG', '4mC_5mC'], A: ['6mA'] }
const RNA_MODS = {
  C: ['m5C', 'm5C_2OmeC'],
  A: ['m6A', 'm6A_DRACH', 'inosine_m6A', 'inosine_m6A_2OmeA'],
  T: ['pseU', 'pseU_2OmeU'],
  G: ['2OmeG'],
}

interface Modification {
  base: string
  rna: boolean
}

function modificationEntries(namesByBase: Record<string, string[]>, rna: boolean): [string, Modification][] {
  return Object.entries(namesByBase).flatMap(([base, names]) =>
    names.map((name): [string, Modification] => [name, { base, rna }]),
  )
}

const MODIFICATIONS = new Map([...modificationEntries(DNA_MODS, false), ...modificationEntries(RNA_MODS, true)])

const SHORT_NAMES = ['fast', 'hac', 'sup', 'auto']
const VERSION = /^(latest|v\d+(\.\d+){0,2})$/
const FULL_NAMES_SINCE = '1.2.0'
/** Matches the start of a name such as `dna_r10.4.1_e8.2_400bps_hac@v5.2.0`. */
const FULL_NAME = /^(dna|rna)[\w.]*_\w+@v[\d.]*\d/

/** Whether dorado has a modification model with this short name. */
export const isKnownModification = (name: string): boolean => MODIFICATIONS.has(name)

/** dorado's model argument, parsed. */
export interface Model {
  /** `short` is such as `hac@v5.2.0`, `name` is a full model name, and `folder` is a path. */
  kind: 'short' | 'name' | 'folder'
  /** The model that calls the bases. */
  simplex: string
  /** The modification models after the commas, spelled as in the argument. */
  mods: string[]
}

/** Parses a model argument. As in dorado, text that could be a name or a folder is taken as a name. */
export function parseModel(text: string): Model {
  const [simplex, ...mods] = text.split(',')
  if (SHORT_NAMES.includes(simplex.split('@')[0])) return { kind: 'short', simplex, mods }
  const hasSlash = /[/\\]/.test(text)
  const named = hasSlash ? undefined : FULL_NAME.exec(simplex)?.[0]
  // A modification model that comes first stands for its simplex model too.
  if (named && MODIFICATIONS.has(modificationOf(simplex))) {
    return { kind: 'name', simplex: named, mods: [simplex, ...mods] }
  }
  if (named) return { kind: 'name', simplex, mods }
  if (statOf(text) || hasSlash) return { kind: 'folder', simplex: text, mods: [] }
  return { kind: 'name', simplex, mods }
}

/** The full names in a model argument, if this version of dorado would take them for paths. The simplex model is first. */
export function namesNeedingFolders(version: string, model: string): string[] {
  const { kind, simplex, mods } = parseModel(model)
  const areFullNames = kind === 'name' && FULL_NAME.test(simplex)
  return areFullNames && !isAtLeast(version, FULL_NAMES_SINCE) ? [simplex, ...mods] : []
}

/** The bare modification in a short or full name: `5mC_5hmC@v2` gives `5mC_5hmC`. */
const modificationOf = (item: string): string => item.replace(FULL_NAME, '').replace(/^_/, '').split('@')[0]

function checkSimplex({ kind, simplex }: Model): string[] {
  const name = simplex.replace(/[/\\]+$/, '').replace(/.*[/\\]/, '')
  if (FULL_NAME.test(name) && MODIFICATIONS.has(modificationOf(name))) {
    throw badOption(
      `${name} is a modification model, which calls no bases`,
      `Give ${FULL_NAME.exec(name)?.[0]} with --modified-bases ${modificationOf(name)}.`,
    )
  }
  if (kind === 'folder' && !statOf(join(simplex, 'config.toml'))) {
    throw badOption(
      `${simplex} is not a model: it ${statOf(simplex) ? 'has no config.toml' : 'does not exist'}`,
      'The model comes first: fast, hac, sup, a full name, or the folder that dorado download made.',
    )
  }
  return kind === 'name' && !FULL_NAME.test(simplex) ? [unknownName('a model', simplex, SHORT_NAMES)] : []
}

function checkVersions({ kind, simplex, mods }: Model): string[] {
  if (kind !== 'short') return []
  const bad = [simplex, ...mods].find(item => item.includes('@') && !VERSION.test(item.slice(item.indexOf('@') + 1)))
  if (bad !== undefined) throw badOption(`${quote(bad)} has no valid version`, 'Write one as @v5.2.0 or @latest.')
  // Modification models have low version numbers, so v4 or above was probably meant for the simplex model.
  const misplaced = simplex.includes('@') ? undefined : mods.find(item => /@v[4-9]\.\d/.test(item))
  if (misplaced === undefined) return []
  const [mod, version] = misplaced.split('@')
  return [
    `@${version} is taken as the version of ${mod}, not of ${simplex}. Did you mean ${simplex}@${version},${mod}?`,
  ]
}

function checkModifications(names: readonly string[]): string[] {
  for (const [i, name] of names.entries()) {
    const base = MODIFICATIONS.get(name)?.base
    const conflicting = names
      .slice(0, i)
      .find(other => other === name || (base && MODIFICATIONS.get(other)?.base === base))
    if (name === '') throw badOption('a modification has no name')
    if (conflicting === name) throw badOption(`the modification ${name} is given twice`)
    if (conflicting !== undefined) {
      throw badOption(
        `${conflicting} and ${name} are both models for ${base}, and dorado takes one for each base`,
        'Choose one. Some models call two modifications, as 5mC_5hmC and 4mC_5mC do.',
      )
    }
  }
  return names
    .filter(name => !MODIFICATIONS.has(name))
    .map(name => unknownName('a modification', name, MODIFICATIONS.keys()))
}

/** Throws for a model that dorado is sure to refuse, and returns warnings for one that it may refuse. */
export function checkModel(model: Model, modifiedBases: readonly string[] = []): string[] {
  if (model.simplex === '') throw badOption('no model was given')
  if (model.mods.length > 0 && modifiedBases.length > 0) {
    throw badOption('modifications are given both in the model and by --modified-bases', 'Use one of the two.')
  }
  const versioned = modifiedBases.find(name => /[@,\s]|^-/.test(name))
  if (versioned !== undefined) {
    throw badOption(
      `${quote(versioned)} is not the plain name of a modification`,
      'A version goes in the model, as in hac,5mCG_5hmCG@v2.',
    )
  }
  const names = [...model.mods.map(modificationOf), ...modifiedBases]
  const warnings = [...checkSimplex(model), ...checkVersions(model), ...checkModifications(names)]
  const shortMod = model.kind === 'name' ? model.mods.find(name => !FULL_NAME.test(name)) : undefined
  if (shortMod !== undefined && FULL_NAME.test(model.simplex)) {
    warnings.push(
      `After a full model name, dorado takes only full names. Give ${model.simplex} with --modified-bases ${model.mods.map(modificationOf).join(' ')}.`,
    )
  }
  if (names.length > 0 && /^fast(@latest)?$/.test(model.simplex)) {
    warnings.push('The latest fast models have no modification models. Use hac or sup.')
  }
  return warnings
}

/** Returns warnings if a model does not fit the data. They are not errors, because new chemistries keep appearing. */
export function checkChemistry(model: Model, modifiedBases: readonly string[], runs: readonly Pod5Run[]): string[] {
  const molecule = (rna: boolean): string => (rna ? 'RNA' : 'DNA')
  const isRna = ({ kit }: Pod5Run): boolean => /rna|drb/i.test(kit)
  const chemistries = [...new Set(runs.map(run => `${molecule(isRna(run))} at ${run.sampleRate} Hz`))]
  if (chemistries.length > 1) {
    return [`The pod5 files mix ${chemistries.join(' and ')}, which no one model fits. Basecall each by itself.`]
  }
  if (runs.length === 0) return []
  const rna = isRna(runs[0])
  // A full name, or a folder that is named after one, starts with dna or rna.
  const named = /(?:^|[/\\])(dna|rna)[^/\\]*@v[^/\\]*[/\\]*$/.exec(model.simplex)?.[1]
  const mismatches = [
    ...(named && (named === 'rna') !== rna ? [model.simplex] : []),
    ...[...model.mods.map(modificationOf), ...modifiedBases].filter(name => MODIFICATIONS.get(name)?.rna === !rna),
  ]
  return mismatches.map(
    name => `${name} is for ${molecule(!rna)}, but the reads are ${molecule(rna)} (${runs[0].kit}).`,
  )
}
