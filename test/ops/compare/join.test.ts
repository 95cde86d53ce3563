import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { nodeRuntime } from '../../../src/io/node/runtime.ts'
import { openBam, openFasta, pileup, readBedMethyl } from '../../../src/node.ts'
import { joinSamples } from '../../../src/ops/compare/join.ts'
import { packRows, unpackRows } from '../../../src/ops/compare/samples/packed-rows.ts'
import { Labels } from '../../../src/ops/pileup/sites/labels.ts'
import { SiteBatch } from '../../../src/ops/pileup/sites/site.ts'
import { bamOf } from '../../fixtures/bam.ts'
import { seeded } from '../../fixtures/random.ts'
import { inChunks } from '../../fixtures/run.ts'
import { record } from '../../fixtures/sam.ts'
import { BASE_OF, bytesOf, lineOf, randomRows } from '../../fixtures/samples.ts'

/** The joined sites as lines of text: the site, and each sample's total and counts. */
async function joined(samples, options = {}) {
  const lines = []
  for await (const batch of joinSamples(nodeRuntime, samples, options)) {
    for (let site = 0; site < batch.length; site++) {
      const cells = batch.samples.map(({ total, modified, counts, codeBits }) => {
        const listed = batch.codes.flatMap((code, i) => ((codeBits[site] >> i) & 1 ? `${code}:${counts[i][site]}` : []))
        return `${modified[site]}/${total[site]}[${listed.sort()}]`
      })
      lines.push(
        `${batch.contig} ${batch.start[site]} ${'+-.'[batch.strand[site]]}${'ACGT'[batch.base[site]]} ${cells}`,
      )
    }
  }
  return lines
}

function naiveJoin(samples, keep = () => true) {
  const sites = new Map()
  for (const [sample, rows] of samples.entries()) {
    for (const row of rows.filter(each => each.valid > 0 && keep(each))) {
      const key = `${row.contig} ${row.start} ${row.strand}${BASE_OF[row.label]}`
      if (!sites.has(key))
        sites.set(
          key,
          samples.map(() => []),
        )
      sites.get(key)[sample].push(row)
    }
  }
  const cellOf = rows =>
    `${rows.reduce((sum, row) => sum + row.modified, 0)}/${rows[0]?.valid ?? 0}[${rows.map(row => `${row.label}:${row.modified}`)}]`
  return Array.from(sites, ([key, cells]) => `${key} ${cells.map(cellOf)}`)
}

const contigsOf = lines => lines.map(line => line.split(' ')[0]).filter((name, i, all) => name !== all[i - 1])
const files = (...samples) => samples.map(rows => ({ bedMethyl: bytesOf(rows) }))
const site = (contig, start, rest = {}) => ({ contig, start, valid: 10, modified: 4, ...rest })

async function noticesOf(samples, options = {}) {
  const messages = []
  await joined(samples, { ...options, onNotice: notice => messages.push(notice.message) })
  return messages.join('\n')
}

const FORMS = [
  bytes => ({ bedMethyl: bytes }),
  bytes => ({ bedMethyl: inChunks(bytes, 700) }),
  bytes => ({ bedMethyl: gzipSync(bytes) }),
  bytes => ({ sites: readBedMethyl(inChunks(bytes, 900)).batches() }),
]

test('samples in any form, with contigs missing or in any order, are joined as a map joins them', async () => {
  for (let seed = 0; seed < 12; seed++) {
    const random = seeded(seed)
    const samples = Array.from({ length: random.between(2, 4) }, () => {
      const contigs = ['c1', 'c2', 'c3', 'c4', 'c5'].filter(name => name === 'c3' || random.chance(0.7))
      if (seed % 2) contigs.push(...contigs.splice(0, random.below(contigs.length)).reverse())
      return randomRows(random, contigs, { length: 8 })
    })
    const lines = await joined(samples.map(rows => random.pick(FORMS)(bytesOf(rows))))
    expect(lines.toSorted()).toEqual(naiveJoin(samples).sort())
    const order = contigsOf(lines)
    expect(new Set(order).size).toBe(order.length)
    for (const contig of order) {
      const places = lines.filter(line => line.startsWith(contig)).map(line => line.split(' ').slice(1, 3).join(''))
      expect(places).toEqual(places.toSorted())
    }
    expect(await joined(files(...samples))).toEqual(lines)
  }
})

test.each([0, 1])('a contig that one sample lacks keeps its place (form %i)', async form => {
  const samples = [
    ['z', 'b', 'q'],
    ['z', 'y', 'b', 'a', 'q'],
  ].map(contigs =>
    FORMS[form](bytesOf(contigs.flatMap(contig => Array.from({ length: 30 }, (_, i) => site(contig, i))))),
  )
  expect(contigsOf(await joined(samples))).toEqual(['z', 'y', 'b', 'a', 'q'])
})

test('rows are selected by region, code, base, coverage and reference', async () => {
  const random = seeded(1)
  const samples = [0, 1].map(() => randomRows(random, ['c1', 'c2']))
  const letters = random.bases(35, 'ACGTacgtN')
  const reference = await openFasta(Buffer.from(`>c1\n${letters}\n>c2\n${letters}\n`))
  const fits = (row, text) =>
    text[row.start] === { '+C': 'C', '+A': 'A', '-C': 'G', '-A': 'T' }[row.strand + BASE_OF[row.label]]
  const regions = [
    { contig: 'c2', start: 20, end: 25 },
    { contig: 'c2', start: 3, end: 9 },
  ]
  const cases = [
    [
      { regions },
      row => regions.some(({ contig, start, end }) => contig === row.contig && row.start >= start && row.start < end),
    ],
    [{ codes: ['76792'] }, row => row.label === 'h'],
    [{ onlyBases: ['A'], minCoverage: 12 }, row => row.label === 'a' && row.valid >= 12],
    [{ reference }, row => fits(row, letters.toUpperCase())],
    [{ reference, mask: true }, row => fits(row, letters)],
  ]
  for (const [options, keep] of cases) {
    const reports = []
    const onReport = given => reports.push(...given)
    expect((await joined(files(...samples), { ...options, onReport })).sort()).toEqual(naiveJoin(samples, keep).sort())
    const [{ rows, keptRows, dropped }] = reports
    expect(keptRows).toBe(samples[0].filter(row => row.valid > 0 && keep(row)).length)
    expect(Object.values(dropped).reduce((a, b) => a + b, keptRows)).toBe(rows)
  }
})

test('a row that is repeated for a second motif counts once, and a ChEBI number matches its letter', async () => {
  const a = [site('c', 5, { label: 'm,CG,0' }), site('c', 5, { label: 'm,CGCG,0' })]
  expect(await joined(files(a, [site('c', 5, { label: '27551' })]))).toEqual(['c 5 +C 4/10[m:4],4/10[m:4]'])
})

test('the last columns may be separated by spaces, and lines may end with CRLF', async () => {
  const spaced = start =>
    lineOf(site('c', start)).replace(/(255,0,0\t)(.*)\n/, (_, a, b) => `${a}${b.replaceAll('\t', ' ')}\r\n`)
  expect(await joined([{ bedMethyl: Buffer.from(spaced(1) + spaced(2)) }])).toEqual([
    'c 1 +C 4/10[m:4]',
    'c 2 +C 4/10[m:4]',
  ])
})

test.each([
  ['positions out of order', [site('c', 5), site('c', 4)], /sample 2: .*not sorted: c:4 comes after c:5.*sort -k1,1/],
  ['a contig in two places', [site('c', 5), site('d', 1), site('c', 9)], /"c" comes again after "d"/],
  ['two pileups in one file', [site('c', 5), site('c', 5, { modified: 1 })], /c:5: .*two rows.*bedmethyl merge/],
  ['codes that sum to too much', [site('c', 5), site('c', 5, { label: 'h', modified: 7 })], /more modified calls/],
  ['other contig names', [site('chrc', 5)], /shares no contig name with sample 2.*"chrc"/],
  ['other codes', [site('c', 5, { label: 'a' })], /different codes: sample 1 has m, and sample 2 has a/],
  ['other sites', [site('c', 6)], /sample 1 shares no site with sample 2/],
  ['no rows', [], /sample 2: it has no sites/],
  ['patterns of pileup-hemi', [site('c', 5, { label: 'm,-,C' })], /pileup-hemi/],
])('%s: an error says so', async (_, rows, message) => {
  await expect(joined(files([site('c', 5)], rows))).rejects.toThrow(message)
})

test('sites must be shared between groups, and not only within them', async () => {
  const [ucsc, ensembl] = files([site('chr1', 5)], [site('1', 5)])
  const samples = [ucsc, ucsc, ensembl, ensembl].map((sample, i) => ({ ...sample, group: i < 2 ? 'a' : 'b' }))
  await expect(joined(samples)).rejects.toThrow(/shares no contig name/)
})

test.each([
  ['one contig spelled otherwise', [site('c', 5), site('MT', 1)], /has "chrM", and sample 2 has "MT"/],
  [
    'a further code',
    [site('c', 5, { other: 1 }), site('c', 5, { label: 'h', modified: 1, other: 4 })],
    /sample 2 has h, m/,
  ],
  ['combined strands', [site('c', 5, { strand: '.' })], /sample 2 has its strands combined/],
  ['an unknown code', [site('c', 5), site('c', 6, { label: 'x' })], /1 row is left out.*x:C/],
  ['calls without a row', [site('c', 5, { other: 2 })], /codes that it has no rows for/],
])('%s: a notice says so', async (_, rows, message) => {
  expect(await noticesOf(files([site('c', 5), site('chrM', 1)], rows))).toMatch(message)
})

test('samples that fit each other get no notice', async () => {
  const random = seeded(4)
  expect(await noticesOf(files(randomRows(random, ['c1', 'c2']), randomRows(random, ['c2'])))).toBe('')
})

test('leaving the loop early ends the streams', async () => {
  let hasEnded = false
  async function* sites() {
    try {
      yield* readBedMethyl(inChunks(bytesOf(randomRows(seeded(1), ['c'])), 500)).batches()
    } finally {
      hasEnded = true
    }
  }
  for await (const _ of joinSamples(nodeRuntime, [{ sites: sites() }])) break
  expect(hasEnded).toBe(true)
})

test('a long contig that comes too early waits for the other sample', async () => {
  const length = 200_000
  const labels = new Labels()
  labels.idOf(1, 'm')
  async function* sites(contigs) {
    for (const name of contigs) {
      for (let first = 0; first < (name === 'long' ? length : 1); first += 20_000) {
        const rows = new Int32Array(20_000 * 12)
        for (let i = 0; i < 20_000; i++) rows.set([0, 3 * (first + i), 0, 0, 300, i % 301, 300 - (i % 301)], 12 * i)
        yield new SiteBatch(rows, { contigs: [{ name }], labels })
      }
    }
  }
  const samples = [{ sites: sites(['short', 'long']) }, { sites: sites(['long', 'short']) }]
  let agreeing = 0
  for await (const batch of joinSamples(nodeRuntime, samples)) {
    const [a, b] = batch.samples
    agreeing += a.modified.filter((count, i) => count === b.modified[i] && b.total[i] === 300).length
  }
  expect(agreeing).toBe(length + 20_000)
})

test('the pileup of a BAM is joined with a bedMethyl file of the same reads', async () => {
  const contigs = ['z', 'empty', 'a'].map(name => ({ name, length: 8, bases: 'ACGTCACG' }))
  const records = ['z', 'a'].map(contig =>
    record({ name: `r${contig}`, contig, seq: 'ACGTCACG', mm: 'C+m?,0,1;', ml: [255, 0] }),
  )
  const bam = await openBam(bamOf({ contigs, records }).bam)
  const file = [site('other', 3), site('a', 1)]
  const lines = await joined([{ sites: pileup({ threshold: 0.5 })(bam.reads()).batches() }, ...files(file)])
  expect(lines).toEqual([
    'z 1 +C 1/1[m:1],0/0[]',
    'z 6 +C 0/1[m:0],0/0[]',
    'other 3 +C 0/0[],4/10[m:4]',
    'a 1 +C 1/1[m:1],4/10[m:4]',
    'a 6 +C 0/1[m:0],0/0[]',
  ])
})

test('rows that wait for another sample are the same after packing', () => {
  const rows = Int32Array.of(0, 7, 2, 300, 127, 128, 0, 0, 2 ** 31 - 1, 1, 0, 2 ** 31 - 1, 16384, 5)
  expect(unpackRows(packRows(rows, 7), 7)).toEqual(rows)
})
