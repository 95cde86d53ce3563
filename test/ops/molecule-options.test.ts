import { describe, expect, test } from 'vitest'
import * as lib from '../../src/node.ts'
import { folder, modstream, readsOf, rowsOf, toArray } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf, unmapped } from '../fixtures/sam.ts'

const readsIn = records => readsOf(bytes(samOf({ records })))
const callsOf = groups => groups.map(({ code, positions, ml }) => [code, [...positions], [...ml]]).sort()

describe('skippedBases', () => {
  const seq = 'ACCGAT'
  const cases = [
    ['C+m,1;', 'unknown', [2]],
    ['C+m,1;', 'unmodified', [1, 2]],
    ['C+m,1;', 'C:unknown', [2]],
    ['C+m,1;', { A: 'unknown' }, [1, 2]],
    ['C+m,1;', { default: 'unknown', C: 'unmodified' }, [1, 2]],
    ['C+m.,1;', 'unknown', [1, 2]],
    ['C+m?,1;', 'unmodified', [2]],
    // The calls of a - group are on the complement of the base that it counts.
    ['A-g,1;', { T: 'unknown' }, [4]],
    ['A-g,1;', { A: 'unknown' }, [0, 4]],
    ['N+n,2;', 'unknown', [2]],
    ['N+n,2;', { C: 'unknown' }, [0, 2, 3, 4, 5]],
    ['N-n,2;', { C: 'unknown' }, [0, 1, 2, 4, 5]],
  ]

  test.each(cases)(
    '%s with %j has calls at %j, in both functions and on both strands',
    async (mm, skippedBases, at) => {
      const listed = mm.startsWith('A') ? 4 : 2
      const reads = await readsIn([
        record({ seq, mm, ml: [200] }),
        record({ seq: reverseComplement(seq), flag: 16, mm, ml: [200] }),
      ])
      const ml = at.map(position => (position === listed ? 200 : 0))
      const expected = [
        [[mm[2], at, ml]],
        [[mm[2], at.map(position => seq.length - 1 - position).reverse(), ml.toReversed()]],
      ]
      const molecules = await toArray(lib.decodeCalls({ skippedBases })(reads))
      expect(molecules.map(({ groups }) => callsOf(groups))).toEqual(expected)
      expect(reads.map(read => callsOf(lib.modifications(read, { skippedBases })))).toEqual(expected)
    },
  )

  test('without it, modifications gives the listed calls, also as the callback of map', async () => {
    const reads = await readsIn([0, 1].map(() => record({ seq, mm: 'C+m,1;', ml: [200] })))
    expect(reads.map(lib.modifications).map(callsOf)).toEqual([[['m', [2], [200]]], [['m', [2], [200]]]])
    expect(lib.modifications(reads[0])[0].implicit).toBe(true)
    expect(lib.modifications(reads[0], { skippedBases: 'unknown' })[0].implicit).toBe(false)
    expect(() => lib.modifications(reads[0], { skippedBases: 'none' })).toThrow(lib.ModstreamError)
    expect(() => lib.decodeCalls({ skippedBases: { X: 'unknown' } })).toThrow(lib.ModstreamError)
  })

  test('following the advice for Fiber-seq gives the planted levels of both bases, and ends the warnings', () => {
    // CpG-only calls on C, half of them modified; and on A, only the modified quarter is listed.
    const mm = `C+m${',1'.repeat(40)};A+a${',3'.repeat(20)};`
    const ml = [...Array.from({ length: 40 }, (_, i) => (i % 2) * 250), ...Array(20).fill(250)]
    const cwd = folder({ 'x.sam': samOf({ records: [record({ seq: 'TCATCGAT'.repeat(40), mm, ml })] }) })
    function run(flags) {
      const { stdout, stderr } = modstream(cwd, `read-calls ${flags} x.sam`)
      const levels = ['m', 'a'].map(code => {
        const calls = rowsOf(stdout).filter(row => row.mod_code === code)
        return calls.filter(row => row.mod_quality > 127).length / calls.length
      })
      return { levels, advice: stderr.match(/--skipped-bases [\w:]+/g) }
    }
    expect(run('')).toEqual({ levels: [0.25, 0.25], advice: ['--skipped-bases C:unknown'] })
    expect(run('--skipped-bases C:unknown')).toEqual({ levels: [0.5, 0.25], advice: null })
    expect(run('--skipped-bases unknown')).toEqual({ levels: [0.5, 1], advice: ['--skipped-bases A:unmodified'] })
    expect(run('--skipped-bases unknown --skipped-bases A:unmodified')).toEqual({ levels: [0.5, 0.25], advice: null })
  })

  test('the single-molecule commands take it', () => {
    const cwd = folder({ 'x.sam': samOf({ records: [record({ seq, mm: 'C+m,1;', ml: [200] })] }) })
    const positions = flags => rowsOf(modstream(cwd, `read-calls ${flags} x.sam`).stdout).map(row => row.position)
    expect([positions(''), positions('--skipped-bases unknown')]).toEqual([['1', '2'], ['2']])
  })
})

describe('nothing is dropped silently', () => {
  const records = [
    record({ name: 'a', start: 10, seq: 'ACCG', qual: '5555', mm: 'C+m?,0,0;C+76792?,0,0;', ml: [200, 9, 9, 9] }),
    record({ name: 'b', start: 50, seq: 'AACC', qual: '5555', mm: 'A+a,0;', ml: [200] }),
  ]

  async function noticesOf(makeOp, given = records) {
    const notices = []
    const onNotice = ({ level, message }) => notices.push(`${level}: ${message}`)
    await toArray(lib.pipe(await readsIn(given), lib.decodeCalls({ onNotice }), makeOp(onNotice)))
    return notices
  }
  const filtering = filter => onNotice => lib.filterCalls({ ...filter, onNotice })

  test.each([
    [{ code: '4mC' }, 'no read has the code 21839, which `code` names. The reads have A+a, C+76792, C+m.'],
    [{ code: 'h' }, 'Spell the code as the file does: 76792.'],
    [{ code: 'm', strand: '-' }, 'no read has calls of m on the complement of the basecalled strand (-)'],
    [{ region: 'chr1:500-600' }, '`region` left no call. The reads with calls lie in chr1:10-54.'],
    [{ code: 'a', region: 'chr1:0-20' }, 'The reads with calls lie in chr1:50-54.'],
    [{ trimReadEnds: 2 }, '`trimReadEnds` left no call.'],
    [{ minBaseQuality: 21 }, '`minBaseQuality` left no call.'],
    [{ rejectProbabilities: [0, 1] }, '`rejectProbabilities` left no call.'],
  ])('the filter %j warns', async (filter, expected) => {
    expect(await noticesOf(filtering(filter))).toEqual([expect.stringContaining(expected)])
  })

  test('filters that match say nothing, and neither does a lack of modified calls', async () => {
    const filter = { code: '76792', strand: '+', region: 'chr1:0-12', trimReadEnds: 1, minBaseQuality: 20, minMl: 128 }
    expect(await noticesOf(filtering(filter))).toEqual([])
  })

  test('reads without qualities or without SEQ are counted', async () => {
    const more = [...records, unmapped({ mm: 'C+m?,0;', ml: [9] }), unmapped({ seq: '*', mm: 'C+m?,0;', ml: [9] })]
    expect(await noticesOf(filtering({ minBaseQuality: 5 }), more)).toEqual([
      expect.stringContaining('warning: no calls from 1 record with an MM tag but no SEQ'),
      'warning: `minBaseQuality` dropped every call of 1 read without base qualities.',
    ])
  })

  test.each([
    ['windows', lib.windows],
    ['findModified', lib.findModified],
  ])('%s tells of reads with too few calls', async (_, op) => {
    const sliding = win => onNotice => op({ win, step: 1, onNotice })
    const more = [...records, record({ start: 60, seq: 'CCC', mm: 'C+m.;', ml: [] })]
    expect(await noticesOf(sliding(2), more)).toEqual([])
    expect(await noticesOf(sliding(3), more)).toEqual([expect.stringMatching(/^info: no window from 2 reads/)])
    expect(await noticesOf(sliding(4), more)).toEqual([expect.stringMatching(/^warning: .* The most is 3\./)])
  })

  test('a base in skippedBases that has no flagless group gets a warning', async () => {
    const messages = []
    const onNotice = ({ message }) => messages.push(message)
    await toArray(lib.decodeCalls({ skippedBases: 'C:unknown', onNotice })(await readsIn(records)))
    expect(messages).toEqual([expect.stringMatching(/no MM group on C lacks .* There are such groups on A\./)])
  })

  test.each([
    ['read-info --tag h x.sam', 'no read has the code h, which --tag names'],
    ['read-table-hide-mods --seq-region chr1:500-600 x.sam', 'no read has bases aligned to chr1:500-600'],
    ['plot --region chr1:0-99 --group-by RG -o x.svg x.sam', 'No read here has the tag RG. Those drawn have ML, MM.'],
    ['read-info --read-id c x.sam', 'x.sam: all 2 records were skipped: 2 left out by --read-id'],
    ['plot --region chr1:0-99 --mod-threshold 4mC:0.9 -o x.svg x.sam', 'x.sam: no read has the code 21839'],
    ['motif bed ref.fa GATC 1', 'GATC occurs nowhere in ref.fa'],
  ])('%s warns', (line, expected) => {
    const { status, stderr } = modstream(folder({ 'x.sam': samOf({ records }), 'ref.fa': '>chr1\nAAAA\n' }), line)
    expect([status, stderr]).toEqual([0, expect.stringContaining(`warning: ${expected}`)])
  })

  test('MM without ML is named as such, and so is the filter that left a plot no read', () => {
    const cwd = folder({ 'x.sam': samOf({ records: [record({ mm: 'C+m?,0;' })] }) })
    expect(modstream(cwd, 'read-calls x.sam').stderr).toContain('1 of 1 reads have MM without ML')
    expect(modstream(cwd, 'plot --region chr1 --mapq-filter 61 -o x.svg x.sam').stderr).toContain('by --mapq-filter')
  })

  test('a known motif without sites gets a warning that lists the modifications there are', async () => {
    const messages = []
    await lib.evaluateMotifs(lib.pileup({ threshold: 0 })(await readsIn(records.slice(0, 1))), {
      reference: await lib.openFasta(bytes(`>chr1\n${'T'.repeat(10)}ACCG${'T'.repeat(986)}\n`)),
      minCoverage: 1,
      motifs: [
        { sequence: 'CG', offset: 0, code: 'm' },
        { sequence: 'GATC', offset: 1, code: 'a' },
        { sequence: 'CCWGG', offset: 1, code: 'm' },
      ],
      onNotice: ({ message }) => messages.push(message),
    })
    expect(messages).toEqual([
      'The pileup has no site of 6mA with enough coverage. It has 5hmC, 5mC.',
      'The pileup has no site of 5mC at offset 1 of CCWGG with enough coverage.',
    ])
  })
})
