import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { formatSites, openBam, openFasta, pileup, readBedMethyl, regionStats } from '../../src/node.ts'
import { FILES } from '../fixtures/remote.ts'
import { inChunks, toArray, toText } from '../fixtures/run.ts'
import { bytes } from '../fixtures/sam.ts'

const rowWith = (label, counts = '2 3 5 7 11 13 17') =>
  `chr1 8 9 ${label} 10 - 8 9 255,0,0 10 20.00 ${counts}\n`.replaceAll(' ', '\t')

const reference = await openFasta(Buffer.from(FILES['ref.fa']))
const motifs = [
  { sequence: 'CG', offset: 0 },
  { sequence: 'CA', offset: 0 },
]

test.each([
  ['codes', {}],
  ['combined codes', { combineMods: true }],
  ['several motifs', { reference, motifs }],
])('a pileup of %s is read back as the same sites', async (_, options) => {
  const bam = await openBam(FILES['x.bam'])
  const sites = await toArray(pileup({ threshold: 0.75, ...options })(bam.reads()))
  const text = await toText(formatSites()(sites))
  expect(sites.length).toBeGreaterThan(100)
  const readBack = await toArray(readBedMethyl(inChunks(gzipSync(text), 1000)))
  expect(JSON.stringify(readBack)).toBe(JSON.stringify(sites))
  expect(await toText(formatSites()(readBedMethyl(bytes(text))))).toBe(text)
})

test('each column goes to its field, after a header and with Windows line ends', async () => {
  const text = `\ufeffchrom\tchromStart\n${rowWith('a')}`.replaceAll('\n', '\r\n')
  expect(await toArray(readBedMethyl(bytes(text)))).toMatchObject([
    {
      contig: 'chr1',
      start: 8,
      strand: '-',
      base: 'A',
      name: '6mA',
      valid: 10,
      modified: 2,
      canonical: 3,
      otherModified: 5,
      deleted: 7,
      failed: 11,
      different: 13,
      noCall: 17,
    },
  ])
  const { regions } = await regionStats(readBedMethyl(bytes(text)), { window: 100 })
  expect([...regions][0].counts[0]).toMatchObject({ modified: 2, valid: 10 })
})

test('an unknown code needs its base, from the option or from a motif', async () => {
  await expect(toArray(readBedMethyl(bytes(rowWith('x'))))).rejects.toThrow('`bases`')
  expect(await toArray(readBedMethyl(bytes(rowWith('x')), { bases: { x: 'G' } }))).toMatchObject([{ base: 'G' }])
  expect(await toArray(readBedMethyl(bytes(rowWith('x,GATC,1'))))).toMatchObject([{ base: 'A', motif: 'GATC,1' }])
})

test.each(['2 3 5 7 x 13 17', '2 3 5 7 4294967297 13 17', '2 3'])(
  'the counts %s are refused, by line',
  async counts => {
    const text = rowWith('m') + rowWith('m', counts)
    await expect(toArray(readBedMethyl(bytes(text)))).rejects.toMatchObject({ place: 'line 2' })
  },
)
