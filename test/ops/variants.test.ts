import { describe, expect, test } from 'vitest'
import { readGenbank } from '../../src/io/genbank.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { openSource } from '../../src/io/source/open.ts'
import { callContig } from '../../src/ops/variants/call.ts'
import { BaseCounts } from '../../src/ops/variants/counts.ts'
import { effectsOf } from '../../src/ops/variants/effects.ts'
import { readsOf } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf } from '../fixtures/sam.ts'

const BASES = 'GATCCTAAAACGTGCATGCC'
const LIMITS = { minDepth: 10, minConsensusFrequency: 0.5, minVariantFrequency: 0.2 }
const withBase = (at, base) => BASES.slice(0, at) + base + BASES.slice(at + 1)

/** `molecules` are so many of these records. */
async function called(molecules, limits) {
  const counts = new BaseCounts([BASES])
  for (const [times, ...records] of molecules) {
    const reads = await readsOf(
      bytes(samOf({ contigs: [{ name: 'chr1', length: BASES.length }], records: records.map(record) })),
    )
    for (let i = 0; i < times; i++) counts.add(reads)
  }
  const { consensus, variants } = callContig(counts.contigs[0], { ...LIMITS, ...limits })
  return [
    consensus,
    ...variants.map(({ position, ref, alt, count, depth }) => `${position + 1} ${ref}>${alt} ${count}/${depth}`),
  ]
}

test('a base that an IUPAC letter of the reference stands for is no variant', async () => {
  const counts = new BaseCounts(['GRTYCT'])
  const reads = await readsOf(
    bytes(samOf({ contigs: [{ name: 'chr1', length: 6 }], records: [record({ seq: 'GATACT' })] })),
  )
  for (let i = 0; i < 10; i++) counts.add(reads)
  const { consensus, variants } = callContig(counts.contigs[0], LIMITS)
  expect([consensus, variants]).toMatchObject(['GATACT', [{ position: 3, ref: 'N', alt: 'A', refCount: 0, count: 10 }]])
})

describe('calling', () => {
  const [plain, other] = [{ seq: BASES }, { seq: withBase(2, 'G') }]
  const deleted = { seq: withBase(9, ''), cigar: '9M1D10M' }
  const mate = (seq, quality) => ({ seq, qual: quality.repeat(seq.length), flag: 1 })

  test.each([
    [
      'too little depth is N',
      [
        [9, other],
        [1, { seq: 'GATCC' }],
      ],
      [`GAGCC${'N'.repeat(15)}`, '3 T>G 9/10'],
    ],
    [
      'a minor allele is in the VCF alone',
      [
        [8, plain],
        [2, other],
      ],
      [BASES, '3 T>G 2/10'],
    ],
    [
      'a tie is an IUPAC letter',
      [
        [5, plain],
        [5, other],
      ],
      [withBase(2, 'K'), '3 T>G 5/10'],
    ],
    [
      'a deletion is left-aligned',
      [
        [3, plain],
        [7, deleted],
      ],
      [deleted.seq, '6 TA>T 7/10'],
    ],
    ['so is an insertion', [[10, { seq: withBase(9, 'AA'), cigar: '10M1I10M' }]], [withBase(9, 'AA'), '6 T>TA 10/10']],
    [
      'reads that end in the repeat have no say',
      [
        [30, { seq: BASES.slice(0, 9) }],
        [10, deleted],
      ],
      [deleted.seq, '6 TA>T 10/10'],
    ],
    ['overlapping mates count once', [[9, mate(BASES, 'I'), mate(BASES, 'I')]], ['N'.repeat(20)]],
    [
      'and so does their indel',
      [
        [4, deleted, deleted],
        [6, plain],
      ],
      [BASES, '6 TA>T 4/10'],
    ],
    [
      'a mate that ends in the repeat does not overrule the other',
      [[10, { seq: BASES.slice(0, 9) }, deleted]],
      [deleted.seq, '6 TA>T 10/10'],
    ],
    [
      'nor do reads that end just past it',
      [
        [30, { seq: BASES.slice(0, 12) }],
        [10, deleted],
      ],
      [deleted.seq, '6 TA>T 10/10'],
    ],
    ['the surer mate decides', [[10, mate(BASES, '+'), mate(other.seq, 'I')]], [other.seq, '3 T>G 10/10']],
    ['secondary records do not count', [[10, plain, { ...other, flag: 256, qual: 'I'.repeat(20) }]], [BASES]],
  ])('%s', async (_, molecules, wanted) => expect(await called(molecules)).toEqual(wanted))

  test('a higher frequency takes in more bases', async () => {
    expect(
      await called(
        [
          [7, plain],
          [3, other],
        ],
        { minConsensusFrequency: 0.8 },
      ),
    ).toEqual([withBase(2, 'K'), '3 T>G 3/10'])
  })

  test('the misread copies of a long insertion count for it', async () => {
    const inserted = text => ({ seq: withBase(12, `T${text}`), cigar: `13M${text.length}I7M` })
    const misread = ['CCAGAC', 'CCAAC', 'CTAAAC', 'CCAAACC'].map(text => [1, inserted(text)])
    expect(await called([[4, inserted('CCAAAC')], ...misread, [2, plain]])).toEqual([
      inserted('CCAAAC').seq,
      '13 T>TCCAAAC 8/10',
    ])
  })
})

describe('effects', async () => {
  // M K G H V S *, on each strand; the second has an intron after its fifth base.
  const gene = 'ATGAAAGGGCATGTCTCTTAA'
  const bases = `CC${gene}CC${reverseComplement(`${gene.slice(0, 5)}GTAG${gene.slice(5)}`)}CC`
  const text = `LOCUS       x  ${bases.length} bp  DNA
VERSION     x.1
FEATURES             Location/Qualifiers
     gene            3..23
     CDS             3..23
                     /note="two lines, of which the
                     CDS 1..2 is text"
                     /gene="fwd"
     CDS             complement(join(26..41,
                     46..50))
                     /locus_tag="rev"
ORIGIN
        1 ${bases.toLowerCase()}
//
`
  const read = async content => readGenbank(await openSource(bytes(content), nodeRuntime, {}), nodeRuntime)
  const [{ coding, names, sequence }] = await read(text)
  const variantOf = key => {
    const [position, ref, alt] = key.split(' ')
    expect(bases.substr(position - 1, ref.length)).toBe(ref)
    return { position: position - 1, ref, alt, inConsensus: true }
  }

  test('the record is read', async () => {
    expect([names, sequence, coding.length]).toEqual([['x.1', 'x'], bases, 2])
    await expect(read(text.slice(0, -10))).rejects.toThrow('ends inside a record')
    await expect(read('>x\nACGT\n')).rejects.toThrow('does not start a GenBank record')
  })

  test.each([
    [['1 C T'], ['']],
    [['8 A G'], ['fwd K2K synonymous_variant']],
    [['6 A T'], ['fwd K2* stop_gained']],
    [['3 A C'], ['fwd M1L start_lost']],
    [['9 G A', '10 G A'], Array(2).fill('fwd G3K missense_variant')],
    [['10 GGCATGT G'], ['fwd H4_V5del inframe_deletion']],
    [['11 G GCCC'], ['fwd G3_H4insP inframe_insertion']],
    [['12 CA C'], ['fwd H4fs frameshift_variant']],
    [['8 AG A', '13 A AT'], Array(2).fill('fwd H4I missense_variant')],
    [['1 CCAT C'], ['fwd . coding_sequence_variant']],
    [['41 T G'], ['rev K2N missense_variant']],
    [['43 T G'], ['']],
    [['34 CATG C'], ['rev H4del inframe_deletion']],
  ])('%s', (keys, wanted) => {
    const effects = effectsOf(keys.map(variantOf), coding, bases)
    expect(effects.map(each => each.map(({ gene: name, change, kind }) => `${name} ${change} ${kind}`).join())).toEqual(
      wanted,
    )
  })
})
