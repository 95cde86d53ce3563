// Makes two groups of samples with planted differences, read by read, and scores a search for those differences.
// The data are made to break the assumptions of a test. Regions lie end to end, with sites in clusters. Samples differ
// by heavy-tailed amounts that depend on the level, and that drift along the genome without regard to the regions.
// The calls of a read agree, depth is uneven, and samples lack stretches of sites.

import { Random } from '../../../src/ops/simulate/random.ts'

export interface CohortOptions {
  seed: number
  a?: number
  b?: number
  regions?: number
  /** The mean depth of group a, and that of b. */
  depth?: number
  depthOfB?: number
  /** The typical difference between two samples of a group, in probits. */
  spread?: number
  spreadOfB?: number
  /** The share of regions that differ. */
  changed?: number
}

export interface Interval {
  contig: string
  start: number
  end: number
}

export interface Cohort {
  positions: number[]
  /** Group a first. The counts are by site. */
  samples: { modified: Int32Array; valid: Int32Array }[]
  samplesInA: number
  regions: Interval[]
  planted: Interval[]
}

const CONTIG = 'chr1'
const MEAN_READ_LENGTH = 6000
const DRIFT_LENGTH = 3000
const CALL_ERROR = 0.02

const normal = (random: Random) => Math.sqrt(-2 * Math.log(1 - random.next())) * Math.cos(2 * Math.PI * random.next())
const exponential = (random: Random, mean: number) => -mean * Math.log(1 - random.next())

/** Student's t with 4 degrees of freedom, scaled to a variance of 1. */
function heavyTailed(random: Random) {
  return normal(random) / Math.sqrt(exponential(random, 1) + exponential(random, 1))
}

interface Region {
  firstSite: number
  endSite: number
  /** The probit of the level, in each group. */
  a: number
  b: number
  spread: number
}

function layOut(random: Random, regionCount: number, changed: number) {
  const positions: number[] = []
  const siteShifts: number[] = []
  const readCorrelations: number[] = []
  const regions: Region[] = []
  let position = 500
  for (let i = 0; i < regionCount; i++) {
    const usual = [-1.8, -1.8, 0, 1, 1.3, 1.3][random.below(6)] + 0.25 * normal(random)
    const shift = random.next() < changed ? -Math.sign(usual) * (0.7 + 1.1 * random.next()) : 0
    const meanGap = 15 * Math.exp(2 * random.next())
    const correlation = random.next() < 0.05 ? 0.9 : 0.4 * random.next()
    const firstSite = positions.length
    for (let count = 5 + Math.floor(exponential(random, 22)); count > 0; count--) {
      position += 2 + Math.floor(exponential(random, meanGap))
      positions.push(position)
      siteShifts.push(0.25 * heavyTailed(random))
      readCorrelations.push(correlation)
    }
    const [a, b] = random.next() < 0.5 ? [usual + shift, usual] : [usual, usual + shift]
    const spread = Math.exp(0.4 * normal(random)) * (Math.abs(usual) < 0.6 ? 1.6 : 0.8)
    regions.push({ firstSite, endSite: positions.length, a, b, spread })
  }
  return { positions, siteShifts, readCorrelations, regions }
}

type Layout = ReturnType<typeof layOut>

/** The probit of one sample's level at each site. It is NaN where the sample has no calls. */
function sampleProbits(random: Random, { positions, siteShifts, regions }: Layout, group: 'a' | 'b', spread: number) {
  const probits = new Float64Array(positions.length)
  let drift = normal(random)
  for (const region of regions) {
    const centre = region[group] + spread * region.spread * heavyTailed(random)
    const missingFrom = random.next() < 0.08 ? random.within([region.firstSite, region.endSite]) : Infinity
    for (let site = region.firstSite; site < region.endSite; site++) {
      const kept = Math.exp(-(positions[site] - (positions[site - 1] ?? 0)) / DRIFT_LENGTH)
      drift = kept * drift + Math.sqrt(1 - kept ** 2) * normal(random)
      const isMissing = site >= missingFrom || random.next() < 0.03
      probits[site] = isMissing ? Number.NaN : centre + siteShifts[site] + 0.5 * spread * (drift + normal(random))
    }
  }
  return probits
}

function sequence(random: Random, { positions, readCorrelations }: Layout, probits: Float64Array, depth: number) {
  const modified = new Int32Array(positions.length)
  const valid = new Int32Array(positions.length)
  const phase = 7 * random.next()
  let firstSite = 0
  let start = -2 * MEAN_READ_LENGTH
  while (start < positions[positions.length - 1]) {
    start += exponential(random, MEAN_READ_LENGTH / depth / (1 + 0.6 * Math.sin(phase + start / 20_000)))
    const end = start + exponential(random, MEAN_READ_LENGTH)
    const readShift = normal(random)
    while (positions[firstSite] < start) firstSite++
    for (let site = firstSite; positions[site] < end; site++) {
      if (Number.isNaN(probits[site])) continue
      const correlation = readCorrelations[site]
      // A sum of three uniform numbers is close enough to normal, and much quicker.
      const noise = 2 * (random.next() + random.next() + random.next() - 1.5)
      const isModified = Math.sqrt(correlation) * readShift + Math.sqrt(1 - correlation) * noise < probits[site]
      valid[site]++
      if (isModified !== random.next() < CALL_ERROR) modified[site]++
    }
  }
  return { modified, valid }
}

export function makeCohort(options: CohortOptions): Cohort {
  const { seed, a = 3, b = 3, regions = 3000, changed = 0.05 } = options
  const { depth = 20, depthOfB = depth, spread = 0.15, spreadOfB = spread } = options
  const random = new Random(seed)
  const layout = layOut(random, regions, changed)
  const samples = Array.from({ length: a + b }, (_, i) => {
    const probits = sampleProbits(random, layout, i < a ? 'a' : 'b', i < a ? spread : spreadOfB)
    return sequence(random, layout, probits, (i < a ? depth : depthOfB) * Math.exp(0.35 * normal(random)))
  })
  const { positions } = layout
  const intervalOf = ({ firstSite, endSite }: Region) => ({
    contig: CONTIG,
    start: positions[firstSite],
    end: positions[endSite - 1] + 1,
  })
  return {
    positions,
    samples,
    samplesInA: a,
    regions: layout.regions.map(intervalOf),
    planted: layout.regions.filter(region => region.a !== region.b).map(intervalOf),
  }
}

export function bedMethylRow(contig: string, start: number, modified: number, valid: number, code = 'm', other = 0) {
  const span = `${start}\t${start + 1}`
  const percent = ((100 * modified) / valid).toFixed(2)
  const counts = `${modified}\t${valid - modified - other}\t${other}\t0\t0\t0\t0`
  return `${contig}\t${span}\t${code}\t${valid}\t.\t${span}\t255,0,0\t${valid}\t${percent}\t${counts}\n`
}

/** The samples of each group, as the bytes of bedMethyl files. */
export function bedMethylOf({ positions, samples, samplesInA }: Cohort, contig = CONTIG) {
  const files = samples.map(({ modified, valid }) => {
    const rows = positions.map((start, i) => (valid[i] ? bedMethylRow(contig, start, modified[i], valid[i]) : ''))
    return new TextEncoder().encode(rows.join(''))
  })
  return { a: files.slice(0, samplesInA), b: files.slice(samplesInA) }
}

type Extent = Pick<Interval, 'start' | 'end'>

/** A call is true if half of it lies in planted regions. A planted region is found if true calls cover half of it. */
export function score(calls: readonly Extent[], planted: readonly Extent[]) {
  const overlap = (a: Extent, b: Extent) => Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start))
  const isHalfIn = (region: Extent, others: readonly Extent[]) =>
    2 * others.reduce((sum, other) => sum + overlap(region, other), 0) >= region.end - region.start
  const trueCalls = calls.filter(call => isHalfIn(call, planted))
  return {
    calls: calls.length,
    falseShare: calls.length > 0 ? 1 - trueCalls.length / calls.length : 0,
    foundShare: planted.filter(region => isHalfIn(region, trueCalls)).length / Math.max(1, planted.length),
  }
}
