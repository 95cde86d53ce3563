// Whatever makes a result other than the user would think gets a warning, and its advice works.
import { describe, expect, test } from 'vitest'
import { extractFull, openBam, openFasta, pileup, summary } from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, pile, toArray } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf } from '../fixtures/sam.ts'

const readsOf = async records => (await openBam(bytes(samOf({ records })))).reads()

describe('flagless groups', () => {
  /** `mlAt` gives the ML of a base that the caller lists, from the read as sequenced. */
  function callerOutput(groups) {
    const random = seeded(5)
    return Array.from({ length: 60 }, (_, i) => {
      const read = random.bases(600)
      const ml = []
      const texts = groups.map(([head, mlAt]) => {
        let text = head
        let skipped = 0
        for (let at = 0; at < read.length; at++) {
          if (read[at] !== head[0]) continue
          const value = mlAt(read, at, random)
          if (value === undefined) skipped++
          else {
            text += `,${skipped}`
            ml.push(value)
            skipped = 0
          }
        }
        return `${text};`
      })
      const seq = i % 2 ? reverseComplement(read) : read
      return record({ name: `r${i}`, flag: 16 * (i % 2), seq, mm: texts.join(''), ml })
    })
  }
  const eitherWay = random => random.pick([5, 250, 250, 250])
  const inMotif = (motif, offset) => (read, at, random) =>
    at >= offset && new RegExp(`^${motif}`).test(read.slice(at - offset, at + 6)) ? eitherWay(random) : undefined
  const modifiedOnly = (_, __, random) => (random.chance(0.2) ? 250 : undefined)
  const FIBER_SEQ = [
    ['C+m', inMotif('CG', 0)],
    ['A+a', modifiedOnly],
    ['T-a', modifiedOnly],
  ]
  const adviceOf = ({ warnings }) => warnings.map(warning => /skippedBases: \{ (.*) \}/.exec(warning)?.[1])

  test.each([
    ['CpG only', [['C+m', inMotif('CG', 0)]], ["C: 'unknown'"]],
    ['CpG on the other strand', [['G-m', inMotif('CG', 1)]], ["C: 'unknown'"]],
    ['CpG and GpC', [['C+m', inMotif('(.CG|GC)', 1)]], ["C: 'unknown'"]],
    ['GATC', [['A+a', inMotif('GAT', 1)]], ["A: 'unknown'"]],
    ['Fiber-seq', FIBER_SEQ, ["C: 'unknown'"]],
    ['every base listed', [['C+m', (_, __, random) => eitherWay(random)]], []],
    ['all contexts, sure calls left out', [['C+m', (_, __, r) => (r.chance(0.3) ? eitherWay(r) : undefined)]], []],
    ['only modified CpGs listed', [['C+m', (read, at) => (read[at + 1] === 'G' ? 250 : undefined)]], []],
    ['flagged', [['C+m.', inMotif('CG', 0)]], []],
  ])('get advice only from a motif caller: %s', async (_, groups, advice) => {
    expect(adviceOf(await pile(callerOutput(groups)))).toEqual(advice)
  })

  test('following the advice gives the planted level of both bases', async () => {
    const levels = async skippedBases => {
      const { rows } = await summary(await readsOf(callerOutput(FIBER_SEQ)), { threshold: 0.7, skippedBases })
      return rows.filter(row => row.code !== '-').map(row => Math.round(20 * row.pass_frac) / 20)
    }
    expect(await levels(undefined)).toEqual([0.2, 0.2])
    expect(await levels({ C: 'unknown' })).toEqual([0.2, 0.75])
    expect(await levels('C:unknown')).toEqual([0.2, 0.75])
    expect(await levels({ default: 'unknown', A: 'unmodified' })).toEqual([0.2, 0.75])
    expect((await pile(callerOutput(FIBER_SEQ), { skippedBases: { C: 'unknown' } })).warnings).toEqual([])
  })

  test('taking all as unknown is warned of where that makes a level 100%', async () => {
    expect(adviceOf(await pile(callerOutput(FIBER_SEQ), { skippedBases: 'unknown' }))).toEqual(["A: 'unmodified'"])
  })

  test('the command names the flag, and takes it', () => {
    const input = samOf({ records: callerOutput(FIBER_SEQ) })
    const [flag] = /--skipped-bases C:unknown/.exec(modstream('.', 'summary --threshold 0.7 -', { input }).stderr)
    const { stdout, stderr } = modstream('.', `summary --threshold 0.7 ${flag} -`, { input })
    expect(stdout).toMatch(/A\ta\t\d+\t0\.[12].*C\tm\t\d+\t0\.7/s)
    expect(stderr).not.toContain('warning')
  })
})

describe('calls that cannot be used are counted', () => {
  async function reportOf(records) {
    const reports = []
    await toArray(extractFull({ onReport: report => reports.push(report) })(await readsOf(records)))
    expect((await pile(records)).report).toMatchObject({ ...reports[0], thresholds: expect.anything() })
    return reports[0]
  }

  test('MM without ML has its own reason, unless it lists nothing', async () => {
    const records = [record({ mm: 'C+m?,0;' }), record({ mm: 'C+m?,0;', ml: [1, 2] }), record({ mm: 'C+m.;' })]
    expect((await reportOf(records)).invalidTags).toEqual({ withoutMl: 1, mlLength: 1 })
  })

  test('calls on bases that are not A, C, G or T', async () => {
    const records = [0, 16].map(flag => record({ flag, seq: 'ANCRT', mm: 'N+n?,0,0,1;', ml: [200, 200, 200] }))
    expect((await reportOf(records)).callsOnAmbiguousBases).toBe(4)
  })
})

const BASES = 'TTCGTTACGTT'
const fasta = `>chr1\n${BASES}\n`
const contigs = [{ name: 'chr1', length: BASES.length }]
const bothStrands = [0, 16].map(flag =>
  record({ flag, seq: BASES, mm: 'C+hm?,0,0;', ml: [0, 250, 0, 250], tags: ['HP:i:1'] }),
)
const pileWith = async options => pile(bothStrands, { reference: await openFasta(bytes(fasta)), ...options }, contigs)

test.each([
  [{ modifiedBases: ['5mC', '6mA'] }, /no read has 6mA .* There are 5hmC .* 5mC/],
  [{ modifiedBases: ['A:m'] }, /no read has 5mC \(A:m\)/],
  [{ modifiedBases: ['T'] }, /no read has calls on T/],
  [{ motifs: [{ sequence: 'TAC', offset: 1 }] }, /no read has calls on A, the base of the motif TAC,1.* on C/],
  [{ threshold: { A: 0.8, default: 0.7 } }, /no read has calls on A, so its threshold did nothing.* on C/],
  [{ modThresholds: { a: 0.8 } }, /no read has the code a.* h, m/],
  [{ ignore: 'f' }, /no read has the code f/],
  [{ renameCodes: { Z: 'm' } }, /no read has the code Z/],
  [{ skippedBases: { C: 'unknown' } }, /no MM group on C lacks/],
  [{ partitionTags: ['HP', 'PS'] }, /no read has the tag PS.* HP/],
  [{ partitionTags: ['PS'] }, /no read has a value of the tag .* PS/],
  [{ excludeBed: [{ contig: '1', start: 0, end: 5 }] }, /no contig "1".* exclude nothing/],
])('an option that matches nothing is warned of: %j', async (options, warning) => {
  expect((await pileWith(options)).warnings).toEqual([expect.stringMatching(warning)])
})

test('a bare base stands for all its codes', async () => {
  const labelsOf = async options =>
    (await pileWith({ cpg: true, combineStrands: true, ...options })).sites.map(s => s.label)
  expect(await labelsOf({ modifiedBases: ['C'] })).toEqual(['h', 'm', 'h', 'm'])
  expect(await labelsOf({ modifiedBases: ['C'], combineMods: true })).toEqual(['C', 'C'])
})

test.each([
  [{ includeBed: [{ contig: 'chr1', start: 2, end: 3 }] }, 1],
  [{ includeBed: [{ contig: 'chr1', start: 3, end: 4 }] }, 1],
  [{ includeBed: [{ contig: 'chr1', start: 2, end: 4, strand: '+' }] }, 1],
  [{ excludeBed: [{ contig: 'chr1', start: 3, end: 11 }] }, 1],
  [{ includeBed: [{ contig: 'chr1', start: 2, end: 4 }] }, 2],
])('intervals that halve a combined site are warned of: %j', async (options, valid) => {
  const { sites, warnings } = await pileWith({ cpg: true, combineStrands: true, ...options })
  expect(sites.map(site => [site.start, site.valid])).toEqual([
    [2, valid],
    [2, valid],
  ])
  expect(warnings).toEqual(valid === 2 ? [] : [expect.stringContaining('only one strand')])
})

test.each([
  ['summary -f 1', /left out by -f \(--require-flags\)\. Here -f .* not modkit's --sampling-frac/],
  ['pileup --min-mapq 61 --min-seq-len 5', /2 left out by --mapq-filter\.$/m],
  ['read-info -f 16 -F 16', /left out by -F \(--exclude-flags\) and -f \(--require-flags\)\.$/m],
  ['view --read-id nobody', /left out by --read-id/],
])('when no record is left, the warning names the filter: %s', (line, warning) => {
  const cwd = folder({ 'x.sam': samOf({ contigs, records: bothStrands }) })
  expect(modstream(cwd, `${line} x.sam`).stderr).toMatch(warning)
})

test.each([
  [{ cpg: true }, /`reference`/],
  [{ combineStrands: true }, /`cpg` or `motifs`/],
  [{ mask: true }, /`mask`/],
  [{ invertEdgeFilter: true }, /`edgeFilter`/],
  [{ threshold: { m: 0.8 } }, /`modThresholds`/],
  [{ phased: true, partitionTags: ['HP'] }, /`phased` and `partitionTags`/],
])('the library names its own options: %j', (options, names) => {
  expect(() => pileup(options)).toThrow(names)
  expect(() => pileup(options)).not.toThrow(/--|BAM/)
})

test.each([
  ['NNNN', [expect.stringContaining('no passing call lies on a wanted site of CG')]],
  ['ACGT', []],
])('a motif pileup on the reference %s says why, if it has no rows', async (bases, expected) => {
  const reference = await openFasta(bytes(`>chr1\n${bases.repeat(250)}\n`))
  const { warnings } = await pile([record({ seq: 'ACGT', mm: 'C+m?,0;', ml: [255] })], { reference, cpg: true })
  expect(warnings).toEqual(expected)
})
