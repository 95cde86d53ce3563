import { describe, expect, test } from 'vitest'
import { binomialTail } from '../../src/ops/variants/binomial.ts'
import { callContig } from '../../src/ops/variants/call.ts'
import { BaseCounts } from '../../src/ops/variants/counts.ts'
import { doubtWarnings } from '../../src/ops/variants/doubt-warnings.ts'
import { changed, vcfKeyOf } from '../fixtures/amplicons.ts'
import { withErrors } from '../fixtures/indel-sweep.ts'
import { seeded } from '../fixtures/random.ts'
import { readsOf } from '../fixtures/run.ts'
import { bytes, reverseComplement, samOf } from '../fixtures/sam.ts'

const LIMITS = { minDepth: 10, minConsensusFrequency: 0.5, minVariantFrequency: 0.2 }
const BASES = seeded(1).bases(700)
const FOREIGN = seeded(2).bases(300)
const [START, END] = [50, 650]
const INSERT_ENDS = new Map([['a', { left: [START], right: [END] }]])

/** A SAM line. A piece is a range of the reference, a gap such as `['D', 5]`, or bases after `M`, `I` or `S`. */
function aligned(start, pieces, { flag = 0, amplicon = '' } = {}) {
  let seq = ''
  let cigar = ''
  for (const [first, second] of pieces) {
    const own = typeof first === 'number' ? BASES.slice(first, second) : first === 'D' ? '' : second
    seq += own
    cigar += first === 'D' ? `${second}D` : `${own.length}${typeof first === 'number' ? 'M' : first}`
  }
  return `r\t${flag}\tchr1\t${start + 1}\t60\t${cigar}\t*\t0\t0\t${seq}\t*${amplicon && `\tan:Z:${amplicon}`}\n`
}

/** `molecules` are so many of these records. */
async function called(molecules) {
  const header = samOf({ contigs: [{ name: 'chr1', length: BASES.length }], records: [] })
  const reads = await readsOf(bytes(header + molecules.flatMap(([, ...lines]) => lines).join('')))
  const counts = new BaseCounts([BASES])
  for (const [times, ...lines] of molecules) {
    const own = reads.splice(0, lines.length)
    for (let i = 0; i < times; i++) counts.add(own)
  }
  const { consensus, variants, doubts } = callContig(counts.contigs[0], LIMITS, INSERT_ENDS)
  const keys = variants.map(({ position, ref, alt }) => `${position + 1} ${ref} ${alt}`)
  return { consensus, variants, keys, warnings: doubtWarnings(new Map([['chr1', doubts]])) }
}

const whole = options => aligned(START, [[START, END]], options)
const inserting = (at, bases) =>
  aligned(START, [
    [START, at],
    ['I', bases],
    [at, END],
  ])
const deleting = (at, size) =>
  aligned(START, [
    [START, at],
    ['D', size],
    [at + size, END],
  ])
const deletion = (at, size) => ({ at, ref: BASES.substr(at, size), alt: '' })
const framed = bases => 'N'.repeat(START) + bases + 'N'.repeat(BASES.length - END)
const otherThan = bases => bases.replace(/./g, base => 'CGTA'['ACGT'.indexOf(base)])
const MASKED = [expect.stringContaining('masked with N')]

describe('a gap that the aligner bridges', () => {
  test.each([20, 72, 150, 300].flatMap(size => ['insertion', 'duplication'].map(kind => [kind, size])))(
    'is one %s of %i bases, however the reads spell and place it',
    async (kind, size) => {
      const random = seeded(size)
      const change = { at: 200, ref: '', alt: kind === 'insertion' ? FOREIGN.slice(0, size) : BASES.substr(200, size) }
      const truth = changed(BASES, [change])
      const molecules = Array.from({ length: 30 }, () => {
        const at = kind === 'insertion' ? 200 : 200 + random.below(size)
        return [1, inserting(at, withErrors(random, truth.substr(at, size), 0.05))]
      })
      expect(await called(molecules)).toMatchObject({
        consensus: framed(changed(BASES, [change], START, END)),
        keys: [vcfKeyOf(BASES, change)],
        variants: [{ depth: 30 }],
        warnings: [],
      })
    },
  )

  test('is a minor allele if few reads have it', async () => {
    const random = seeded(3)
    const change = { at: 200, ref: '', alt: FOREIGN.slice(0, 80) }
    const noisy = Array.from({ length: 15 }, () => [1, inserting(200, withErrors(random, change.alt, 0.04))])
    expect(await called([[35, whole()], ...noisy])).toMatchObject({
      consensus: framed(BASES.slice(START, END)),
      keys: [vcfKeyOf(BASES, change)],
      variants: [{ count: 15, depth: 50 }],
    })
  })

  test('stays apart from another allele of nearly its size', async () => {
    const { keys } = await called([
      [30, deleting(200, 30)],
      [20, deleting(200, 33)],
    ])
    expect(keys.sort()).toEqual([30, 33].map(size => vcfKeyOf(BASES, deletion(200, size))).sort())
  })

  test('keeps its frequency if three of its few reads misread it in the same way', async () => {
    const misread = [
      [3, deleting(200, 10)],
      [2, deleting(198, 8)],
      [1, deleting(202, 11)],
    ]
    expect(await called([[40, whole()], [6, deleting(200, 9)], ...misread])).toMatchObject({
      keys: [vcfKeyOf(BASES, deletion(200, 9))],
      variants: [{ count: 12, depth: 52 }],
    })
  })

  test('is masked if it shares the majority with another allele, and both keep their rows', async () => {
    const { keys, warnings } = await called([
      [15, deleting(200, 30)],
      [15, deleting(200, 60)],
      [10, whole()],
    ])
    expect([keys.length, warnings]).toEqual([2, [expect.stringContaining('no one indel is common enough')]])
  })

  test.each([
    ['misread copies have is dropped', [9, 11], 1],
    ['exact copies have is kept', [10, 10], 2],
  ])('a mismatch at its edge that only its %s', async (_, sizes, rows) => {
    const edge = size =>
      aligned(START, [
        [START, 200],
        ['D', size],
        [200 + size, 213],
        ['M', otherThan(BASES[213])],
        [214, END],
      ])
    const { keys } = await called([
      [20, deleting(200, 10)],
      [5, edge(sizes[0])],
      [5, edge(sizes[1])],
    ])
    expect(keys.length).toBe(rows)
  })

  test('overrules the shorter gap of a mate that ends beside it', async () => {
    const first = aligned(
      START,
      [
        [START, 300],
        ['D', 1],
        [301, 320],
      ],
      { flag: 0x41 },
    )
    const second = aligned(
      200,
      [
        [200, 300],
        ['I', FOREIGN.slice(0, 21)],
        [300, END],
      ],
      { flag: 0x91 },
    )
    const { keys } = await called([[20, first, second]])
    expect(keys).toEqual([vcfKeyOf(BASES, { at: 300, ref: '', alt: FOREIGN.slice(0, 21) })])
  })

  test('is joined again where the aligner split it', async () => {
    const split = aligned(START, [
      [START, 200],
      ['D', 5],
      [210, 212],
      ['D', 5],
      [212, END],
    ])
    expect(
      await called([
        [20, deleting(200, 10)],
        [10, split],
      ]),
    ).toMatchObject({
      keys: [vcfKeyOf(BASES, deletion(200, 10))],
      variants: [{ count: 30 }],
    })
  })
})

describe('where the reads stop fitting the reference', () => {
  /** Chance matches, with a mismatch and a gap among them, after position 400. */
  const leavings = [
    [START, 400],
    ['M', otherThan(BASES[400])],
    [401, 406],
    ['D', 2],
    [408, 415],
  ]

  test('what the aligner leaves before a clip is masked, and not called', async () => {
    const { consensus, keys, warnings } = await called([
      [20, aligned(START, [...leavings, ['S', BASES.slice(600, END)]])],
    ])
    expect([keys, warnings]).toEqual([[], [expect.stringContaining('chr1:398-418')]])
    expect(consensus).toBe(framed(BASES.slice(START, 397).padEnd(END - START, 'N')))
  })

  test('an adapter gives no variant and no warning', async () => {
    const forward = aligned(START, [...leavings, ['S', FOREIGN.slice(0, 30)]])
    const reverse = aligned(
      START,
      [
        [START, 400],
        ['S', FOREIGN.slice(30, 50)],
      ],
      { flag: 0x10 },
    )
    expect(
      await called([
        [10, forward],
        [10, reverse],
      ]),
    ).toMatchObject({ keys: [], warnings: [] })
  })

  test('the reads that bridge it decide', async () => {
    const clipped = aligned(START, [...leavings, ['S', BASES.slice(600, END)]])
    expect(
      await called([
        [30, clipped],
        [12, deleting(400, 185)],
      ]),
    ).toMatchObject({
      consensus: framed(changed(BASES, [deletion(400, 185)], START, END)),
      keys: [vcfKeyOf(BASES, deletion(400, 185))],
      warnings: [],
    })
  })

  test('an insertion that both mates are clipped at is masked', async () => {
    const first = aligned(
      START,
      [
        [START, 300],
        ['S', FOREIGN.slice(0, 40)],
      ],
      { flag: 0x41 },
    )
    const second = aligned(
      300,
      [
        ['S', FOREIGN.slice(-40)],
        [300, END],
      ],
      { flag: 0x91 },
    )
    const { consensus, warnings } = await called([[20, first, second]])
    expect([consensus.slice(296, 304), warnings]).toEqual([`${BASES[296]}NNNNNN${BASES[303]}`, MASKED])
  })

  test('a minority is warned of, and not masked', async () => {
    const clipped = aligned(START, [
      [START, 400],
      ['S', FOREIGN + BASES.slice(400, END)],
    ])
    expect(
      await called([
        [15, clipped],
        [35, whole()],
      ]),
    ).toMatchObject({
      consensus: framed(BASES.slice(START, END)),
      warnings: [expect.stringContaining('A minority')],
    })
  })

  test('a read across the origin counts at both ends, and is no breakpoint', async () => {
    const before = aligned(500, [
      [500, 700],
      ['S', BASES.slice(0, 150)],
    ])
    const after = aligned(
      0,
      [
        ['S', BASES.slice(500)],
        [0, 150],
      ],
      { flag: 0x800 },
    )
    expect(await called([[10, before, after]])).toMatchObject({
      consensus: BASES.slice(0, 150) + 'N'.repeat(350) + BASES.slice(500),
      warnings: [],
    })
  })
})

describe('beside a primer', () => {
  const amplicon = { amplicon: 'a' }
  const oneMore = aligned(
    START,
    [
      ['S', otherThan(BASES[START - 1])],
      [START, END],
    ],
    amplicon,
  )

  test.each([
    ['an insertion of one base', oneMore],
    ['a deletion that leaves no clip', aligned(START + 40, [[START + 40, END]], amplicon)],
  ])('%s is masked', async (_, reads) => {
    const { consensus, warnings } = await called([[20, reads]])
    expect([consensus[START], warnings]).toEqual(['N', MASKED])
  })

  test('a read that is one base too long is overruled by an amplicon that spans the place', async () => {
    expect(
      await called([
        [20, oneMore],
        [10, aligned(20, [[20, 300]])],
      ]),
    ).toMatchObject({ keys: [], warnings: [] })
  })

  test('a substitution is still called', async () => {
    const base = otherThan(BASES[55])
    const reads = aligned(
      START,
      [
        [START, 55],
        ['M', base],
        [56, END],
      ],
      amplicon,
    )
    expect(await called([[20, reads]])).toMatchObject({ keys: [`56 ${BASES[55]} ${base}`], warnings: [] })
  })
})

describe('sequencing errors', () => {
  const run = /(.)\1{3,}/.exec(BASES.slice(100, 600))
  const inRun = 100 + run.index
  const alone = 100 + /(.)(?!\1)(.)(?!\2)./.exec(BASES.slice(100)).index + 1

  /** A read that lacks the base at `lost`, if that is given, and `rate` of its other bases. */
  function noisy(random, rate, lost) {
    const pieces = []
    let from = START
    for (let at = START + 20; at < END - 20; at++) {
      const isSpared = Math.abs(at - inRun) < 10 || Math.abs(at - alone) < 10 || at === from
      if (at !== lost && (isSpared || !random.chance(rate))) continue
      pieces.push([from, at], ['D', 1])
      from = at + 1
    }
    return [1, aligned(START, [...pieces, [from, END]])]
  }

  test.each([
    ['explain 10 of 50 deletions in a homopolymer', 0.02, inRun, 10, false],
    ['do not explain 20 of them', 0.02, inRun, 20, true],
    ['do not explain 10 outside a homopolymer', 0.02, alone, 10, true],
    ['do not explain 10 in accurate reads', 0.001, inRun, 10, true],
  ])('%s', async (_, rate, at, count, isReal) => {
    const random = seeded(5)
    const reads = Array.from({ length: 50 }, (_, i) => noisy(random, rate, i < count ? at : undefined))
    const leftOut = { keys: [], warnings: [expect.stringContaining(`chr1:${at}-${at + 1} is left out`)] }
    expect(await called(reads)).toMatchObject(
      isReal ? { keys: [vcfKeyOf(BASES, deletion(at, 1))], warnings: [] } : leftOut,
    )
  })

  test('have a binomial chance, at any depth', () => {
    expect(binomialTail(8, 10, 0.5)).toBeCloseTo((45 + 10 + 1) / 1024, 12)
    // By symmetry, an odd number of fair trials has a majority of successes half of the time.
    expect(binomialTail(50_001, 100_001, 0.5)).toBeCloseTo(0.5, 6)
  })
})

describe('a second gap near a deletion of 20 bases', () => {
  const twoGaps = (first, second) =>
    aligned(START, [
      [START, 200],
      ['D', first],
      [200 + first, 228],
      ['D', second],
      [228 + second, END],
    ])

  test.each([
    ['is a piece of it if their reads lose 20 bases in all', 12, 1],
    ['is an allele if their reads lose more', 20, 2],
  ])('%s', async (_, first, rows) => {
    const { keys } = await called([
      [35, deleting(200, 20)],
      [15, twoGaps(first, 8)],
    ])
    expect(keys.length).toBe(rows)
  })
})

describe('a mate that ends two bases past a change', () => {
  const lastBases = otherThan(BASES.slice(400, 402))
  const first = aligned(
    START,
    [
      [START, 400],
      ['S', lastBases],
    ],
    { flag: 0x41 },
  )

  test('is masked if the other mate has the reference there, as beside a duplication', async () => {
    const { keys, warnings } = await called([[20, first, aligned(300, [[300, END]], { flag: 0x91 })]])
    expect([keys, warnings]).toEqual([[], [expect.stringContaining('chr1:398-415, which is masked')]])
  })

  test('is no breakpoint if the other mate has the same change', async () => {
    const second = aligned(
      300,
      [
        [300, 400],
        ['M', lastBases],
        [402, END],
      ],
      { flag: 0x91 },
    )
    const { keys, warnings } = await called([[20, first, second]])
    expect([keys.length, warnings]).toEqual([2, []])
  })
})

describe('without primers', () => {
  const onBothStrands = pieces => [
    [10, aligned(START, [...pieces, ['S', FOREIGN.slice(0, 30)]])],
    [10, aligned(START, [...pieces, ['S', FOREIGN.slice(30, 50)]], { flag: 0x10 })],
  ]

  test('a deletion that is aligned across just before the adapters is warned of', async () => {
    const { keys, warnings } = await called(
      onBothStrands([
        [START, 638],
        ['D', 2],
        [640, END],
      ]),
    )
    expect([keys, warnings]).toEqual([[], [expect.stringMatching(/The last bases .* chr1:639-64\d/)]])
  })

  test('so is one that is clipped', async () => {
    const reads = [0, 0x10].map(flag => {
      const adapter = FOREIGN.substr(flag, 15)
      return [
        10,
        aligned(
          START,
          [
            [START, 600],
            ['S', BASES.slice(642, END) + adapter],
          ],
          { flag },
        ),
      ]
    })
    expect((await called(reads)).warnings).toEqual([expect.stringMatching(/The last bases .* chr1:601-614/)])
  })

  test('a barcode that both strands have at both ends is not', async () => {
    const barcode = FOREIGN.slice(0, 24)
    const pieces = [
      ['S', barcode],
      [START, END],
      ['S', reverseComplement(barcode)],
    ]
    const reads = [0, 0x10].map(flag => [10, aligned(START, pieces, { flag })])
    expect((await called(reads)).warnings).toEqual([])
  })
})
