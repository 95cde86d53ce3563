// modkit's dmr, written as plainly as possible from its rules, with nothing shared with src. Rows are lists of cells.
import { BASE_OF } from '../fixtures/samples.ts'

const f32 = Math.fround
const sum = numbers => numbers.reduce((a, b) => a + b, 0)

/** Euler's product, cut off after 200 factors, with the first terms of what is left. */
function lnGamma(x) {
  let product = 0
  for (let i = 0; i < 200; i++) product += Math.log(x + i)
  const y = x + 200
  return (y - 0.5) * Math.log(y) - y + Math.log(2 * Math.PI) / 2 + 1 / (12 * y) - 1 / (360 * y ** 3) - product
}

/** Sums the rows of several sites, each of which is a list of rows. */
function pool(sites) {
  const counts = {}
  for (const row of sites.flat()) counts[row.label] = (counts[row.label] ?? 0) + row.modified
  const total = sum(sites.map(rows => rows[0]?.valid ?? 0))
  const modified = sum(Object.values(counts))
  return { counts, total, modified, p: f32(modified / total) }
}

function score(a, b) {
  const codes = Object.keys({ ...a.counts, ...b.counts })
  const [ofA, ofB] = [a, b].map(side => [side.total - side.modified, ...codes.map(code => side.counts[code] ?? 0)])
  const half = ofA.length / 2
  const likelihood = counts =>
    sum(counts.map(c => lnGamma(2 * c + 0.5) - lnGamma(c + 0.5))) -
    lnGamma(2 * sum(counts) + half) +
    lnGamma(sum(counts) + half)
  return likelihood(ofA) + likelihood(ofB) - likelihood(ofA.map((c, i) => c + ofB[i]))
}

function cohen(a, b) {
  const h = 2 * Math.asin(Math.sqrt(a.p)) - 2 * Math.asin(Math.sqrt(b.p))
  const margin = 1.9599639845400538 * Math.sqrt(1 / a.total + 1 / b.total)
  return [h, Math.max(0, Math.abs(h) - margin), Math.abs(h) + margin]
}

function percent(count, total) {
  const hundredths = f32(f32(count / total) * 100) * 100
  return ((hundredths % 2 === 0.5 ? Math.floor(hundredths) : Math.round(hundredths)) / 100).toFixed(2)
}

const byCode = (side, show) =>
  Object.keys(side.counts)
    .sort()
    .map(code => `${code}:${show(side.counts[code], side.total)}`)
    .join(',')
const counts = side => byCode(side, count => count)
const levels = (a, b) => [byCode(a, percent), byCode(b, percent), a.p, b.p]
const shared = (a, b) => [counts(a), a.total, counts(b), b.total, ...levels(a, b)]

const legendre = (n, x) => {
  const values = [1, x]
  for (let k = 1; k < n; k++) values.push(((2 * k + 1) * x * values[k] - k * values[k - 1]) / (k + 1))
  return values[n]
}

/** The roots of the 16th Legendre polynomial, by bisection, and their weights. */
const GAUSS = []
for (let step = -100; step < 100; step++) {
  let [low, high] = [step / 100, (step + 1) / 100]
  if (legendre(16, low) * legendre(16, high) > 0) continue
  for (let i = 0; i < 60; i++) {
    const middle = (low + high) / 2
    if (legendre(16, low) * legendre(16, middle) <= 0) high = middle
    else low = middle
  }
  GAUSS.push([low, (2 * (1 - low * low)) / (16 * legendre(15, low)) ** 2])
}

function mapTest(a, b, { caps, prior = [0.55, 0.55], delta = 0.05 }) {
  const sides = [a, b].map(({ modified, total }, i) =>
    total > caps[i] ? [Math.round((modified / total) * caps[i]), caps[i]] : [modified, total],
  )
  const effect = sides[0][0] / sides[0][1] - sides[1][0] / sides[1][1]
  const d = Math.abs(effect) - 0.005
  if (d < delta) return [1, effect]
  const [[a1, b1], [a2, b2]] = (effect > 0 ? sides : sides.toReversed()).map(([m, n]) => [
    prior[0] + m,
    prior[1] + n - m,
  ])
  const f = u =>
    u ** (b1 - 1) *
    (1 - u) ** (a2 - 1) *
    (1 - u * (1 - d)) ** (2 - a1 - b1 - a2 - b2) *
    (1 - u * (1 - d * d)) ** (a1 - 1)
  const integral = sum(GAUSS.map(([x, weight]) => 0.49999 * weight * f(0.5 + 0.49999 * x)))
  const beta = Math.exp(lnGamma(a1 + a2 - 1) + lnGamma(b1 + b2 - 1) - lnGamma(a1 + a2 + b1 + b2 - 2))
  return [Math.min(1, beta / (d ** (b1 + b2 - 1) * (1 - d) ** (a2 + b1 - 1) * integral)), effect]
}

/** The same ratio without Appell's function: the two posteriors are convolved by Simpson's rule. The prior is 2 and 2. */
export function convolvedRatio([m1, n1], [m2, n2]) {
  const posterior = (m, n, x) => Math.max(0, x) ** (m + 1) * Math.max(0, 1 - x) ** (n - m + 1)
  function density(d) {
    const steps = 4000
    const width = (1 - d) / steps
    const terms = Array.from(
      { length: steps },
      (_, i) => (i % 2 ? 4 : 2) * posterior(m1, n1, i * width + d) * posterior(m2, n2, i * width),
    )
    return (sum(terms) * width) / 3
  }
  return Math.min(1, density(0) / density(m1 / n1 - m2 / n2 - 0.005))
}

function balanced(files) {
  if (files.length === 1) return pool(files)
  const depth = f32(pool(files).total / files.length)
  const modified = sum(files.flat().map(row => Math.floor(f32(f32(row.modified / row.valid) * depth))))
  return { modified, total: files.length * Math.floor(depth) }
}

const keyOf = row => `${row.contig} ${`${row.start}`.padStart(9, '0')} ${row.strand} ${BASE_OF[row.label]}`

function sitesOf(rows) {
  const sites = new Map()
  for (const row of rows) sites.set(keyOf(row), [...(sites.get(keyOf(row)) ?? []), row])
  return sites
}

export function naiveCap(files) {
  const valid = files
    .flat()
    .map(row => row.valid)
    .sort((x, y) => x - y)
  const rank = f32((valid.length - 1) * f32(0.95))
  const weight = rank % 1
  return Math.floor(f32(f32(valid[Math.floor(rank)] * f32(1 - weight)) + f32(valid[Math.ceil(rank)] * weight)))
}

/** Each site that both sides have, with the rows of each file there. The contigs' names must be in sorted order. */
function sharedSites(filesOfA, filesOfB) {
  const [mapsOfA, mapsOfB] = [filesOfA, filesOfB].map(files => files.map(sitesOf))
  const keys = [...new Set(filesOfA.flat().map(keyOf))].filter(key => mapsOfB.some(map => map.has(key))).sort()
  return keys.map(key => {
    const [inA, inB] = [mapsOfA, mapsOfB].map(maps => maps.map(map => map.get(key) ?? []))
    const [{ contig, start, strand }] = inA.flat()
    return { contig, start, strand, inA, inB, a: pool(inA), b: pool(inB) }
  })
}

export function naiveSites(filesOfA, filesOfB, options) {
  return sharedSites(filesOfA, filesOfB).map(({ contig, start, strand, inA, inB, a, b }) => {
    const row = [contig, start, start + 1, '.', score(a, b), strand, ...shared(a, b), ...mapTest(a, b, options)]
    if (inA.length > 1 || inB.length > 1) {
      const [presentA, presentB] = [inA, inB].map(files => files.filter(rows => rows.length > 0))
      row.push(...mapTest(balanced(presentA), balanced(presentB), options))
      row.push(Math.floor((100 * presentA.length) / inA.length), Math.floor((100 * presentB.length) / inB.length))
    }
    if (inA.length > 1 && inA.length === inB.length) {
      const pairs = inA.map((rows, i) =>
        rows.length && inB[i].length ? mapTest(pool([rows]), pool([inB[i]]), options) : ['-', '-'],
      )
      row.push(pairs.map(pair => pair[0]).join(','), pairs.map(pair => pair[1]).join(','))
    }
    return [...row, ...cohen(a, b)]
  })
}

export function naiveRegions(filesOfA, filesOfB, regions) {
  return regions.flatMap(({ contig, start, end, name = `${contig}:${start}-${end}`, strand = '.' }) => {
    const isInside = row =>
      row.contig === contig && row.start >= start && row.start < end && [row.strand, '.'].includes(strand)
    const [a, b] = [filesOfA, filesOfB].map(files =>
      pool(files.flatMap(rows => [...sitesOf(rows.filter(isInside)).values()])),
    )
    if (a.total === 0 || b.total === 0) return []
    return [[contig, start, end, name, score(a, b), strand, ...shared(a, b), f32(a.p - b.p), ...cohen(a, b)]]
  })
}

/** Viterbi's algorithm, keeping each state's whole path. State 0 is same, and 1 is different. */
function statesOf(chain, { prior = 0.1, stay = 0.9, distance = 500, factor = 0.01, isLog = false }) {
  const z = Math.log(factor / (1 - factor))
  let best = [1 - prior, prior].map(chance => ({ value: Math.log(chance), path: [] }))
  for (const [i, { start, a, b }] of chain.entries()) {
    const gap = Math.min(distance, i === 0 ? 1 : start - chain[i - 1].start || 1)
    const x = isLog ? Math.max(0, Math.log(gap / 2) / Math.log(distance / 2)) : (gap - 2) / (distance - 2)
    const staying = i === 0 ? prior : stay - (stay - prior) * x
    const moves = [
      [1 - prior, prior],
      [1 - staying, staying],
    ]
    const s = Math.max(0, score(a, b))
    best = [0.3 * (-s - z), -0.1 * (Math.log(1 - Math.exp(-s) + 1e-5) - z)].map((emission, to) => {
      const via = best.map(({ value }, from) => value + Math.log(moves[from][to]))
      const from = via[to] > via[1 - to] ? to : 1 - to
      return { value: via[from] + emission, path: [...best[from].path, to] }
    })
  }
  return best[best[0].value > best[1].value ? 0 : 1].path
}

function splitWhere(items, startsNew) {
  const runs = []
  for (const [i, item] of items.entries()) {
    if (i === 0 || startsNew(item, items[i - 1])) runs.push([])
    runs.at(-1).push(item)
  }
  return runs
}

export function naiveSegments(filesOfA, filesOfB, { maxGap = 5000, ...model }) {
  const chains = splitWhere(
    sharedSites(filesOfA, filesOfB),
    (site, last) => site.contig !== last.contig || site.start - last.start >= maxGap,
  )
  return chains.flatMap(chain => {
    const sites = statesOf(chain, model).map((state, i) => ({ ...chain[i], state }))
    return splitWhere(sites, (site, last) => site.state !== last.state).map(run => {
      const [a, b] = [pool(run.flatMap(site => site.inA)), pool(run.flatMap(site => site.inB))]
      const place = [run[0].contig, run[0].start, run.at(-1).start + 1, ['same', 'different'][run[0].state]]
      return [...place, score(a, b), run.length, counts(a), counts(b), ...levels(a, b), f32(a.p - b.p), ...cohen(a, b)]
    })
  })
}
