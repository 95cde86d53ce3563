import { BigWig } from '@gmod/bbi'
import { expect, test } from 'vitest'
import * as portable from '../../src/index.ts'
import { formatBigWig, pipe, readBedMethyl } from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'
import { toArray } from '../fixtures/run.ts'
import { bytesOf } from '../fixtures/samples.ts'

const CONTIGS = [
  { name: 'chr2', length: 2 ** 31 - 1 },
  { name: 'empty', length: 50 },
  { name: 'chr10', length: 1e7 },
]

const percent = (modified, valid) => Math.fround(Math.fround(modified / valid) * 100)

async function write(sites, options = {}, format = formatBigWig) {
  const warnings = []
  const op = format({ contigs: CONTIGS, onNotice: ({ message }) => warnings.push(message), ...options })
  const bytes = Buffer.concat(await toArray(pipe(sites, op)))
  const read = async (length, position) => new Uint8Array(bytes.subarray(position, position + length))
  return { track: new BigWig({ filehandle: { read } }), warnings }
}

async function valuesOf(track, contig) {
  const features = await track.getFeatures(contig, 0, 2 ** 31 - 1)
  return features.map(({ start, end, score }) => [start, end - start, score]).sort((a, b) => a[0] - b[0])
}

test('@gmod/bbi reads the values, and each zoom level summarises them', async () => {
  const random = seeded(1)
  const rows = []
  for (const [contig, firstPosition] of [
    ['chr10', 0],
    ['chr2', 2 ** 31 - 1e6],
  ]) {
    for (let start = firstPosition, i = 0; i < 9000; i++, start += random.between(1, 90)) {
      const valid = random.between(1, 70)
      rows.push({ contig, start, valid, modified: random.between(0, valid) })
    }
  }
  const { track } = await write(readBedMethyl(bytesOf(rows)))
  const { zoomLevels, totalSummary, refsByName } = await track.getHeader()
  expect(Object.keys(refsByName).sort()).toEqual(['chr10', 'chr2', 'empty'])
  expect(totalSummary).toMatchObject({ basesCovered: rows.length, scoreMin: 0, scoreMax: 100 })
  expect(zoomLevels.length).toBeGreaterThan(3)
  for (const contig of ['chr10', 'chr2']) {
    const values = rows
      .filter(row => row.contig === contig)
      .map(row => [row.start, 1, percent(row.modified, row.valid)])
    expect(`${await valuesOf(track, contig)}`).toBe(`${values}`)
    for (const { reductionLevel } of zoomLevels) {
      const records = await track.getFeatures(contig, 0, 2 ** 31 - 1, { basesPerSpan: reductionLevel })
      let next = 0
      for (const { start, end, score, minScore, maxScore } of records.sort((a, b) => a.start - b.start)) {
        const scores = []
        while (values[next]?.[0] >= start && values[next][0] < end) scores.push(values[next++][2])
        const meanError = Math.abs(score - scores.reduce((a, b) => a + b) / scores.length)
        const found = [minScore, maxScore, meanError < 1e-4, end - start <= reductionLevel]
        expect(found).toEqual([Math.min(...scores), Math.max(...scores), true, true])
      }
      expect(next).toBe(values.length)
    }
  }
})

const site = (start, label, strand, modified, valid) => ({ contig: 'chr10', start, label, strand, modified, valid })
const SITES = [
  // The minus strand has more valid calls.
  site(1, 'h', '+', 1, 4),
  site(1, 'm', '+', 1, 4),
  site(1, 'h', '-', 1, 5),
  site(1, 'm', '-', 3, 5),
  // A tie, with the strands' rows interleaved.
  site(2, 'h', '+', 1, 4),
  site(2, 'h', '-', 0, 4),
  site(2, 'm', '+', 2, 4),
  site(2, 'm', '-', 1, 4),
  // The same site in two motifs, and in a second spelling.
  site(3, 'h,CG,0', '.', 1, 10),
  site(3, 'h,CGCG,0', '.', 1, 10),
  site(3, '27551,CG,0', '.', 2, 10),
  site(3, 'm,CGCG,0', '.', 2, 10),
  // A repeated row, and rows that give no value.
  site(4, 'm', '-', 1, 2),
  site(4, 'm', '-', 1, 2),
  site(5, 'm', '+', 0, 0),
  site(6, 'a', '+', 1, 1),
]

test.each([
  [{ codes: ['h', '5mC'] }, { 1: 80, 2: 75, 3: percent(3, 10), 4: 50 }, 1],
  [{ codes: ['m'], negativeStrandValues: true }, { 1: -percent(3, 5), 2: 50, 3: 20, 4: -50 }, 1],
  [{ codes: ['m'], strand: '-' }, { 1: percent(3, 5), 2: 25, 4: 50 }, 0],
])('the rows of a position make one value, with %j', async (options, expected, warningCount) => {
  const { track, warnings } = await write(SITES, options, portable.formatBigWig)
  const values = await valuesOf(track, 'chr10')
  expect(Object.fromEntries(values.map(([start, , score]) => [start, score]))).toEqual(expected)
  expect(warnings).toEqual(Array(warningCount).fill(expect.stringContaining('both strands have calls at 2 positions')))
})

const at = (contig, start) => ({ ...site(start, 'm', '+', 1, 2), contig })

test.each([
  [SITES, {}, 'several codes, among them h and m'],
  [SITES, { codes: ['a', 'm'] }, 'on different bases'],
  [SITES, { codes: ['f'] }, 'no site has the code f. The sites have a, h, m'],
  [[site(1, 'h', '+', 1, 4), site(1, 'm', '+', 1, 5)], { codes: ['h', 'm'] }, 'do not count the same valid calls'],
  [[site(1, 'm,m,C', '.', 1, 4)], {}, 'pileup-hemi'],
  [[at('chr2', 5), at('chr2', 4)], {}, 'follows one at 5'],
  [[at('chr2', 5), at('chr10', 4), at('chr2', 6)], {}, 'not all together'],
  [[at('empty', 50)], {}, 'is 50 bases long'],
  [[at('2', 5)], {}, 'The nearest name is "chr2"'],
  [[at('chr2', 5), { ...at('chr2', 6), partition: 'hp1' }], {}, 'several partitions'],
])('sites that cannot make a track are refused: %#', async (sites, options, message) => {
  await expect(write(sites, options)).rejects.toThrow(message)
})
