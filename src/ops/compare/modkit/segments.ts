// Cuts the sites into runs that are the `same` or `different` on the two sides: the likeliest path through modkit's hidden
// Markov model, by Viterbi's algorithm. The sites are not kept until their chain ends. As soon as the best paths to both
// states come from one state of the site before, everything up to that site is certain, and is written.

import { badOption } from '../../../core/errors.ts'
import { shortestDouble } from '../../../core/numbers.ts'
import { COHEN_COLUMNS, type CountsPrinter, cohenText, pooledEffectText } from './columns.ts'
import { PooledCounts } from './pooled-counts.ts'
import { likelihoodScore } from './score.ts'

export interface SegmentOptions {
  /** Sites this far apart are in different chains. */
  maxGapSize?: number
  /** The chance of going from `same` to `different`. */
  dmrPrior?: number
  /** The chance of staying `different` from one site to another that is two bases on. */
  diffStay?: number
  /** The gap at which the chance of staying `different` has fallen to `dmrPrior`. */
  decayDistance?: number
  /** That chance falls with the logarithm of the gap, and not in a straight line. */
  logTransitionDecay?: boolean
  /** The higher it is, the lower the score that favours `different`. */
  significanceFactor?: number
}

export const SEGMENT_DEFAULTS: Required<SegmentOptions> = {
  maxGapSize: 5000,
  dmrPrior: 0.1,
  diffStay: 0.9,
  decayDistance: 500,
  logTransitionDecay: false,
  significanceFactor: 0.01,
}

export const SEGMENT_COLUMNS = [
  ...['chrom', 'chrom_start', 'chrom_end', 'name', 'score', 'num_sites', 'a_counts', 'b_counts'],
  ...['a_percentages', 'b_percentages', 'a_frac_modified', 'b_frac_modified', 'effect_size', ...COHEN_COLUMNS],
]

// The weights of the two states' emissions, and a term that keeps a logarithm finite at a score of 0.
const SAME_WEIGHT = 0.3
const DIFFERENT_WEIGHT = -0.1
const EMISSION_FLOOR = 1e-5
/** The gap at which the chance of staying `different` is `diffStay`. It is that of neighbouring CpGs. */
const CLOSE_GAP = 2

type State = 'same' | 'different'

function withDefaults(options: SegmentOptions): Required<SegmentOptions> {
  const given = Object.entries(options).filter(([, value]) => value !== undefined)
  return { ...SEGMENT_DEFAULTS, ...Object.fromEntries(given) }
}

function chanceOfStaying(gap: number, options: Required<SegmentOptions>): number {
  const { diffStay, dmrPrior, decayDistance, logTransitionDecay } = options
  const distance = Math.min(Math.max(1, gap), decayDistance)
  const decay = logTransitionDecay
    ? Math.max(0, Math.log(distance / CLOSE_GAP) / Math.log(decayDistance / CLOSE_GAP))
    : (distance - CLOSE_GAP) / (decayDistance - CLOSE_GAP)
  return diffStay - (diffStay - dmrPrior) * decay
}

export function checkSegmentOptions(given: SegmentOptions): void {
  const options = withDefaults(given)
  const { dmrPrior, diffStay, significanceFactor, decayDistance } = options
  if (!(dmrPrior > 0 && dmrPrior < diffStay && diffStay < 1)) {
    throw badOption(`--dmr-prior (${dmrPrior}) must be above 0, and --diff-stay (${diffStay}) between that and 1`)
  }
  if (!(significanceFactor > 0 && significanceFactor < 1)) {
    throw badOption('--significance-factor must be above 0 and below 1')
  }
  if (!(decayDistance > CLOSE_GAP)) throw badOption(`--decay-distance must be above ${CLOSE_GAP}`)
  if (chanceOfStaying(1, options) >= 1) {
    throw badOption(
      'with these options, the chance that adjacent sites stay different is not below 1',
      'Lower --diff-stay, or raise --decay-distance.',
    )
  }
}

/** A site whose state is not certain yet. */
interface OpenSite {
  position: number
  a: PooledCounts
  b: PooledCounts
  /** For each state of this site, the state of the site before on the best path to it. */
  previous: Record<State, State>
}

interface Segment {
  state: State
  start: number
  end: number
  sites: number
  a: PooledCounts
  b: PooledCounts
}

/** Takes the sites in order, and gives the lines of the table of segments. */
export class Segmenter {
  readonly counts: Record<State, number> = { same: 0, different: 0 }
  private readonly options: Required<SegmentOptions>
  private readonly printer: CountsPrinter
  private contig = ''
  /** It is empty only between chains. */
  private readonly openSites: OpenSite[] = []
  /** The log-likelihood of the best path to each state of the last site. */
  private same = 0
  private different = 0
  private segment: Segment | undefined
  private text = ''

  constructor(options: SegmentOptions, printer: CountsPrinter) {
    this.options = withDefaults(options)
    this.printer = printer
  }

  /** The counts are kept, and must not be changed afterwards. */
  add(contig: string, position: number, score: number, a: PooledCounts, b: PooledCounts): void {
    const { dmrPrior, maxGapSize, significanceFactor } = this.options
    const gap = position - (this.openSites.at(-1)?.position ?? -Infinity)
    const startsChain = contig !== this.contig || gap >= maxGapSize
    if (startsChain) {
      this.endChain()
      this.contig = contig
      this.same = Math.log(1 - dmrPrior)
      this.different = Math.log(dmrPrior)
    }
    const stay = startsChain ? dmrPrior : chanceOfStaying(gap, this.options)
    const sameToSame = this.same + Math.log(1 - dmrPrior)
    const differentToSame = this.different + Math.log(1 - stay)
    const sameToDifferent = this.same + Math.log(dmrPrior)
    const differentToDifferent = this.different + Math.log(stay)
    // On a tie, the path changes its state.
    const previous: OpenSite['previous'] = {
      same: sameToSame > differentToSame ? 'same' : 'different',
      different: differentToDifferent > sameToDifferent ? 'different' : 'same',
    }
    if (previous.same === previous.different) this.settleOpenSites(previous.same)
    this.openSites.push({ position, a, b, previous })

    const evidence = Math.max(score, 0)
    const logOdds = Math.log(significanceFactor / (1 - significanceFactor))
    const sameEmission = SAME_WEIGHT * (-evidence - logOdds)
    const differentEmission = DIFFERENT_WEIGHT * (Math.log(1 - Math.exp(-evidence) + EMISSION_FLOOR) - logOdds)
    this.same = Math.max(sameToSame, differentToSame) + sameEmission
    this.different = Math.max(differentToDifferent, sameToDifferent) + differentEmission
  }

  /** Call this after the last site. */
  endChain(): void {
    this.settleOpenSites(this.same > this.different ? 'same' : 'different')
    this.endSegment()
  }

  /** The lines that have been finished since the last call. */
  takeText(): string {
    const { text } = this
    this.text = ''
    return text
  }

  /** Follows the path back from the state of the last open site, and adds the sites to segments. */
  private settleOpenSites(lastState: State): void {
    const { openSites } = this
    const states: State[] = new Array(openSites.length)
    let state = lastState
    for (let index = openSites.length - 1; index >= 0; index--) {
      states[index] = state
      state = openSites[index].previous[state]
    }
    for (const [index, site] of openSites.entries()) this.addToSegment(site, states[index])
    openSites.length = 0
  }

  private addToSegment({ position, a, b }: OpenSite, state: State): void {
    if (this.segment?.state !== state) this.endSegment()
    this.segment ??= { state, start: position, end: position, sites: 0, a: new PooledCounts(), b: new PooledCounts() }
    this.segment.end = position + 1
    this.segment.sites++
    this.segment.a.add(a)
    this.segment.b.add(b)
  }

  private endSegment(): void {
    if (!this.segment) return
    const { printer } = this
    const { state, start, end, sites, a, b } = this.segment
    const place = [this.contig, start, end, state, shortestDouble(likelihoodScore(a, b)), sites]
    const sides = [printer.counts(a), printer.counts(b), printer.levels(a, b), pooledEffectText(a, b), cohenText(a, b)]
    this.text += `${[...place, ...sides].join('\t')}\n`
    this.counts[state]++
    this.segment = undefined
  }
}
