import { firstIndex } from '../../core/arrays.ts'
import { compareText } from '../../core/compare-text.ts'
import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun, fractionOf, withCommas } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { checkedBatches, type Items } from '../../core/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl-row.ts'
import type { WantedRegion } from '../../io/index/tabix-regions.ts'
import { type Field, fieldsOf } from '../../io/table/table.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { checkedIntervals } from '../calling/options.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'

export const STRAND_RELATIONS = ['same', 'opposite'] as const
export const SITE_STRANDS = ['positive', 'negative', 'both'] as const

/** The options of `localize`. */
export interface LocalizeOptions {
  /** The features. Each is anchored at its midpoint, rounded down. One with a strand takes only that strand's sites. */
  regions: readonly BedInterval[]
  /** How many bases to take on each side of an anchor. Default 2000. */
  window?: number
  /** Leave out the sites with fewer valid calls. Default 3. */
  minCoverage?: number
  /** Take the sites of this strand of the reference, whatever a region's strand is. */
  strandedFeatures?: (typeof SITE_STRANDS)[number]
  /** Take only the sites on a region's own strand, or only those on the other. */
  stranded?: (typeof STRAND_RELATIONS)[number]
  /** Make offsets grow from 5' to 3' along each region. Otherwise, as in modkit, they are positive to the left. */
  orient?: boolean
  onNotice?: (notice: Notice) => void
}

/** The calls of one code at one distance from the anchors. */
export interface LocalizeRow {
  mod_code: string
  offset: number
  n_valid: number
  n_mod: number
  percent_modified: number
}

export const DEFAULT_LOCALIZE_WINDOW = 2000
export const DEFAULT_LOCALIZE_COVERAGE = 3
/** Each offset takes memory, and is a row of the result. */
export const MAX_LOCALIZE_WINDOW = 1_000_000

/** The end of a label such as `m,CG,0`. The patterns of `pileupHemi`, such as `m,-,C`, do not match, and stay whole. */
const MOTIF_SUFFIX = /,[A-Za-z]+,\d+$/

export function localizeFields(): Field[] {
  return fieldsOf<LocalizeRow>({
    mod_code: 'text',
    offset: 'int',
    n_valid: 'int',
    n_mod: 'int',
    percent_modified: 'float',
  })
}

function checkChoice(option: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return
  throw badOption(`${optionName(option)} must be one of ${choices.join(', ')}; not ${value}`)
}

function checkLocalizeOptions(options: LocalizeOptions): void {
  const known: KnownOptions<LocalizeOptions> = {
    regions: true,
    window: true,
    minCoverage: true,
    strandedFeatures: true,
    stranded: true,
    orient: true,
    onNotice: true,
  }
  checkOptionNames(options, known, 'localize')
  const { regions, window = DEFAULT_LOCALIZE_WINDOW, minCoverage } = options
  if (regions === undefined) throw badOption('localize needs `regions`')
  checkedIntervals(regions, 'regions')
  checkWholeNumbers({ window, minCoverage })
  if (window > MAX_LOCALIZE_WINDOW) {
    throw badOption(`${optionName('window')} can be at most ${withCommas(MAX_LOCALIZE_WINDOW)}`)
  }
  checkChoice('stranded', options.stranded, STRAND_RELATIONS)
  checkChoice('strandedFeatures', options.strandedFeatures, SITE_STRANDS)
}

/** `.` stands for both strands. */
const shareStrand = (a: string, b: string): boolean => a === b || a === '.' || b === '.'

/** The strands of the sites that a region on a strand takes, such as `+.`. */
function siteStrandsFor(regionStrand: string, { strandedFeatures, stranded }: LocalizeOptions): string {
  const signs = { positive: '+', negative: '-', both: '.' }
  const defaultStrand = stranded ? '.' : regionStrand
  const wanted = strandedFeatures ? signs[strandedFeatures] : defaultStrand
  const isTaken = (strand: string): boolean =>
    shareStrand(strand, wanted) && (!stranded || shareStrand(strand, regionStrand) === (stranded === 'same'))
  return ['+', '-', '.'].filter(isTaken).join('')
}

interface Anchor {
  position: number
  siteStrands: string
  /** 1 if offsets grow to the right, and -1 if they grow to the left. */
  direction: number
  hasSites: boolean
}

/** The sums of one code, by offset plus the window. */
interface OffsetSums {
  valid: Float64Array
  modified: Float64Array
}

/** Sums sites by their distance from the anchors of regions. Its memory does not depend on the number of sites. */
export class Localizer {
  readonly window: number
  /** The contigs that sites were given on. */
  readonly contigs = new Set<string>()
  /** The number of sites that were given, and of those that were added to at least one anchor. */
  sites = 0
  summedSites = 0
  private readonly options: LocalizeOptions
  private readonly minCoverage: number
  /** By contig, in order of position. */
  private readonly anchors = new Map<string, Anchor[]>()
  private readonly sumsByCode = new Map<string, OffsetSums>()
  private readonly codesByLabel = new Map<string, string>()
  /** The latest sites with a motif in their label, which all have one position. */
  private motifSites: SiteCounts[] = []

  constructor(options: LocalizeOptions) {
    checkLocalizeOptions(options)
    this.options = options
    this.window = options.window ?? DEFAULT_LOCALIZE_WINDOW
    this.minCoverage = Math.max(1, options.minCoverage ?? DEFAULT_LOCALIZE_COVERAGE)
    for (const { contig, start, end, strand = '.' } of options.regions) {
      const anchors = this.anchors.get(contig) ?? []
      anchors.push({
        position: Math.floor((start + end) / 2),
        siteStrands: siteStrandsFor(strand, options),
        direction: options.orient && strand !== '-' ? 1 : -1,
        hasSites: false,
      })
      this.anchors.set(contig, anchors)
    }
    for (const anchors of this.anchors.values()) anchors.sort((a, b) => a.position - b.position)
  }

  /** The number of regions that at least one site was summed for. */
  get regionsWithSites(): number {
    return [...this.anchors.values()].flat().filter(anchor => anchor.hasSites).length
  }

  /** The window around each anchor. No other site is summed. */
  get windows(): WantedRegion[] {
    const { window } = this
    return [...this.anchors].flatMap(([contig, anchors]) =>
      anchors.map(({ position }) => ({ contig, start: Math.max(0, position - window), end: position + window + 1 })),
    )
  }

  add(site: SiteCounts): void {
    const { window } = this
    const { start, strand, valid, modified } = site
    this.sites++
    this.contigs.add(site.contig)
    const anchors = this.anchors.get(site.contig)
    if (!anchors || valid < this.minCoverage) return
    const firstAnchor = firstIndex(anchors.length, i => anchors[i].position >= start - window)
    let sums: OffsetSums | undefined
    for (let i = firstAnchor; i < anchors.length && anchors[i].position <= start + window; i++) {
      const anchor = anchors[i]
      if (!anchor.siteStrands.includes(strand)) continue
      if (!sums && this.repeatsForOtherMotif(site)) return
      sums ??= this.sumsOf(this.codeOf(site.label))
      const index = window + anchor.direction * (start - anchor.position)
      sums.valid[index] += valid
      sums.modified[index] += modified
      anchor.hasSites = true
    }
    if (sums) this.summedSites++
  }

  /** Returns the rows in order of code and then of offset, and warns if there are none. */
  finish(): LocalizeRow[] {
    const rows: LocalizeRow[] = []
    const inOrder = [...this.sumsByCode].sort(([a], [b]) => compareCodes(a, b) || compareText(a, b))
    for (const [code, { valid, modified }] of inOrder) {
      for (const [index, validCalls] of valid.entries()) {
        if (validCalls === 0) continue
        rows.push({
          mod_code: code,
          offset: index - this.window,
          n_valid: validCalls,
          n_mod: modified[index],
          percent_modified: Math.fround(100 * fractionOf(modified[index], validCalls)),
        })
      }
    }
    if (rows.length === 0) this.options.onNotice?.({ level: 'warning', message: this.noRowsWarning() })
    return rows
  }

  private noRowsWarning(): string {
    const needs = `${countWithNoun(this.minCoverage, 'valid call')} or more, within ${countWithNoun(this.window, 'base')} of a region's midpoint and on a strand that the region takes`
    const opposite =
      this.options.stranded === 'opposite' ? ' Only regions and sites with a strand have an opposite.' : ''
    return `none of the ${countWithNoun(this.sites, 'site')} has ${needs}.${opposite}`
  }

  /** A pileup with several motifs writes a site once for each motif that it is in. Only the first of those rows counts. */
  private repeatsForOtherMotif(site: SiteCounts): boolean {
    const code = this.codeOf(site.label)
    if (code === site.label) return false
    const [earlier] = this.motifSites
    if (earlier?.start !== site.start || earlier.contig !== site.contig) this.motifSites = []
    const twin = this.motifSites.find(({ strand, label }) => strand === site.strand && this.codeOf(label) === code)
    if (!twin) this.motifSites.push(site)
    return twin !== undefined && twin.label !== site.label
  }

  private codeOf(label: string): string {
    const code = this.codesByLabel.get(label) ?? label.replace(MOTIF_SUFFIX, '')
    this.codesByLabel.set(label, code)
    return code
  }

  private sumsOf(code: string): OffsetSums {
    let sums = this.sumsByCode.get(code)
    if (!sums) {
      const offsetCount = 2 * this.window + 1
      sums = { valid: new Float64Array(offsetCount), modified: new Float64Array(offsetCount) }
      this.sumsByCode.set(code, sums)
    }
    return sums
  }
}

/**
 * Sums the calls around many features by their distance from each feature's midpoint, as modkit's `localize` does. The
 * sites may come from a pileup or a bedMethyl file, in any order of positions.
 *
 * @example
 * const regions = await readBed('promoters.bed')
 * const rows = await localize(readBedMethyl('pileup.bed.gz'), { regions, orient: true })
 * for (const row of rows) console.log(row.mod_code, row.offset, row.percent_modified)
 */
export async function localize(sites: Items<SiteCounts>, options: LocalizeOptions): Promise<LocalizeRow[]> {
  const localizer = new Localizer(options)
  const kind = sitesWith(['contig', 'start', 'strand', 'label', 'valid', 'modified'])
  for await (const batch of checkedBatches(sites, kind)) {
    for (const site of batch) localizer.add(site)
  }
  return localizer.finish()
}
