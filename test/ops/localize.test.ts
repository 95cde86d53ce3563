import { expect, test } from 'vitest'
import { localize } from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'

const OPPOSITES = { '+': '-', '-': '+' }

function isTaken(site, region, { stranded, strandedFeatures }) {
  const isOpposite = OPPOSITES[site.strand] === region.strand
  if (strandedFeatures === 'positive' && site.strand === '-') return false
  if (strandedFeatures === 'negative' && site.strand === '+') return false
  if (stranded) return isOpposite === (stranded === 'opposite')
  return strandedFeatures !== undefined || !isOpposite
}

function naiveLocalize(sites, options) {
  const { regions, window, minCoverage = 3, orient } = options
  const rows = []
  for (const code of ['h', 'm', '21839']) {
    for (let offset = -window; offset <= window; offset++) {
      const found = regions.flatMap(region => {
        const midpoint = Math.floor((region.start + region.end) / 2)
        const position = orient && region.strand !== '-' ? midpoint + offset : midpoint - offset
        const here = sites.filter(site => site.contig === region.contig && site.start === position)
        return here.filter(site => site.label === code && site.valid >= minCoverage && isTaken(site, region, options))
      })
      const n_valid = found.reduce((sum, site) => sum + site.valid, 0)
      const n_mod = found.reduce((sum, site) => sum + site.modified, 0)
      const percent_modified = Math.fround(Math.fround(n_mod / n_valid) * 100)
      if (n_valid > 0) rows.push({ mod_code: code, offset, n_valid, n_mod, percent_modified })
    }
  }
  return rows
}

test.each([
  {},
  { orient: true, minCoverage: 0 },
  { stranded: 'same' },
  { stranded: 'opposite', orient: true },
  { strandedFeatures: 'both', minCoverage: 6 },
  { strandedFeatures: 'negative' },
  { strandedFeatures: 'positive', stranded: 'opposite' },
])('matches the naive rules with %j', async settings => {
  const random = seeded(JSON.stringify(settings).length)
  const place = () => ({ contig: random.pick(['a', 'b']), start: random.below(120), strand: random.pick('+-.') })
  const sites = Array.from({ length: 400 }, () => {
    const valid = random.below(10)
    return { ...place(), label: random.pick(['21839', 'm', 'h']), valid, modified: random.between(0, valid) }
  })
  const regions = Array.from({ length: 15 }, place).map(each => ({ ...each, end: each.start + random.between(1, 9) }))
  const options = { ...settings, regions, window: 12 }
  const expected = naiveLocalize(sites, options)
  expect(expected.length).toBeGreaterThan(10)
  expect(await localize(sites, options)).toEqual(expected)
})

const regions = [{ contig: 'a', start: 10, end: 11 }]
const siteOf = (label, strand = '+') => ({ contig: 'a', start: 7, strand, label, valid: 4, modified: 1 })

test('a site in two motifs counts once, and the patterns of pileup-hemi stay apart', async () => {
  const sites = ['m,CG,0', 'm,CGCG,2', 'm,m,C', 'm,-,C'].map(label => siteOf(label))
  const rows = await localize([...sites, siteOf('m,CG,0', '-')], { regions })
  expect(rows.map(row => `${row.mod_code} ${row.offset} ${row.n_valid}`)).toEqual(['m 3 8', 'm,-,C 3 4', 'm,m,C 3 4'])
})

test('says why there are no rows', async () => {
  const warnings = []
  await localize([siteOf('m')], { regions, stranded: 'opposite', onNotice: ({ message }) => warnings.push(message) })
  expect(warnings).toEqual([expect.stringContaining('Only regions and sites with a strand have an opposite')])
})

test.each([
  [{}, /needs `regions`/],
  [{ regions, window: -1 }, /window must be a whole number/],
  [{ regions, window: 1e9 }, /at most 1,000,000/],
  [{ regions, stranded: '+' }, /one of same, opposite/],
])('refuses %j', async (options, message) => {
  await expect(localize([], options)).rejects.toThrow(message)
})
