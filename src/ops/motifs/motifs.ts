// Finding and counting the sequence motifs in which a genome is modified, such as GATC for Dam. Start reading here.
//
// classes.ts classes each site of a pileup as high, low or in between. contexts.ts collects the bases around those
// sites, and search.ts finds the patterns that tell high sites from low ones. evaluate.ts counts a motif's sites exactly.

import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { compareCodes, modName, parseCode, preferredCode } from '../../modbam/codes.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import { siteBatches } from '../pileup/sites/repack.ts'
import type { Site } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import { baseIndexOfCode, type ClassOptions, HIGH, LOW, SiteClasses } from './classes.ts'
import { contextsOf, MAX_CONTEXT } from './contexts.ts'
import { countMotifs, type KnownMotif, type MotifRow, normaliseMotif, unmatchedMotifWarnings } from './evaluate.ts'
import { BASE_INDEXES, motifOf } from './pattern.ts'
import { checkPileupMatchesReference } from './reference-check.ts'
import { type Discovery, remarksOn } from './remarks.ts'
import { findPatterns, MIN_NEW_SITES } from './search.ts'
import { simplifyMotifs } from './simplify.ts'

/** What a motif needs in order to be reported. The defaults are modkit's. */
export interface SearchLimits {
  /** Bases on each side of the modified one that a motif may reach. Default 12, and at most 16. */
  contextSize?: number
  /** High sites that a motif needs. Default 300. */
  minSites?: number
  /** The lowest high / (high + low) that a motif may have. Default 0.85. */
  minFraction?: number
}

/** The options of `searchMotifs`. */
export interface MotifSearchOptions extends ClassOptions, SearchLimits {
  /** The reference that the reads were aligned to, from `openFasta`. */
  reference: FastaFile
  /** Search only for the motifs of these modifications, such as `a` or `5mC`. Default: all that the sites have. */
  codes?: readonly string[]
  /** Called for motifs that were found but do not reach the limits, and for motifs that may be artefacts. */
  onNotice?: (notice: Notice) => void
}

/** The options of `evaluateMotifs`. */
export interface EvaluateOptions extends ClassOptions {
  /** The reference that the reads were aligned to, from `openFasta`. */
  reference: FastaFile
  /** The motifs to count. */
  motifs: readonly KnownMotif[]
  /** Called for each motif that has no site. */
  onNotice?: (notice: Notice) => void
}

export const SEARCH_DEFAULTS = { contextSize: 12, minSites: 300, minFraction: 0.85 }
const CLASS_OPTIONS = { reference: true, lowThreshold: true, highThreshold: true, minCoverage: true } as const
const SEARCH_OPTIONS: KnownOptions<MotifSearchOptions> = {
  ...CLASS_OPTIONS,
  contextSize: true,
  minSites: true,
  minFraction: true,
  codes: true,
  onNotice: true,
}
const REQUIRED_SITE_FIELDS = sitesWith(['contig', 'start', 'strand', 'code', 'valid', 'modified'])
/** How many of the motifs that miss the limits are mentioned. */
const MAX_WEAK_MOTIFS = 5
/** With fewer low sites than this for each high one, the pileup was probably filtered. */
const MIN_LOW_SITES_PER_HIGH = 0.05

/** Fills in the defaults, and throws if a value is out of range. */
export function searchLimits(limits: SearchLimits): Required<SearchLimits> {
  const {
    contextSize = SEARCH_DEFAULTS.contextSize,
    minSites = SEARCH_DEFAULTS.minSites,
    minFraction = SEARCH_DEFAULTS.minFraction,
  } = limits
  checkWholeNumbers({ contextSize, minSites }, 1)
  if (contextSize > MAX_CONTEXT) throw badOption(`the context can be at most ${MAX_CONTEXT} bases on each side`)
  if (checkProbability(minFraction, 'the least fraction of a motif') < 0.5) {
    throw badOption('the least fraction of a motif must be 0.5 or more')
  }
  return { contextSize, minSites, minFraction }
}

/** The codes to search. Throws if the user named one that the sites lack, since finding no motif would mislead. */
function codesToSearch(classes: SiteClasses, named: readonly string[] | undefined): string[] {
  if (named === undefined) return classes.codes
  checkArrays({ codes: named })
  const wanted = named.map(code => preferredCode(parseCode(code)))
  const absent = wanted.find(code => !classes.codes.includes(code))
  if (absent === undefined) return classes.codes.filter(code => wanted.includes(code))
  const present = classes.codes.map(modName).join(', ') || 'none'
  throw badOption(`the pileup has no site of ${modName(absent)} with enough coverage`, `It has ${present}.`)
}

/** @internal Searches some of the reference's contigs for the motifs of the `codes`, or else of every code. */
export async function discoverMotifs(
  classes: SiteClasses,
  contigs: readonly string[],
  limits: SearchLimits & Pick<MotifSearchOptions, 'codes'>,
): Promise<Discovery> {
  const { contextSize, minSites, minFraction } = searchLimits(limits)
  const candidates: KnownMotif[] = []
  const highSites = (code: string): number => classes.countSites(code, contigs, HIGH)
  const lowSites = (code: string): number => classes.countSites(code, contigs, LOW)
  const codes = codesToSearch(classes, limits.codes).filter(
    code => highSites(code) >= Math.min(minSites, MIN_NEW_SITES),
  )
  for (const code of codes) {
    // An unknown code may modify any base.
    const bases = baseIndexOfCode(code) < 0 ? BASE_INDEXES : [baseIndexOfCode(code)]
    for (const base of bases) {
      const { high, low } = await contextsOf(classes, code, base, contigs, contextSize)
      const patterns = findPatterns(high, low, { contextSize, minSites, minFraction })
      for (const pattern of patterns) candidates.push({ ...motifOf(pattern, base), code })
    }
  }
  const count = (motifs: readonly KnownMotif[]): Promise<MotifRow[]> => countMotifs(classes, contigs, motifs)
  const rows = await simplifyMotifs(await count(candidates), count)
  rows.sort((a, b) => b.high_count - a.high_count)
  const passes = ({ high_count, frac_mod }: MotifRow): boolean =>
    high_count >= minSites && (frac_mod ?? 0) >= minFraction
  return {
    motifs: rows.filter(passes).sort((a, b) => compareCodes(a.mod_code, b.mod_code)),
    weaker: rows.filter(row => !passes(row)).slice(0, MAX_WEAK_MOTIFS),
    codesWithoutLowSites: codes.filter(code => lowSites(code) < MIN_LOW_SITES_PER_HIGH * highSites(code)),
  }
}

async function classifySites(
  sites: Items<Site>,
  options: ClassOptions & { reference: FastaFile },
): Promise<SiteClasses> {
  if (!(options.reference instanceof FastaFile)) throw badOption('the reference must come from openFasta')
  const classes = new SiteClasses(options.reference, options)
  for await (const batch of siteBatches(sites, REQUIRED_SITE_FIELDS)) classes.addSites(batch)
  await checkPileupMatchesReference(classes)
  return classes
}

/**
 * Finds the motifs in which a pileup's sites are modified. Each is returned once, as IUPAC letters, in its most
 * general form. The pileup must include the unmodified sites.
 *
 * @example
 * const reference = await openFasta('ref.fa')
 * const bam = await openBam('reads.bam')
 * const rows = await searchMotifs(pipe(bam.reads(), pileup({ threshold: 0.75 })), { reference })
 */
export async function searchMotifs(sites: Items<Site>, options: MotifSearchOptions): Promise<MotifRow[]> {
  checkOptionNames(options, SEARCH_OPTIONS, 'searchMotifs')
  searchLimits(options)
  const classes = await classifySites(sites, options)
  const found = await discoverMotifs(classes, options.reference.contigs, options)
  for (const message of remarksOn(found)) options.onNotice?.({ level: 'info', message })
  return found.motifs
}

/**
 * Counts the high, low and in-between sites of known motifs in a pileup. Returns one row for each motif.
 *
 * @example
 * const dam = { sequence: 'GATC', offset: 1, code: 'a' }
 * const [row] = await evaluateMotifs(sites, { reference, motifs: [dam] })
 */
export async function evaluateMotifs(sites: Items<Site>, options: EvaluateOptions): Promise<MotifRow[]> {
  checkOptionNames(options, { ...CLASS_OPTIONS, motifs: true, onNotice: true }, 'evaluateMotifs')
  checkArrays({ motifs: options.motifs ?? null })
  const motifs = options.motifs.map(normaliseMotif)
  const classes = await classifySites(sites, options)
  const rows = await countMotifs(classes, options.reference.contigs, motifs)
  for (const message of unmatchedMotifWarnings(rows, classes.codes)) options.onNotice?.({ level: 'warning', message })
  return rows
}
