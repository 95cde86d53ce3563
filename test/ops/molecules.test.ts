import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  callTable,
  decodeCalls,
  filterCalls,
  filterReads,
  findModified,
  formatTable,
  openBam,
  peek,
  pipe,
  readInfo,
  readStats,
  sequenceTable,
  windows,
} from '../../src/node.ts'
import { MeanQuality } from '../../src/ops/molecules/mean-quality.ts'
import { gradient } from '../../src/ops/molecules/window-values.ts'
import { sipHash13 } from '../../src/ops/reads/siphash.ts'
import { seeded } from '../fixtures/random.ts'
import { readsOf, toArray, toText } from '../fixtures/run.ts'
import { bytes, record, samOf, unmapped } from '../fixtures/sam.ts'

const reads = (...records) => readsOf(bytes(samOf({ records })))
const moleculesOf = async (fields, filter = {}) =>
  toArray(pipe(await reads(record(fields)), decodeCalls(), filterCalls(filter)))
const callsOf = async (fields, filter?) =>
  (await moleculesOf(fields, filter))[0].groups.map(
    g => `${g.base}${g.strand}${g.code} ${[...g.positions].map((at, i) => `${at}=${g.ml[i]}`)}`,
  )

describe('decoding', () => {
  test('implied calls are filled in, positions follow SEQ, and groups are sorted', async () => {
    const fields = { flag: 16, seq: 'GAGGA', mm: 'U+17802?,1;C+mh,1;C+5,0;C-m?;N+n.,4;', ml: [9, 200, 30, 7, 8] }
    expect(await callsOf(fields)).toEqual([
      'C+5 0=0,2=0,3=7',
      'C+h 0=0,2=30,3=0',
      'C+m 0=0,2=200,3=0',
      'C-m ',
      'N+n 0=8,1=0,2=0,3=0,4=0',
      'U+17802 1=9',
    ])
  })

  test('peek lists the groups of the first 100 records only, empty ones too', async () => {
    const records = Array.from({ length: 101 }, (_, i) =>
      record({ mm: ['C+m?;C+76792?;', 'A+a?;'][Math.floor(i / 100)], ml: [] }),
    )
    const { modifications } = await peek(await openBam(bytes(samOf({ records }))))
    expect(modifications.map(({ code }) => code)).toEqual(['76792', 'm'])
  })
})

describe('call filters', () => {
  const read = {
    start: 100,
    seq: 'CCCCCCCC',
    cigar: '1S2M2I2M1S',
    qual: '5555+555',
    mm: 'C+m?,0,0,0,0,0,0,0,0;C-h?,0;',
    ml: [0, 101, 102, 153, 154, 178, 179, 255, 1],
  }
  const keptBy = async filter => [...(await moleculesOf(read, filter))[0].groups[0].positions].join('')

  test.each([
    [{ rejectProbabilities: [0.4, 0.6] }, '014567'],
    [{ rejectProbabilities: [0.7, 0.7] }, '0123457'],
    [{ minMl: 154 }, '4567'],
    [{ trimReadEnds: 3 }, '34'],
    [{ minBaseQuality: 11 }, '0123567'],
    [{ region: 'chr1:100-104' }, '01234567'],
    [{ region: 'chr1:101-103' }, '2345'],
    [{ region: 'chr1:0-102' }, '12'],
    [{ region: 'chr1:104-' }, ''],
  ])('%j keeps the calls at %j', async (filter, expected) => expect(await keptBy(filter)).toBe(expected))

  test('code and strand remove groups', async () => {
    expect([
      await callsOf(read, { strand: '-' }),
      await callsOf(read, { code: '5hmC' }),
      await callsOf(read, { code: 'a' }),
    ]).toEqual([['C-h 0=1'], ['C-h 0=1'], []])
  })

  test('read info says how the calls were filtered', async () => {
    const [info] = await toArray(
      readInfo()(await moleculesOf(read, { rejectProbabilities: [0.3, 0.6], minBaseQuality: 11 })),
    )
    expect(info.mod_count).toBe(
      'C+m:3;C-h:0;(probabilities >= 0.5020 and (probabilities < 0.3020 or > 0.6000), PHRED base qual >= 11)',
    )
  })

  test('the sequence table shows a region column by column', async () => {
    const molecules = await moleculesOf({ ...read, cigar: '1S2M2I1D2M1S' })
    const show = async (region, more = {}) =>
      (await toArray(sequenceTable({ region, ...more })(molecules))).map(
        row => `${row.sequence} ${row.qualities.join('.')}`,
      )[0]
    expect(await show('chr1:101-104', { lowercaseInsertions: true, markModified: true })).toBe('Czz.Z 20.20.10.255.20')
    expect([await show('chr1:0-102'), await show('chr1:102-103'), await show('chr1:200-')]).toEqual([
      'CC 20.20',
      '. 255',
      '* 255',
    ])
  })
})

describe('read filters', () => {
  const records = [
    record({ name: 'a', mapq: 255, start: 10, cigar: '2M20D2M' }),
    record({ name: 'b', mapq: 9, flag: 272, start: 12, seq: '*', cigar: '5M' }),
    record({ name: 'c', mapq: 10, flag: 2048 | 1024, start: 14, seq: 'ACGTA' }),
    unmapped({ name: 'd', mapq: 0 }),
  ]
  test.each([
    [{ minMapq: 10 }, 'ac'],
    [{ excludeMapqUnavailable: true }, 'bcd'],
    [{ minSeqLen: 5 }, 'c'],
    [{ minSeqLen: 5, includeZeroLen: true }, 'bc'],
    [{ minAlignLen: 0 }, 'abc'],
    [{ minAlignLen: 24 }, 'a'],
    [{ readIds: ['d', 'b', 'x'] }, 'bd'],
    [{ readIds: [] }, ''],
    [{ types: ['secondary_reverse', 'unmapped'] }, 'bd'],
    [{ requireFlags: 3072 }, 'c'],
    [{ excludeFlags: 260 }, 'ac'],
    [{ covering: 'chr1:12-17' }, 'ab'],
    [{ sampleFraction: 0 }, ''],
    [{ sampleFraction: 1 }, 'abcd'],
  ])('%j keeps %j', async (filter, expected) => {
    expect((await toArray(filterReads(filter)(await reads(...records)))).map(read => read.name).join('')).toBe(expected)
  })

  test("a seeded sample uses Rust's default hash", async () => {
    const hashOf = seed =>
      sipHash13(
        Buffer.concat([
          Buffer.of(7, 0, 0, 0, 0, 0, 0, 0),
          Buffer.from('read001'),
          Buffer.of(seed, 0, 0, 0, 0, 0, 0, 0),
        ]),
      )
    expect([hashOf(42), hashOf(0)]).toEqual([Number(0x921683fc62556b1an), Number(0x03b7340e1b27b59cn)])
    const kept = async sampleFraction =>
      (await toArray(filterReads({ sampleFraction, sampleSeed: 42 })(await reads(record({ name: 'read001' }))))).length
    expect([await kept(0.57), await kept(0.571)]).toEqual([0, 1])
  })
})

test.each([
  [[], [0, 0, 0, 0, 0]],
  [[7], [7, 7, 7, 7, 7]],
  [
    [8, 48, 33],
    [29, 48, 8, 33, 48],
  ],
  [
    [10, 5, 5],
    [6, 10, 5, 5, 10],
  ],
  [
    [1, 2, 3, 4],
    [2, 4, 1, 2, 3],
  ],
])('the lengths %j have the mean, max, min, median and N50 %j', async (lengths, expected) => {
  const stats = await readStats(await reads(...lengths.map(length => record({ seq: 'A'.repeat(length) }))))
  expect(['mean', 'max', 'min', 'median', 'n50'].map(figure => stats[`align_len_${figure}`])).toEqual(expected)
})

describe('windows', () => {
  const f32 = Math.fround
  function naiveGradient(ml) {
    const middle = f32((ml.length + 1) / 2)
    let [top, bottom] = [0, 0]
    for (const [i, byte] of ml.entries()) {
      if (byte >= 128) top = f32(top + f32(i + 1 - middle))
      bottom = f32(bottom + f32(f32(i + 1 - middle) ** 2))
    }
    return f32(top / bottom)
  }
  function naiveQuality(qualities) {
    const lowest = Math.min(...qualities)
    return (
      lowest +
      Math.round(
        -10 * Math.log10(qualities.reduce((sum, q) => sum + 10 ** (-0.1 * (q - lowest)), 0) / qualities.length),
      )
    )
  }

  test.each([2, 3, 374, 1000, 8000, 8001, 30_000])(
    'a gradient over %i calls has the digits of a plain sum in single precision',
    win => {
      const random = seeded(win)
      const ml = Uint8Array.from({ length: 2 * win }, (_, i) => (random.chance(i < win / 2 ? 0.99 : 0.02) ? 200 : 0))
      const step = Math.ceil(win / 5)
      const values = [...gradient({ win, step })(ml)]
      expect(values).toEqual(values.map((_, i) => naiveGradient(ml.subarray(i * step, i * step + win)) + 0))
      expect(values.length).toBeGreaterThan(2)
    },
  )

  test('the mean quality is exact, also for the best bases behind many bad ones', () => {
    const run = fc.tuple(fc.constantFrom(0, 1, 10, 20, 37, 90, 93), fc.integer({ min: 1, max: 3000 }))
    const property = fc.property(
      fc.array(run, { minLength: 1, maxLength: 8 }),
      fc.nat(),
      fc.nat(40),
      (runs, place, size) => {
        const qualities = runs.flatMap(([quality, count]) => Array(count).fill(quality))
        const start = place % qualities.length
        const end = Math.min(qualities.length, start + 1 + size ** 2)
        expect(new MeanQuality(Uint8Array.from(qualities)).of(start, end)).toBe(
          naiveQuality(qualities.slice(start, end)),
        )
      },
    )
    fc.assert(property, { seed: 1, numRuns: 400 })
  })

  const read = { start: 100, seq: 'CCCCCCC', cigar: '2S1M2I1M1S', mm: 'C+m,2,0,0;', ml: [255, 128, 127] }

  test('clipped and inserted calls count in the value but not in the bounds', async () => {
    const rows = await toArray(windows({ win: 2, step: 1 })(await moleculesOf(read)))
    expect(rows.map(row => `${row.ref_win_start} ${row.ref_win_end} ${row.win_val}`)).toEqual([
      '-1 -1 0',
      '100 101 0.5',
      '100 101 1',
      '-1 -1 0.5',
      '101 102 0',
      '101 102 0',
    ])
  })

  test.each([
    [{ allBetween: [0, 1] }, 1],
    [{ allBetween: [0, 0.9] }, 0],
    [{ anyAbove: 1, anyBelow: 0 }, 1],
    [{ win: 3, anyAbove: 0.7 }, 0],
    [{ win: 6, anyBelow: 0.3 }, 0],
    [{ win: 3, rangeAbove: 2 / 3 }, 1],
    [{ win: 3, rangeAbove: 0.7 }, 0],
    [{ win: 3, gradientAbove: 0.5 }, 1],
    [{ win: 3, gradientAbove: 0.51 }, 0],
    [{ win: 8 }, 0],
  ])('%j finds %i', async (criteria, count) => {
    expect(await toArray(findModified({ win: 2, step: 1, ...criteria })(await moleculesOf(read)))).toHaveLength(count)
  })
})

test("a table's rows, its JSON lines, and its text behind an op of the user's agree", async () => {
  const calls = { mm: 'C+m.;G-7200?,0;', ml: [200] }
  const table = pipe(
    await reads(record({ name: 'a"b\\', seq: 'CCGC', cigar: '1S3M', ...calls }), unmapped(calls)),
    decodeCalls(),
    callTable(),
  )
  const rows = await toArray(table)
  expect(rows.at(-1)).toEqual({
    ...{
      read_id: 'r',
      seq_len: 4,
      alignment_type: 'unmapped',
      align_start: null,
      align_end: null,
      contig: null,
      contig_id: null,
    },
    ...{ base: 'G', is_strand_plus: false, mod_code: '7200', position: 2, ref_position: -1, mod_quality: 200 },
  })
  expect(
    (await toText(formatTable({ format: 'jsonl' })(table)))
      .trimEnd()
      .split('\n')
      .map(line => JSON.parse(line)),
  ).toEqual(rows)
  expect(await toText(formatTable({ fields: table.fields })(rows))).toBe(await toText(formatTable()(table)))
  expect(() => formatTable()(rows)).toThrow(/fields/)
})
