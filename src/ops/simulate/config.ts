import { MAX_POSITION } from '../../core/limits.ts'
import {
  badConfig,
  booleanValue,
  type Check,
  fraction,
  integer,
  list,
  matching,
  object,
  oneOf,
  optional,
  range,
} from '../../core/schema.ts'
import { MAX_QUALITY } from '../../io/sam/write.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { ALIGNMENT_TYPES, type AlignmentType } from '../reads/alignment-type.ts'

type RangeConfig = readonly [low: number, high: number] | { low: number; high: number }

/** What to simulate. This is nanalogue's schema, with some keys added. docs/simulate.md explains each key. */
export interface SimulationConfig {
  seed?: number
  contigs?: {
    number?: number
    len_range?: RangeConfig
    repeated_seq?: string
    /** Not in nanalogue. */
    cpg_depletion?: number
  }
  /** The motifs that are modified. Not in nanalogue. */
  motifs?: readonly { code: string; motif: string; offset: number; fraction?: number }[]
  reads?: readonly {
    number?: number
    mapq_range?: RangeConfig
    base_qual_range?: RangeConfig
    len_range?: RangeConfig
    mismatch?: number
    delete?: RangeConfig
    insert_middle?: string
    barcode?: string
    mods?: readonly {
      base?: Base | 'N'
      is_strand_plus?: boolean
      mod_code?: string
      win?: readonly number[]
      mod_range?: readonly RangeConfig[]
    }[]
    /** This key and the ones after it are not in nanalogue. */
    len_bases?: RangeConfig
    alignment_types?: readonly AlignmentType[]
    errors?: { substitution?: number; insertion?: number; deletion?: number }
    calls?: readonly { base: Base; codes: readonly string[]; context?: string }[]
    haplotype?: number
  }[]
}

const MAX_RECORDS = 20_000_000

// Each constant below is a function that checks one part of the JSON, and returns it with its defaults filled in.
const letters = matching('letters out of ACGT', /^[ACGT]+$/i)
const dna: Check<string> = (value, path) => letters(value, path).toUpperCase()
const code = matching('one letter, or a number in quotes', /^([A-Za-z]|\d{1,10})$/)
const iupac = matching('IUPAC letters', /^[ACGTMRWSYKVHDBN]+$/i)

const readGroup = object({
  number: optional(integer(1, MAX_RECORDS), 1),
  mapq_range: optional(range(integer(0, 255)), [0, 0]),
  base_qual_range: optional(range(integer(0, MAX_QUALITY)), [0, 0]),
  len_range: optional(range(fraction)),
  mismatch: optional(fraction, 0),
  delete: optional(range(fraction), [0, 0]),
  insert_middle: optional(dna),
  barcode: optional(dna),
  mods: optional(
    list(
      object({
        base: optional(oneOf([...BASES, 'N']), 'C'),
        is_strand_plus: optional(booleanValue, true),
        mod_code: optional(code, 'm'),
        win: optional(list(integer(1, MAX_POSITION)), [1]),
        mod_range: optional(list(range(fraction)), [[0, 1]]),
      }),
    ),
    [],
  ),
  len_bases: optional(range(integer(1, MAX_POSITION))),
  alignment_types: optional(list(oneOf(ALIGNMENT_TYPES)), ALIGNMENT_TYPES),
  errors: optional(
    object({ substitution: optional(fraction, 0), insertion: optional(fraction, 0), deletion: optional(fraction, 0) }),
    {},
  ),
  calls: optional(list(object({ base: oneOf(BASES), codes: list(code), context: optional(iupac) })), []),
  haplotype: optional(integer(0, 255)),
})

const wholeConfig = object({
  seed: optional(integer(0, 2 ** 64)),
  contigs: optional(
    object({
      number: optional(integer(1, 2 ** 24), 1),
      len_range: optional(range(integer(1, MAX_POSITION)), [1, 1]),
      repeated_seq: optional(dna),
      cpg_depletion: optional(fraction, 0),
    }),
    {},
  ),
  motifs: optional(
    list(object({ code, motif: iupac, offset: integer(0, MAX_POSITION), fraction: optional(fraction, 1) })),
    [],
  ),
  reads: optional(list(readGroup), []),
})

/** A checked configuration, with its defaults filled in. */
export type Config = ReturnType<typeof wholeConfig>
/** One checked entry of `reads`. */
export type ReadGroup = ReturnType<typeof readGroup>

/** Checks the rules that involve several keys of a read group. */
function checkGroup({ len_range, len_bases, alignment_types, mods, calls }: ReadGroup, path: string): void {
  const hasBothOrNeither = Boolean(len_range) === Boolean(len_bases)
  if (hasBothOrNeither) throw badConfig(path, 'this needs one of len_range (a fraction of the contig) and len_bases')
  if (alignment_types.length === 0) throw badConfig(`${path}.alignment_types`, 'the list is empty')
  for (const [i, { base, codes, context = base }] of calls.entries()) {
    if (codes.length === 0) throw badConfig(`${path}.calls[${i}].codes`, 'the list is empty')
    if (context[0].toUpperCase() !== base) {
      throw badConfig(`${path}.calls[${i}].context`, `this must start with the base, ${base}`)
    }
  }
  const mmPrefixes = [
    ...mods.map(({ base, is_strand_plus, mod_code }) => `${base}${is_strand_plus ? '+' : '-'}${mod_code}`),
    ...calls.flatMap(({ base, codes }) => codes.map(modCode => `${base}+${modCode}`)),
  ]
  const repeated = mmPrefixes.find((prefix, i) => mmPrefixes.indexOf(prefix) < i)
  if (repeated) throw badConfig(path, `${repeated} is called twice, so a base would have two probabilities for it`)
}

/** Checks that a motif's offset lies inside it, and that some read group has calls for its modification. */
function checkMotif(
  { code: modCode, motif, offset }: Config['motifs'][number],
  groups: readonly ReadGroup[],
  path: string,
): void {
  if (offset >= motif.length) throw badConfig(`${path}.offset`, `this lies outside ${motif}; it counts from 0`)
  const base = motif[offset].toUpperCase()
  const calls = groups.flatMap(group => group.calls)
  const isCalled = calls.some(call => call.base === base && call.codes.includes(modCode))
  if (!isCalled) {
    throw badConfig(path, `no read group has calls for ${modCode} on ${base}, so the motif would not show`)
  }
}

/** Fills in the defaults. A bad or unknown key is an error that names it. */
export function checkConfig(json: unknown): Config {
  const checked = wholeConfig(json, '')
  for (const [i, group] of checked.reads.entries()) checkGroup(group, `reads[${i}]`)
  for (const [i, motif] of checked.motifs.entries()) checkMotif(motif, checked.reads, `motifs[${i}]`)
  const records = checked.reads.reduce((sum, group) => sum + group.number, 0)
  if (records > MAX_RECORDS) throw badConfig('reads', `the limit is ${MAX_RECORDS} records`)
  return checked
}
