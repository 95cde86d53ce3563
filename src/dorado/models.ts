import { join } from 'node:path'
import { badOption, quote } from '../core/errors.ts'
import { nearest } from '../core/nearest.ts'
import { statOf } from '../io/node/output-files.ts'
import type { Pod5Run } from '../io/pod5/file.ts'
import { isAtLeast } from './version.ts'

const DNA_MODS = { C: '5mC 5mCG 5mC_5hmC 5mCG_5hmCG 4mC_5mC', A: '6mA' }
const RNA_MODS = {
  C: 'm5C m5C_2OmeC',
  A: 'm6A m6A_DRACH inosine_m6A inosine_m6A_2OmeA',
  T: 'pseU pseU_2OmeU',
  G: '2OmeG',
}

/** The modification models of dorado 1.4. The release notes up to 2.2 name no others. */
const MODS = new Map(
  [DNA_MODS, RNA_MODS].flatMap(byBase =>
    Object.entries(byBase).flatMap(([base, names]) =>
      names.split(' ').map(name => [name, { base, rna: byBase === RNA_MODS }] as const),
    ),
  ),
)

const SPEEDS = ['fast', 'hac', 'sup', 'auto']
const VERSION = /^(latest|v\d+(\.\d+){0,2})$/
const FULL_NAMES_SINCE = '1.2.0'
const FULL_NAME = /^(dna|rna)[\w.]*_\w+@v[\d.]*\d/

export const isKnownModification = (name: string): boolean => MODS.has(name)

export interface Model {
  kind: 'short' | 'name' | 'folder'
  /** The model that calls the bases. */
  simplex: string
  /** Those that the model argument names, as it spells them. */
  mods: string[]
}

/** In dorado's own order: a name before a folder. */
export function parseModel(text: string): Model {
  const [simplex, ...mods] = text.split(',')
  if (SPEEDS.includes(simplex.split('@')[0])) return { kind: 'short', simplex, mods }
  const named = /[/\\]/.test(text) ? undefined : FULL_NAME.exec(simplex)?.[0]
  // A modification model that comes first stands for its simplex model too.
  if (named && MODS.has(modificationOf(simplex))) return { kind: 'name', simplex: named, mods: [simplex, ...mods] }
  if (named) return { kind: 'name', simplex, mods }
  return statOf(text) || /[/\\]/.test(text)
    ? { kind: 'folder', simplex: text, mods: [] }
    : { kind: 'name', simplex, mods }
}

/** The full names in a model argument, if this version of dorado would take them for paths. The simplex model is first. */
export function namesNeedingFolders(version: string, model: string): string[] {
  const { kind, simplex, mods } = parseModel(model)
  const areFullNames = kind === 'name' && FULL_NAME.test(simplex)
  return areFullNames && !isAtLeast(version, FULL_NAMES_SINCE) ? [simplex, ...mods] : []
}

/** `5mC_5hmC` of `5mC_5hmC@v2`, or of a full name. */
const modificationOf = (item: string): string => item.replace(FULL_NAME, '').replace(/^_/, '').split('@')[0]

export const unknownName = (what: string, name: string, known: Iterable<string>): string => {
  const near = nearest(name, known)
  return `${quote(name)} is not ${what} that modstream knows, and is passed on to dorado as it is.${near ? ` Did you mean ${near}?` : ''}`
}

function checkSimplex({ kind, simplex }: Model): string[] {
  const name = simplex.replace(/[/\\]+$/, '').replace(/.*[/\\]/, '')
  if (FULL_NAME.test(name) && MODS.has(modificationOf(name))) {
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
  return kind === 'name' && !FULL_NAME.test(simplex) ? [unknownName('a model', simplex, SPEEDS)] : []
}

function checkVersions({ kind, simplex, mods }: Model): string[] {
  if (kind !== 'short') return []
  const bad = [simplex, ...mods].find(item => item.includes('@') && !VERSION.test(item.slice(item.indexOf('@') + 1)))
  if (bad !== undefined) throw badOption(`${quote(bad)} has no valid version`, 'Write one as @v5.2.0 or @latest.')
  const misplaced = simplex.includes('@') ? undefined : mods.find(item => /@v[4-9]\.\d/.test(item))
  if (misplaced === undefined) return []
  const [mod, version] = misplaced.split('@')
  return [
    `@${version} is taken as the version of ${mod}, not of ${simplex}. Did you mean ${simplex}@${version},${mod}?`,
  ]
}

function checkModifications(names: readonly string[]): string[] {
  for (const [i, name] of names.entries()) {
    const base = MODS.get(name)?.base
    const rival = names.slice(0, i).find(other => other === name || (base && MODS.get(other)?.base === base))
    if (name === '') throw badOption('a modification has no name')
    if (rival === name) throw badOption(`the modification ${name} is given twice`)
    if (rival !== undefined) {
      throw badOption(
        `${rival} and ${name} are both models for ${base}, and dorado takes one for each base`,
        'Choose one. Some models call two modifications, as 5mC_5hmC and 4mC_5mC do.',
      )
    }
  }
  return names.filter(name => !MODS.has(name)).map(name => unknownName('a modification', name, MODS.keys()))
}

/** Throws for what dorado is sure to refuse, and returns warnings of what it may. */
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

/** Warnings of a model that does not fit the data. dorado has the last word, since new chemistries keep coming. */
export function checkChemistry(model: Model, modifiedBases: readonly string[], runs: readonly Pod5Run[]): string[] {
  const molecule = (rna: boolean): string => (rna ? 'RNA' : 'DNA')
  const isRna = ({ kit }: Pod5Run): boolean => /rna|drb/i.test(kit)
  const chemistries = [...new Set(runs.map(run => `${molecule(isRna(run))} at ${run.sampleRate} Hz`))]
  if (chemistries.length > 1) {
    return [`The pod5 files mix ${chemistries.join(' and ')}, which no one model fits. Basecall each by itself.`]
  }
  if (runs.length === 0) return []
  const rna = isRna(runs[0])
  const named = /(?:^|[/\\])(dna|rna)[^/\\]*@v[^/\\]*[/\\]*$/.exec(model.simplex)?.[1]
  const misfits = [
    ...(named && (named === 'rna') !== rna ? [model.simplex] : []),
    ...[...model.mods.map(modificationOf), ...modifiedBases].filter(name => MODS.get(name)?.rna === !rna),
  ]
  return misfits.map(name => `${name} is for ${molecule(!rna)}, but the reads are ${molecule(rna)} (${runs[0].kit}).`)
}
