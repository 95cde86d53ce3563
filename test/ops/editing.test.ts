import { describe, expect, test } from 'vitest'
import {
  adjustMods,
  callMods,
  convertCodes,
  filterCallsByEdge,
  filterCallsByMotif,
  formatSites,
  ignoreCodes,
  openBam,
  pileup,
  pipe,
  thresholdCalls,
  updateTags,
} from '../../src/node.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { bedMethyl, firstDifference, readsOf, toArray, toText } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf } from '../fixtures/sam.ts'
import { callsOf, naivePileup, stateOf } from '../reference/naive-pileup.ts'

async function edited(genome, ...ops) {
  const bam = await openBam(bytes(samOf(genome)))
  return toArray(pipe(bam.reads(), ...ops))
}

/** The tags of one edited record, as "MM ML". */
async function tagsAfter(op, mm, ml, fields = {}) {
  const [read] = await edited({ records: [record({ seq: 'ACGCCGTA', mm, ml, ...fields })] }, op)
  return `${read.tag('MM')} ${read.tag('ML')}`
}

/** A read as the naive reference takes it, which is without empty groups such as `C+C?;`. */
function recordOf(read) {
  const { MM, ML, MN } = read.toJSON().tags
  return record({
    seq: read.sequence,
    flag: read.flag,
    mm: MM.replace(/.[-+][ACGT]\?;/g, ''),
    ml: ML,
    tags: MN ? [`MN:i:${MN}`] : [],
  })
}

describe('the rules, on a read with Cs at 1, 3 and 4', () => {
  test.each([
    ['codes get groups of their own', updateTags(), 'C+mh,0,1;', [1, 2, 3, 4], 'C+h.,0,1;C+m.,0,1; 2,4,1,3'],
    ['U is T, and N is split', updateTags(), 'U+e?,0;N+b?,0,0;', [1, 2, 3], 'A+b?,0;C+b?,0;T+e?,0; 2,3,1'],
    ['+ comes before -', updateTags(), 'A-g?,0;C+m?,0;', [1, 2], 'C+m?,0;A-g?,0; 2,1'],
    ['an empty ? group goes', updateTags(), 'C+h?;A+a;', [], 'A+a.; '],
    ['implicit', updateTags({ mode: 'implicit' }), 'C+h?;C+m?,1;A+A?;', [9], 'C+h.;C+m.,1; 9'],
    ['explicit', updateTags({ mode: 'explicit' }), 'C+m.,1;', [9], 'C+m?,0,0,0; 0,9,0'],
    ['no implied calls', updateTags({ noImplicitProbs: true }), 'C+h,0;C+m,1;', [8, 9], 'C+h?,0;C+m?,1; 8,9'],
    ['skipped bases', updateTags({ skippedBases: 'C:unknown' }), 'C+m,1;A+a;', [9], 'A+a.;C+m?,1; 9'],
    ['ignore shares', ignoreCodes('h'), 'C+hm?,0,0;', [101, 50, 255, 255], 'C+m?,0,0; 101,255'],
    ['an implied call gains a share', ignoreCodes('5hmC'), 'C+h,1;C+m;', [100], 'C+m,1; 50'],
    ['a base loses its last code', ignoreCodes('a'), 'A+a.,0;C+m?,0;', [1, 2], 'A+A?;C+m?,0; 2'],
    ['convert adds', convertCodes({ h: 'm' }), 'C+hm?,0,0;', [10, 20, 200, 100], 'C+m?,0,0; 31,255'],
    ['convert keeps implied calls', convertCodes({ h: 'm' }), 'C+h.,1;C+m?,0;', [7, 9], 'C+m.,0,0; 9,7'],
    ['convert swaps', convertCodes({ h: 'm', m: 'h' }), 'C+hm?,0;', [1, 2], 'C+h?,0;C+m?,0; 2,1'],
    ['a ChEBI number is its letter', convertCodes({ h: '27551' }), 'C+hm?,0;', [1, 2], 'C+27551?,0; 4'],
    ['threshold', thresholdCalls({ threshold: 0.8 }), 'C+m.,0,0;', [128, 250], 'C+m?,1,0; 250,0'],
    ['the last base fails', callMods({ threshold: 0.8 }), 'C+m.,0,1;', [250, 128], 'C+m?,0,0; 255,0'],
    [
      'only one code is implied',
      callMods({ threshold: 0.8 }),
      'C+h?,1;C+m.,0;',
      [250, 128],
      'C+h?,1;C+m?,1,0; 255,0,0',
    ],
    ['all calls fail', thresholdCalls({ threshold: 0.8 }), 'C+m?,0;', [128], 'C+C?; '],
    ['call', callMods({ threshold: 0.6 }), 'C+hm?,0,0,0;', [9, 200, 99, 99, 9, 9], 'C+h?,0,1;C+m?,0,1; 0,0,255,0'],
    [
      'an overfull call goes alone',
      callMods({ threshold: 0 }),
      'C+hm?,0,0;',
      [200, 200, 200, 0],
      'C+h?,1;C+m?,1; 255,0',
    ],
    ['edges leave no empty group', filterCallsByEdge({ edgeFilter: [2, 1] }), 'A+a.;C+m.,2;', [9], 'C+m?,1,0; 0,9'],
    ['motif', filterCallsByMotif({ cpg: true }), 'A+a.;C+m.,0;', [9], 'A+A?;C+m?,0,1; 9,0'],
    ['discard', filterCallsByMotif({ cpg: true, discardMotifs: true }), 'C+m?,0,0,0;', [1, 2, 3], 'C+m?,1; 2'],
  ])('%s', async (_, op, mm, ml, expected) => {
    expect(await tagsAfter(op, mm, ml)).toBe(expected)
    expect(await tagsAfter(op, mm, ml, { flag: 16, seq: reverseComplement('ACGCCGTA') })).toBe(expected)
  })

  test('only updateTags renames the draft tags, and the tags move to the end', async () => {
    const genome = { records: [record({ tags: ['Mm:Z:C+m,0;', 'Ml:B:C,9', 'HP:i:1'] })] }
    const namesAfter = async op => Object.keys((await edited(genome, op))[0].toJSON().tags)
    expect(await namesAfter(ignoreCodes('h'))).toEqual(['HP', 'Mm', 'Ml'])
    expect(await namesAfter(updateTags())).toEqual(['HP', 'MM', 'ML'])
  })
})

const genomeOf = (seed, more) => randomGenome(seed, { reads: 12, length: 600, readLength: 300, ...more })

/** The position, code, strand, and the valid, modified, unmodified and other counts of each row that has a modified call. */
function countsOf(text) {
  const rows = text.split('\n').map(line => line.split('\t'))
  return rows.filter(row => row[11] > 0).map(row => [0, 1, 3, 5, 9, 11, 12, 13].map(column => row[column]).join(' '))
}

describe.each(MODELS.map((model, seed) => [model.flat().join(' '), model, seed]))('for %s', (_, model, seed) => {
  const genome = genomeOf(seed, { models: [model] })
  const clean = genomeOf(seed, { models: [model], messy: false })
  const pileupAfter = async op => toText(pipe(await edited(genome, op), pileup({ threshold: 0 }), formatSites()))

  test('rewriting the tags changes no pileup', async () => {
    const expected = naivePileup(genome, { threshold: 0 })
    expect(firstDifference(await pileupAfter(updateTags()), expected)).toBeUndefined()
    expect(countsOf(await pileupAfter(updateTags({ mode: 'explicit' })))).toEqual(countsOf(expected))
  })

  test("the edge filter gives the pileup's", async () => {
    const options = { edgeFilter: [40, 15], invertEdgeFilter: seed % 3 === 0 }
    const expected = countsOf(naivePileup(genome, { ...options, threshold: 0 }))
    expect(countsOf(await pileupAfter(filterCallsByEdge(options)))).toEqual(expected)
  })

  test('calling and thresholding give the counts of a thresholded pileup', async () => {
    const options = { threshold: { C: 0.7, default: 0.55 }, modThresholds: { m: 0.45 }, edgeFilter: [5, 0] }
    const expected = countsOf(naivePileup(genome, options))
    expect(expected.length).toBeGreaterThan(0)
    expect(countsOf(await pileupAfter(callMods(options)))).toEqual(expected)
    const estimated = countsOf(await bedMethyl(genome))
    expect(countsOf(await pileupAfter(callMods({ mappedOnly: true })))).toEqual(estimated)
    const fixed = countsOf(naivePileup(genome, { threshold: 0.7 }))
    expect(countsOf(await pileupAfter(thresholdCalls({ threshold: 0.7 })))).toEqual(fixed)
  })

  test('ignoring a code gives the probabilities of the pileup, to within the rounding of ML', async () => {
    const ignore = ['h', 'a'][seed % 2]
    for (const [i, read] of (await edited(clean, ignoreCodes(ignore))).entries()) {
      const after = callsOf(recordOf(read), {}).calls
      for (const [key, { states }] of callsOf(clean.records[i], { ignore }).calls) {
        for (const { code, p } of states.slice(0, -1)) {
          const written = after.get(key).states.find(state => state.code === code).p
          if (Math.abs(written - Math.min(p, 1)) > 1 / 512 + 1e-6) expect.fail(`${key} ${code}: ${written}, not ${p}`)
        }
      }
    }
  })

  test('a motif is looked for in the read, on the strand of each call', async () => {
    const op = filterCallsByMotif({ motifs: [{ sequence: 'NGS', offset: 0 }], discardMotifs: seed % 2 === 1 })
    for (const [i, read] of (await edited(clean, op)).entries()) {
      const { read: forward, calls } = callsOf(clean.records[i], {})
      const backward = reverseComplement(forward)
      const isSite = (sign, place) =>
        /^.G[CG]/.test(sign === '+' ? forward.slice(place) : backward.slice(forward.length - 1 - place))
      const expected = [...calls.keys()].filter(key => isSite(key[0], Number(key.slice(1))) !== (seed % 2 === 1))
      expect([...callsOf(recordOf(read), {}).calls.keys()].sort()).toEqual(expected.sort())
    }
  })

  test('every record keeps its place, its fields and its other tags', async () => {
    const withoutCalls = read =>
      JSON.stringify(read, (key, value) => (key === 'MM' || key === 'ML' ? undefined : value))
    const before = await readsOf(bytes(samOf(genome)))
    expect((await edited(genome, callMods({ cpg: true }))).map(withoutCalls)).toEqual(before.map(withoutCalls))
  })
})

test('calling with an ignored code decides as the pileup does', async () => {
  const genome = genomeOf(3, { models: [MODELS[0]], messy: false })
  for (const [i, read] of (await edited(genome, callMods({ ignore: 'h', threshold: 0.7 }))).entries()) {
    const statesOf = (calls, threshold) => [...calls].map(([key, call]) => [key, stateOf(call, threshold)])
    const before = statesOf(callsOf(genome.records[i], { ignore: 'h' }).calls, 0.7)
    const passing = before.filter(([, state]) => state !== undefined)
    expect(statesOf(callsOf(recordOf(read), {}).calls, 0)).toEqual(passing)
  }
})

test('a threshold is estimated from the converted calls', async () => {
  const genome = genomeOf(1, { models: [MODELS[0]] })
  const atOnce = await edited(genome, adjustMods({ convert: { h: 'm' }, filterProbs: true }))
  const inTurn = await edited(genome, convertCodes({ h: 'm' }), thresholdCalls())
  expect(JSON.stringify(atOnce)).toBe(JSON.stringify(inTurn))
})

test('records that cannot be edited keep their bytes, and are counted', async () => {
  const calls = { mm: 'C+m,0;', ml: [128] }
  const unchanged = [
    record({ ...calls, tags: ['MN:i:9'] }),
    record({ ...calls, flag: 2048 }),
    record({ ...calls, seq: '*', cigar: '4M' }),
    record({}),
  ]
  const genome = { records: [...unchanged, record({ ...calls, flag: 2048, tags: ['MN:i:4'] })] }
  const reports = []
  const after = await edited(genome, callMods({ threshold: 0.9, onReport: report => reports.push(report) }))
  const before = await readsOf(bytes(samOf(genome)))
  expect(after.slice(0, 4).map(read => [...read.record])).toEqual(before.slice(0, 4).map(read => [...read.record]))
  expect(after[4].tag('MM')).toBe('C+C?;')
  expect(reports[0]).toMatchObject({
    records: 5,
    skipped: { unverifiedNonPrimary: 1, noSequence: 1 },
    invalidTags: { staleLength: 1 },
    untagged: 1,
    failedCalls: 1,
  })
  await expect(edited(genome, updateTags({ strict: true }))).rejects.toMatchObject({ code: 'invalid-mod-tags' })
})

test.each([
  [onNotice => convertCodes({ Z: 'm' }, { onNotice }), ['no read has the code Z']],
  [onNotice => ignoreCodes('h', { onNotice }), ['no read has the code h']],
  [onNotice => updateTags({ mode: 'explicit', onNotice }), ['now listed as unmodified'], ''],
  [
    onNotice => callMods({ threshold: { A: 0.5 }, onNotice }),
    ['calls on C were not filtered', 'no read has calls on A'],
  ],
  [onNotice => updateTags({ noImplicitProbs: true, onNotice }), [], ''],
])('an edit that may not do what was meant warns: %#', async (opOf, expected, flag = '?') => {
  const warnings = []
  await tagsAfter(
    opOf(({ message }) => warnings.push(message)),
    `C+m${flag},0;`,
    [9],
  )
  expect(warnings).toEqual(expected.map(text => expect.stringContaining(text)))
})

test.each([
  [() => adjustMods({}), 'nothing to adjust'],
  [() => adjustMods({ cpg: true, threshold: 0.8 }), 'no effect without'],
  [() => adjustMods({ ignore: 'h', convert: { m: 'C' } }), 'cannot be used together'],
  [() => convertCodes({ h: 'm', 76792: 'f' }), 'converted twice'],
  [() => convertCodes('h'), 'must name the codes'],
  [() => callMods({ discardMotifs: true }), 'needs a motif'],
  [() => callMods({ treshold: 0.8 }), 'has no option'],
  [() => updateTags({ mode: 'implicit', noImplicitProbs: true }), 'cannot be used together'],
])('bad options are refused: %#', (makeOp, message) => {
  expect(makeOp).toThrow(message)
})
