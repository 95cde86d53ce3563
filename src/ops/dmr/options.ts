import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { BedInterval } from '../../io/bed.ts'
import { INPUT_OPTIONS, type InputOptions } from '../../io/source/options.ts'
import type { Base } from '../../modbam/bases.ts'
import { parseCode, preferredCode } from '../../modbam/codes.ts'
import {
  POSITION_OPTIONS,
  type PositionOptions,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import type { PileupOptions } from '../pileup/options.ts'

/** What `dmr` tests. With neither `regions` nor `sites`, it finds regions itself. */
export interface DmrTestOptions {
  /** Test these regions. One with a strand takes only that strand's sites. */
  regions?: readonly BedInterval[]
  /** Test each site. */
  sites?: boolean
  /** Test this modification alone, such as `h` or `5hmC`. By default, a call of any code counts as modified. */
  code?: string
  /** The base of each code in a bedMethyl file that is not well known: `{ x: 'C' }`. */
  bases?: Readonly<Record<string, Base>>
  /** Leave out a sample's sites that have fewer valid calls. Default 1. */
  minCoverage?: number
  /** The fewest sites that a region needs. Default: 1 for given regions, and 3 in a search. */
  minSites?: number
  /** A region that is found never reaches across more bases than this without a site. Default 1,000. */
  maxGap?: number
  /** Give only the rows whose q-value is at most this. All are tested all the same. */
  maxQValue?: number
}

/** How `dmr` counts the samples that are BAMs. They mean what they do in `pileup`. */
export interface DmrCountOptions
  extends ScopeOptions,
    PositionOptions,
    ThresholdOptions,
    Pick<PileupOptions, 'combineStrands'> {}

/** The options of `dmr`. */
export interface DmrOptions extends DmrTestOptions, DmrCountOptions, InputOptions {}

const TEST_OPTIONS: KnownOptions<DmrTestOptions> = {
  regions: true,
  sites: true,
  code: true,
  bases: true,
  minCoverage: true,
  minSites: true,
  maxGap: true,
  maxQValue: true,
}

const COUNT_OPTIONS: KnownOptions<DmrCountOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  ...THRESHOLD_OPTIONS,
  combineStrands: true,
}

export const DEFAULT_SEARCH_MIN_SITES = 3
export const DEFAULT_MAX_GAP = 1000
/** Reads are counted this far around given regions, so that a site at an edge has its partner on the other strand. */
const REGION_MARGIN = 32

/** The options, checked and sorted by the step that needs them. */
export interface DmrSettings extends Pick<DmrTestOptions, 'regions' | 'bases' | 'minCoverage'> {
  mode: 'regions' | 'sites' | 'search'
  /** In its preferred spelling. */
  code: string | undefined
  minSites: number
  maxGap: number
  maxQValue: number
  counting: DmrCountOptions
  input: InputOptions
}

function pick<Options>(options: Options, known: KnownOptions<Options>): Options {
  return Object.fromEntries(Object.entries(options as object).filter(([name]) => name in known)) as Options
}

function checkTestOptions({ regions, sites, minCoverage, minSites, maxGap, maxQValue = 1 }: DmrTestOptions): void {
  checkArrays({ regions })
  checkWholeNumbers({ minCoverage })
  checkWholeNumbers({ minSites, maxGap }, 1)
  const invalid = regions?.findIndex(region => typeof region?.contig !== 'string' || !(region.end > region.start)) ?? -1
  if (invalid >= 0) throw badOption(`region ${invalid + 1} is not an interval with contig, start and end`)
  if (!(maxQValue >= 0 && maxQValue <= 1)) throw badOption(`${optionName('maxQValue')} must be from 0 to 1`)
  if (regions && sites) {
    throw badOption(
      `${optionName('regions')} and ${optionName('sites')} cannot be used together`,
      `To test only the sites inside some regions, give those as ${optionName('includeBed')}.`,
    )
  }
  if (sites && minSites !== undefined) throw badOption(`${optionName('minSites')} is for regions, not single sites`)
  if ((sites || regions) && maxGap !== undefined) throw badOption(`${optionName('maxGap')} is only for the search`)
}

export function dmrSettings(options: DmrOptions): DmrSettings {
  checkOptionNames(options, { ...TEST_OPTIONS, ...COUNT_OPTIONS, ...INPUT_OPTIONS }, 'dmr')
  checkTestOptions(options)
  const { regions, sites, code, bases, minCoverage, maxGap = DEFAULT_MAX_GAP, maxQValue = 1 } = options
  const mode = regions ? 'regions' : sites ? 'sites' : 'search'
  return {
    mode,
    regions,
    code: code === undefined ? undefined : preferredCode(parseCode(code)),
    bases,
    minCoverage,
    minSites: options.minSites ?? (mode === 'search' ? DEFAULT_SEARCH_MIN_SITES : 1),
    maxGap,
    maxQValue,
    counting: pick<DmrCountOptions>(options, COUNT_OPTIONS),
    input: pick<InputOptions>(options, INPUT_OPTIONS),
  }
}

/** The options for the pileup of each BAM. With given regions, an index can then skip the rest of the genome. */
export function pileupOptionsOf({ counting, regions }: DmrSettings, tag: string | undefined): PileupOptions {
  const aroundRegions = regions?.map(({ contig, start, end }) => ({
    contig,
    start: Math.max(0, start - REGION_MARGIN),
    end: end + REGION_MARGIN,
  }))
  return {
    ...counting,
    includeBed: counting.includeBed ?? aroundRegions,
    partitionTags: tag === undefined ? undefined : [tag],
  }
}

/** Throws if an option about reads was given though no sample has reads, since it would silently do nothing. */
export function refuseCountOptions({ counting }: DmrSettings): void {
  const { reference, includeBed, mask, onNotice, ...onlyForReads } = counting
  if (Object.values(onlyForReads).every(value => value === undefined)) return
  throw badOption(
    'no sample is a BAM, so the options that say how to choose and count reads do not apply',
    'Leave them out, or give the BAMs.',
  )
}
