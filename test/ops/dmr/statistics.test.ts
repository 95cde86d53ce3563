// The expected figures are those of R 4 and limma 3.54.1.
import { expect, test } from 'vitest'
import { segmentEnds } from '../../../src/ops/dmr/search/change-points.ts'
import { logGamma, normalTwoTails, tTwoTails } from '../../../src/ops/dmr/statistics/distributions.ts'
import { PValues } from '../../../src/ops/dmr/statistics/p-values.ts'
import { permutationTest } from '../../../src/ops/dmr/statistics/permutation.ts'
import { fisherExact } from '../../../src/ops/dmr/statistics/proportions.ts'
import { moderate, VariancePrior } from '../../../src/ops/dmr/statistics/variance-prior.ts'
import { Random } from '../../../src/ops/simulate/random.ts'

const expectRatio = (actual, expected, tolerance = 1e-9) =>
  expect(Math.abs(actual / expected - 1), `${actual} against ${expected}`).toBeLessThan(tolerance)
const sumOf = values => values.reduce((sum, value) => sum + value, 0)

test('the distributions agree with lgamma, pt and pnorm', () => {
  const gammas = { 0.1: 2.25271265173, 0.5: 0.572364942925, 3.7: 1.42807232667, 250.5: 1131.28400133 }
  for (const [x, expected] of Object.entries(gammas)) expectRatio(logGamma(Number(x)), expected)
  for (const [t, df, expected] of [
    [0.3, 1, 0.814452841845],
    [1.7, 2.4, 0.209987365152],
    [2.5, 11.3, 0.0289968680929],
    [8, 24, 3.15600060751e-8],
    [40, 6, 1.63183609305e-8],
    [3, 0.6, 0.320932472563],
  ]) {
    expectRatio(tTwoTails(t * t, df), expected)
  }
  for (const [z, expected] of [
    [0.1, 0.920344325446],
    [1.96, 0.0499957902964],
    [2.99, 0.00278977447098],
    [3.01, 0.00261247689754],
    [6, 1.97317529008e-9],
    [11, 3.821319149e-28],
  ]) {
    expectRatio(normalTwoTails(z * z), expected)
  }
})

test.each([
  [0, 30, 5, 30, 0.0521855486173],
  [3, 7, 12, 14, 0.119582043344],
  [10, 20, 10, 20, 1],
  [1, 1, 0, 1, 1],
  [480, 1000, 300, 700, 0.0378768361353],
  [25, 25, 0, 28, 1.10627281233e-15],
])('%i of %i against %i of %i agrees with fisher.test', (modifiedA, validA, modifiedB, validB, expected) => {
  expectRatio(fisherExact(modifiedA, validA, modifiedB, validB), expected)
})

test("Fisher's test gives next to 0 for a vast difference at great depth", () => {
  expect(fisherExact(90_000, 100_000, 10, 100_000)).toBeLessThan(1e-30)
})

test('q-values agree with p.adjust', () => {
  const given = [0.01, 0.5, 0.0004, 0.03, 0.03, 1, 0.04, 2e-12]
  const pValues = new PValues(given.length, i => given[i])
  for (const [i, expected] of [0.02667, 0.5714, 0.0016, 0.048, 0.048, 1, 0.05333, 1.6e-11].entries()) {
    expectRatio(pValues.p(i), given[i])
    expectRatio(pValues.q(i), expected)
  }
})

test('p-values keep four digits, between their bounds', () => {
  const given = [0, 0.099996, 0.0012344, 7]
  const pValues = new PValues(given.length, i => given[i])
  for (const [i, expected] of [1e-30, 0.1, 0.001234, 1].entries()) expectRatio(pValues.p(i), expected)
})

/** 1,000 rows of three against three, of which the first 50 differ. R was given the same numbers. */
function limmaRows() {
  let state = 1
  function uniform() {
    state = (state * 48271) % 2147483647
    return state / 2147483647
  }
  const sixNormals = () =>
    Array.from({ length: 6 }, () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()))
  return Array.from({ length: 1000 }, (_, row) => {
    const spread = 0.02 * Math.sqrt(6 / sumOf(sixNormals().map(z => z * z)))
    const levels = sixNormals().map((z, sample) => 0.5 + spread * z + (row < 50 && sample < 3 ? 0.1 : 0))
    const means = [sumOf(levels.slice(0, 3)) / 3, sumOf(levels.slice(3)) / 3]
    const variance = sumOf(levels.map((level, sample) => (level - means[sample < 3 ? 0 : 1]) ** 2)) / 4
    return { effect: means[0] - means[1], variance, df: 4, covariates: [0] }
  })
}

test("the moderated test agrees with limma's eBayes", () => {
  const rows = limmaRows()
  const limmaPrior = { df: 6.80024206709, variance: 0.000401095955576 }
  const ownPrior = new VariancePrior(rows).at([0])
  function pValue(row, prior) {
    const { variance, df } = moderate(row, prior)
    return tTwoTails(row.effect ** 2 / ((variance * 2) / 3), df)
  }
  const limmaPValues = { 0: 1.59208980966e-5, 1: 3.47940811061e-4, 2: 3.03738407465e-4, 99: 0.576644338394 }
  for (const [row, expected] of Object.entries(limmaPValues)) expectRatio(pValue(rows[row], limmaPrior), expected, 1e-7)
  // limma fits its prior by moments, and ours is fitted by likelihood. The truth is 6 and 0.0004.
  expectRatio(ownPrior.df, limmaPrior.df, 0.15)
  expectRatio(ownPrior.variance, limmaPrior.variance, 0.05)
  const pValues = new PValues(rows.length, i => pValue(rows[i], ownPrior))
  expectRatio(rows.filter((_, i) => pValues.q(i) <= 0.05).length, 46, 0.05)
})

test('the prior follows a trend, and counts for little if it comes from few rows', () => {
  const rows = limmaRows().map((row, i) => ({ ...row, variance: row.variance * (1 + i / 100), covariates: [i] }))
  const prior = new VariancePrior(rows)
  expectRatio(prior.at([250]).variance, 3.5 * 0.0004, 0.2)
  expectRatio(prior.at([750]).variance, 8.5 * 0.0004, 0.2)
  expect(new VariancePrior(rows.slice(0, 1)).at([0]).df).toBe(0)
  expect(new VariancePrior(rows.slice(0, 4)).at([0]).df).toBeLessThan(3)
})

/** Tries every way to deal out the values. */
function exactPermutationTest(a, b) {
  const values = [...a, ...b]
  const sums = []
  function choose(from, count, sum) {
    if (count === 0) sums.push(sum)
    else for (let i = from; i <= values.length - count; i++) choose(i + 1, count - 1, sum + values[i])
  }
  choose(0, a.length, 0)
  const above = sums.filter(sum => sum >= sumOf(a) - 1e-9).length
  const below = sums.filter(sum => sum <= sumOf(a) + 1e-9).length
  return Math.min(1, (2 * Math.min(above, below)) / sums.length)
}

test('the saddlepoint is near the exact permutation test, on smooth and on clustered values', () => {
  const random = new Random(1)
  const smooth = shift => random.next() ** 2 + shift
  const clustered = shift => Number(random.next() < 0.25 + shift) + 0.2 * random.next()
  for (const [draw, bound] of [
    [smooth, 1.5],
    [clustered, 3],
  ]) {
    for (let trial = 0; trial < 30; trial++) {
      const a = Array.from({ length: random.within([4, 8]) }, () => draw(0.02 * trial))
      const b = Array.from({ length: 8 }, () => draw(0))
      const ratio = permutationTest(a, b) / exactPermutationTest(a, b)
      expect(Math.max(ratio, 1 / ratio)).toBeLessThan(bound)
    }
  }
})

test('the permutation test is exact where the sides are wholly apart', () => {
  const zeros = count => Array(count).fill(0)
  expectRatio(permutationTest([1, 1, 1, 0.9, 1], zeros(5)), 2 / 252)
  // One odd read among three, which a t-test would take for strong evidence.
  expectRatio(permutationTest([1, 0, 0], zeros(40)), (2 * 3) / 43)
  expect([permutationTest(zeros(3), zeros(4)), permutationTest([], [1, 0])]).toEqual([1, 1])
})

test('the change points are those of a search without pruning', () => {
  const random = new Random(2)
  const values = Array.from({ length: 300 }, (_, i) => [Math.floor(i / 37) % 3, Math.floor(i / 90) % 2])
  for (const pair of values) for (const i of [0, 1]) pair[i] = 2 * pair[i] + 3.4 * random.next()
  const signal = {
    seriesCount: 2,
    load(site, out) {
      out.set(values[site])
      return 1
    },
    cutPenalty: site => 8 + (site % 5),
  }
  const best = [{ score: 0, ends: [] }]
  for (let end = 1; end <= values.length; end++) {
    best[end] = { score: -Infinity, ends: [] }
    const sums = [0, 0]
    for (let start = end - 1; start >= Math.max(0, end - 30); start--) {
      for (const i of [0, 1]) sums[i] += values[start][i]
      const penalty = start > 0 ? signal.cutPenalty(start) : 0
      const score = best[start].score - penalty + (sums[0] ** 2 + sums[1] ** 2) / (end - start)
      if (score > best[end].score) best[end] = { score, ends: [...best[start].ends, end] }
    }
  }
  expect(segmentEnds(signal, 0, values.length, { min: 1, max: 30 })).toEqual(best[values.length].ends)
})
