import { badOption } from '../../core/errors.ts'
import { type KnownOptions, lists, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import type { Items } from '../../core/stream.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { probability } from '../../modbam/thresholds.ts'
import { siteBatches } from '../pileup/sites/repack.ts'
import type { Site } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import { baseOf, type ClassOptions, HIGH, LOW, SiteClasses } from './classes.ts'
import { contextsOf, countOf, MAX_CONTEXT } from './contexts.ts'
import { countMotifs, type KnownMotif, type MotifRow, normalised, unmatchedMotifWarnings } from './evaluate.ts'
import { checkFit } from './fit.ts'
import { motifOf } from './pattern.ts'
import { type Discovery, remarksOn } from './remarks.ts'
import { findPatterns } from './search.ts'
import { simplified } from './simplify.ts'

/** The defaults are modkit's. */
export interface SearchLimits {
  /** Bases on each side of the modified one that a motif may reach. Default 12, and at most 16. */
  contextSize?: number
  /** High sites that a motif needs. Default 300. */
  minSites?: number
  /** The least high / (high + low). Default 0.85. */
  minFraction?: number
}

export interface MotifSearchOptions extends ClassOptions, SearchLimits {
  reference: FastaFile
  /** Hears of motifs that are there, but fall short of those limits, and of those that may be artefacts. */
  onNotice?: (notice: Notice) => void
}

export interface EvaluateOptions extends ClassOptions {
  reference: FastaFile
  motifs: readonly KnownMotif[]
  /** Hears of each motif that has no site. */
  onNotice?: (notice: Notice) => void
}

export const SEARCH_DEFAULTS = { contextSize: 12, minSites: 300, minFraction: 0.85 }
const CLASSES = { reference: true, lowThreshold: true, highThreshold: true, minCoverage: true } as const
const SEARCH: KnownOptions<MotifSearchOptions> = {
  ...CLASSES,
  contextSize: true,
  minSites: true,
  minFraction: true,
  onNotice: true,
}
const SITES = sitesWith(['contig', 'start', 'strand', 'code', 'valid', 'modified'])
const MAX_TOLD = 5
const FEW_LOW = 0.05

export function searchLimits(limits: SearchLimits): Required<SearchLimits> {
  const {
    contextSize = SEARCH_DEFAULTS.contextSize,
    minSites = SEARCH_DEFAULTS.minSites,
    minFraction = SEARCH_DEFAULTS.minFraction,
  } = limits
  wholeNumbers({ contextSize, minSites }, 1)
  if (contextSize > MAX_CONTEXT) throw badOption(`the context can be at most ${MAX_CONTEXT} bases on each side`)
  if (probability(minFraction, 'the least fraction of a motif') < 0.5)
    throw badOption('the least fraction of a motif must be 0.5 or more')
  return { contextSize, minSites, minFraction }
}

/** @internal Among some of the reference's contigs. */
export async function discover(
  classes: SiteClasses,
  contigs: readonly string[],
  limits: SearchLimits,
): Promise<Discovery> {
  const { contextSize, minSites, minFraction } = searchLimits(limits)
  const candidates: KnownMotif[] = []
  const codes = classes.codes.filter(code => countOf(classes, code, contigs, HIGH) >= Math.min(minSites, 20))
  for (const code of codes) {
    for (const base of baseOf(code) < 0 ? [0, 1, 2, 3] : [baseOf(code)]) {
      const { high, low } = await contextsOf(classes, code, base, contigs, contextSize)
      for (const pattern of findPatterns(high, low, { contextSize, minSites, minFraction }))
        candidates.push({ ...motifOf(pattern, base), code })
    }
  }
  const count = (motifs: readonly KnownMotif[]): Promise<MotifRow[]> => countMotifs(classes, contigs, motifs)
  const rows = (await simplified(await count(candidates), count)).sort((a, b) => b.high_count - a.high_count)
  const passes = ({ high_count, frac_mod }: MotifRow): boolean =>
    high_count >= minSites && (frac_mod ?? 0) >= minFraction
  return {
    motifs: rows.filter(passes).sort((a, b) => compareCodes(a.mod_code, b.mod_code)),
    weaker: rows.filter(row => !passes(row)).slice(0, MAX_TOLD),
    withoutLow: codes.filter(
      code => countOf(classes, code, contigs, LOW) < FEW_LOW * countOf(classes, code, contigs, HIGH),
    ),
  }
}

async function classesOf(sites: Items<Site>, options: ClassOptions & { reference: FastaFile }): Promise<SiteClasses> {
  if (!(options.reference instanceof FastaFile)) throw badOption('the reference must come from openFasta')
  const classes = new SiteClasses(options.reference, options)
  for await (const batch of siteBatches(sites, SITES)) classes.addSites(batch)
  await checkFit(classes)
  return classes
}

/** Finds the motifs that a pileup's sites are modified in: each once, as IUPAC letters, in its widest form. */
export async function searchMotifs(sites: Items<Site>, options: MotifSearchOptions): Promise<MotifRow[]> {
  refuseUnknown(options, SEARCH, 'searchMotifs')
  searchLimits(options)
  const found = await discover(await classesOf(sites, options), options.reference.contigs, options)
  for (const message of remarksOn(found)) options.onNotice?.({ level: 'info', message })
  return found.motifs
}

/** Counts the sites of known motifs. */
export async function evaluateMotifs(sites: Items<Site>, options: EvaluateOptions): Promise<MotifRow[]> {
  refuseUnknown(options, { ...CLASSES, motifs: true, onNotice: true }, 'evaluateMotifs')
  lists({ motifs: options.motifs ?? null })
  const motifs = options.motifs.map(normalised)
  const classes = await classesOf(sites, options)
  const rows = await countMotifs(classes, options.reference.contigs, motifs)
  for (const message of unmatchedMotifWarnings(rows, classes.codes)) options.onNotice?.({ level: 'warning', message })
  return rows
}
