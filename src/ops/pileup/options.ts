import { badOption, quote } from '../../core/errors.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, parseCode, preferredCode } from '../../modbam/codes.ts'
import {
  type CallingSettings,
  callingSettings,
  noReference,
  POSITION_OPTIONS,
  type PositionOptions,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import type { PileupReport } from './report.ts'

/** The options of `pileup`. */
export interface PileupOptions extends ScopeOptions, PositionOptions, ThresholdOptions {
  /** Let calls that are not aligned take part in estimating a threshold, unless `includeBed` is given. */
  includeUnmapped?: boolean

  /**
   * Keep only these codes, and only where the reference has their base: `['5mC', 'C:h']`. A bare base, `'C'`, stands
   * for all its codes. With `combineMods`, only the bases matter.
   */
  modifiedBases?: readonly string[]
  /** Add each minus-strand site to its plus-strand partner in a palindromic motif. */
  combineStrands?: boolean
  /** One site for each base, counting any modification. */
  combineMods?: boolean
  /** `traditional` is `cpg`, `combineStrands` and `ignore: 'h'`. */
  preset?: 'traditional'

  /** Count reads separately by their values of these tags. Each site then has a `partition`. */
  partitionTags?: readonly string[]
  /** Count the partitions `hp1` and `hp2`, by the HP tag, and `combined`. */
  phased?: boolean
  /** Give only part `index` (1-based) of `count`. The parts, joined in order, are the whole. */
  shard?: { index: number; count: number }

  /** Called after the last site, with what was read and what was skipped. */
  onReport?: (report: PileupReport) => void
}

const TAG_NAME = /^[A-Za-z][A-Za-z0-9]$/

const KNOWN_OPTIONS: KnownOptions<PileupOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  ...THRESHOLD_OPTIONS,
  includeUnmapped: true,
  modifiedBases: true,
  combineStrands: true,
  combineMods: true,
  preset: true,
  partitionTags: true,
  phased: true,
  shard: true,
  onReport: true,
}

/** The options, checked and in the form that counting needs. */
export interface Settings extends CallingSettings {
  readonly options: PileupOptions
  readonly combineStrands: boolean
  /** How far from a site its partner on the other strand can lie, if they are combined. */
  readonly margin: number
  readonly modifiedBases: readonly ModifiedBase[] | undefined
}

/** One entry of the option `modifiedBases`, parsed. */
export interface ModifiedBase {
  base: number
  /** A preferred code. Undefined stands for all the codes on the base. */
  code: string | undefined
}

/** Parses a base (`C`), a modification (`5mC`), or both (`C:m`). */
function parseModifiedBase(text: string): ModifiedBase {
  if (baseIndex(text) >= 0) return { base: baseIndex(text), code: undefined }
  const [, letter, name] = /^(?:(.):)?(.*)$/s.exec(text) as RegExpExecArray
  const code = preferredCode(parseCode(name))
  const base = baseIndex(letter ?? baseOfCode(code) ?? '')
  if (base >= 0) return { base, code }
  throw badOption(`the base of ${quote(text)} is not known`, `Name it, as in C:${name}.`)
}

/** Throws if options contradict each other, or if one needs another that is missing. */
function checkCombination(options: PileupOptions, { motifs, combineStrands, modifiedBases }: Settings): void {
  const { partitionTags = [], phased, shard } = options
  const nonPalindromic = motifs.find(motif => !motif.palindromic)
  if (combineStrands && motifs.length === 0) {
    throw badOption(
      'combining strands needs a motif',
      `Add ${optionName('cpg')} or ${optionName('motifs', '--motif')}.`,
    )
  }
  if (combineStrands && nonPalindromic) {
    throw badOption(
      `strands cannot be combined for the motif ${nonPalindromic.name}, which is not its own reverse complement`,
    )
  }
  if (options.mask && motifs.length === 0 && !modifiedBases) {
    throw badOption(`${optionName('mask')} is for motifs and ${optionName('modifiedBases')}`)
  }
  if (modifiedBases?.length === 0) throw badOption('the list of modified bases is empty')
  if (phased && partitionTags.length > 0) {
    throw badOption(
      `${optionName('phased')} and ${optionName('partitionTags', '--partition-tag')} cannot be used together`,
    )
  }
  for (const tag of partitionTags) {
    if (tag !== undefined && !TAG_NAME.test(tag)) {
      throw badOption(`${quote(`${tag}`)} is not a tag`, 'A tag has two characters, as HP and RG do.')
    }
  }
  if (shard) checkShard(shard)
}

function checkShard(shard: { index: number; count: number }): void {
  const areWholeNumbers = Number.isInteger(shard.index) && Number.isInteger(shard.count)
  if (!areWholeNumbers || shard.index < 1 || shard.index > shard.count) {
    throw badOption(
      `there is no shard ${shard.index} of ${shard.count}`,
      libraryOrCommand('The index counts from 1.', 'Shards count from 1/N to N/N.'),
    )
  }
}

/** Whether the rows depend on the reference's bases. */
export const readsReference = ({ motifs, modifiedBases }: Settings): boolean =>
  motifs.length > 0 || modifiedBases !== undefined

/** Checks the options, and returns them as settings. Pass `hasReference` to check them before opening the reference. */
export function pileupSettings(options: PileupOptions, hasReference = options.reference !== undefined): Settings {
  checkOptionNames(options, KNOWN_OPTIONS, 'pileup')
  const { preset } = options
  checkArrays({ modifiedBases: options.modifiedBases, partitionTags: options.partitionTags })
  if (preset !== undefined && preset !== 'traditional') {
    throw badOption(`the only preset is "traditional", not ${preset}`)
  }
  const withPreset = preset ? { ...options, cpg: true, ignore: ['h', options.ignore ?? []].flat() } : options
  const calling = callingSettings(withPreset, options.includeUnmapped === true)
  const { motifs } = calling
  const combineStrands = Boolean(options.combineStrands || preset)
  const settings: Settings = {
    ...calling,
    options,
    combineStrands,
    margin: combineStrands ? Math.max(0, ...motifs.map(motif => Math.abs(motif.partnerShift))) : 0,
    modifiedBases: options.modifiedBases?.map(parseModifiedBase),
  }
  checkCombination(options, settings)
  if (readsReference(settings) && !hasReference) throw noReference(`motifs and ${optionName('modifiedBases')}`)
  return settings
}
