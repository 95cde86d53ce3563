import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import {
  completeAmplicons,
  downsampleAmplicons,
  modifications,
  openFasta,
  pipe,
  readFastq,
  readPrimers,
  screenReads,
  trimPrimers,
} from '../../src/node.ts'
import { Finder } from '../../src/ops/amplicons/finder.ts'
import { bedOf, fastqOf, moleculeOf, tilesOf } from '../fixtures/amplicons.ts'
import { LETTERS } from '../fixtures/bacterium.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { readsOf, toArray } from '../fixtures/run.ts'
import { bytes, fastaOf, reverseComplement, samOf } from '../fixtures/sam.ts'

const random = seeded(7)
const bases = random.bases(3000)
const tiles = tilesOf(random, bases.length)
const reference = await openFasta(
  bytes(
    fastaOf([
      { name: 'v', bases },
      { name: 'w', bases: bases.slice(0, 200) + random.bases(500) },
    ]),
  ),
)
const schemeOf = bed => readPrimers(bytes(bed), { reference })
const amplicons = await schemeOf(bedOf('v', tiles))
const fastq = (...reads) => bytes(reads.map((seq, i) => fastqOf(`r${i}`, seq)).join(''))
const trimmed = async (reads, options) =>
  (await toArray(pipe(reads, completeAmplicons({ amplicons, ...options }), trimPrimers()))).map(read => [
    read.tag('an'),
    read.sequence,
  ])
const insert = ({ left, right }) => bases.slice(left[1], right[0])
const whole = tile => moleculeOf(bases, tile, [])

describe('the primer search', () => {
  /** The fewest edits between the pattern and any part of the text, or else the whole text. */
  function distance(pattern, text, anywhere) {
    let row = Array.from({ length: text.length + 1 }, (_, j) => (anywhere ? 0 : j))
    for (const [i, letter] of [...pattern].entries()) {
      const next = [i + 1]
      for (const [j, base] of [...text].entries())
        next.push(Math.min(row[j] + Number(!(LETTERS[letter] ?? letter).includes(base)), row[j + 1] + 1, next[j] + 1))
      row = next
    }
    return anywhere ? Math.min(...row) : row.at(-1)
  }

  test.each([0, 1, 2, 3, 5])('finds what a full table of edits finds, within %i', edits => {
    const own = seeded(edits)
    let found = 0
    for (let round = 0; round < 150; round++) {
      const patterns = Array.from({ length: 4 }, () =>
        own.bases(own.between(15, 45), own.pick(['ACGT', 'AACCGGTTRYN', 'ACGTACGTACGTB'])),
      )
      let copy = own.pick(patterns).replace(/[^ACGT]/g, letter => own.pick(LETTERS[letter]))
      for (let left = own.below(edits + 2); left > 0; left--) {
        const at = own.below(copy.length)
        copy = copy.slice(0, at) + own.pick(['', ...'ACGTN']) + copy.slice(at + own.below(2))
      }
      const text = own.bases(own.pick([0, 40])) + copy + own.bases(own.pick([0, 40]))
      const hits = new Finder(patterns.map(bytes), edits).find(bytes(text))
      const best = patterns.map((_, i) =>
        Math.min(...hits.filter(({ pattern }) => pattern === i).map(hit => hit.edits)),
      )
      expect(best).toEqual(
        patterns.map(pattern => distance(pattern, text, true)).map(least => (least <= edits ? least : Infinity)),
      )
      for (const hit of hits)
        expect(distance(patterns[hit.pattern], text.slice(hit.start, hit.end), false)).toBe(hit.edits)
      found += hits.length
    }
    expect(found).toBeGreaterThan(60)
  })
})

describe('complete amplicons', () => {
  const [, tile, next] = tiles
  const wrong = (text, at) => text.slice(0, at) + (text[at] === 'A' ? 'C' : 'A') + text.slice(at + 1)

  test.each([
    ['with adapters', `GGTTAACC${whole(tile)}TTGGA`, insert(tile)],
    ['on the other strand', reverseComplement(whole(tile)), reverseComplement(insert(tile))],
    ["with an error in the primer's last base", wrong(whole(tile), tile.left[1] - tile.left[0] - 1), insert(tile)],
    ['with two edits', wrong(whole(tile), 4).replace(/(?<=^.{12})./, ''), insert(tile)],
    ['twice in a row', whole(tile) + whole(tile), insert(tile)],
    ['joined to a worse one', wrong(whole(next), 5) + whole(tile), insert(tile)],
    ['with three edits', [4, 9, 14].reduce(wrong, whole(tile))],
    ['with one primer', whole(tile).slice(0, -15)],
    [
      'with the primers of two amplicons',
      bases.slice(tile.left[0], tile.left[1] + 40) + bases.slice(next.right[0] - 40, next.right[1]),
    ],
  ])('a read %s', async (_, read, wanted) => {
    expect(await trimmed(readFastq(fastq(read)))).toEqual(wanted ? [[tile.name, wanted]] : [])
  })

  test('the lengths are those of the insert', async () => {
    const { length } = insert(tile)
    const kept = async limits => (await trimmed(readFastq(fastq(whole(tile))), limits)).length
    expect(
      await Promise.all(
        [{ minLength: length, maxLength: length }, { minLength: length + 1 }, { maxLength: length - 1 }].map(kept),
      ),
    ).toEqual([1, 0, 0])
  })

  test('alternates, degenerate primers, and segments that share a primer', async () => {
    const stated = `R${bases.slice(401, 410)}N${bases.slice(411, 422)}`.replace(
      'R',
      'AG'.includes(bases[400]) ? 'R' : 'Y',
    )
    const own = await schemeOf(
      `v 10 32 a_LEFT 1 +\nv 50 72 a-2_LEFT 1 +\nv 150 172 a_RIGHT_alt1 1 -\nw 10 32 b_LEFT 1 +\nw 300 322 b_RIGHT 1 -\nv 400 422 c_LEFT 1 + ${stated}\nv 600 622 c_RIGHT 1 -\n`,
    )
    const w = await reference.sequence('w', 0, 700)
    const reads = [
      bases.slice(10, 172),
      bases.slice(50, 172),
      `${w.slice(10, 100)}${w.slice(200, 322)}`,
      wrong(bases.slice(400, 622), 10),
    ]
    expect(await trimmed(readFastq(fastq(...reads)), { amplicons: own, maxMismatch: 0 })).toEqual([
      ['a', bases.slice(32, 150)],
      ['a', bases.slice(72, 150)],
      ['b', w.slice(32, 100) + w.slice(200, 300)],
      ['c', bases.slice(422, 600)],
    ])
  })

  test('of alternates that overlap, the longer is cut off', async () => {
    const own = {
      amplicons: await schemeOf('v 10 32 a_LEFT\nv 10 36 a_LEFT_alt\nv 150 172 a_RIGHT\nv 147 172 a_RIGHT_alt\n'),
    }
    const [first, second] = [bases.slice(10, 172), reverseComplement(bases.slice(10, 172))].map(strand => fastq(strand))
    expect(await trimmed(readFastq(first), own)).toEqual([['a', bases.slice(36, 147)]])
    expect(await trimmed(readFastq(first, { mates: second }), own)).toEqual(
      [bases.slice(36, 147), reverseComplement(bases.slice(36, 147))].map(seq => ['a', seq]),
    )
  })

  test('mates keep no base of either primer, however far they read', async () => {
    const [molecule, primers] = [whole(tile), [tile.left, tile.right].map(([start, end]) => end - start)]
    for (let length = molecule.length - 40; length <= molecule.length + 10; length++) {
      const [first, second] = [molecule, reverseComplement(molecule)].map(strand =>
        fastq(`${strand}AGATCGGAAGAG`.slice(0, length)),
      )
      const wanted = [insert(tile), reverseComplement(insert(tile))].map((strand, i) => [
        tile.name,
        strand.slice(0, length - primers[i]),
      ])
      expect(await trimmed(readFastq(first, { mates: second }))).toEqual(wanted)
    }
    expect(
      await trimmed(
        readFastq(fastq(molecule.slice(0, 90)), { mates: fastq(reverseComplement(whole(next)).slice(0, 90)) }),
      ),
    ).toEqual([])
  })

  test('trimming keeps each quality and each call on its base', async () => {
    const { contigs, records } = randomGenome(3, { reads: 150, readLength: 600, messy: false, models: MODELS })
    let calls = 0
    const withQualities = records.map(r => ({
      ...r,
      seq: r.seq.replace(/[^ACGT]/g, 'N'),
      qual: random.bases(r.seq.length, '+5?I'),
    }))
    for (const read of await readsOf(bytes(samOf({ contigs, records: withQualities })))) {
      const seq = read.reverse ? reverseComplement(read.sequence) : read.sequence
      const [left, right] = [seq.slice(5, 30), reverseComplement(seq.slice(-32, -7))]
      if (seq.length < 100 || /[^ACGT]/.test(left + right)) continue
      const own = [
        {
          name: 'x',
          contig: 'v',
          left: [{ start: 0, end: 25, sequence: left }],
          right: [{ start: 90, end: 115, sequence: right }],
        },
      ]
      const [cut] = await toArray(pipe([read], completeAmplicons({ amplicons: own, maxMismatch: 0 }), trimPrimers()))
      const callsOf = (each, shift) =>
        modifications(each).map(({ code, strand, mode, positions, ml }) => [
          `${code}${strand}${mode}`,
          Array.from(positions, (at, i) => [(each.reverse ? each.length - 1 - at : at) - shift, ml[i]])
            .filter(([at]) => at >= 0 && at < cut.length)
            .sort(([a], [b]) => a - b),
        ])
      const qualities = read.reverse ? read.qualities.toReversed() : read.qualities
      expect([cut.sequence, [...cut.qualities], cut.tag('MN'), callsOf(cut, 0)]).toEqual([
        seq.slice(30, -32),
        [...qualities.slice(30, -32)],
        seq.length - 62,
        callsOf(read, 30),
      ])
      calls += cut.tag('ML').length
    }
    expect(calls).toBeGreaterThan(2000)
  })

  test('trimming alone is refused', () =>
    expect(toArray(trimPrimers()(readFastq(fastq(whole(tile)))))).rejects.toThrow('completeAmplicons'))
})

test('downsampling keeps so many of each amplicon, by the seed and not by the order', async () => {
  const records = tiles
    .slice(0, 3)
    .flatMap((tile, i) => Array.from({ length: [200, 11, 4][i] }, (_, n) => fastqOf(`${tile.name}.${n}`, whole(tile))))
  const kept = async (order, seed) =>
    (
      await toArray(
        pipe(
          readFastq(bytes(order.join(''))),
          completeAmplicons({ amplicons }),
          downsampleAmplicons({ reads: 10, seed }),
        ),
      )
    ).map(({ name }) => name)
  const names = await kept(records, 5)
  expect(tiles.slice(0, 3).map(({ name }) => names.filter(each => each.startsWith(name)).length)).toEqual([10, 10, 4])
  expect(await kept(records.toReversed(), 5)).toEqual(names)
  expect(await kept(records, 6)).not.toEqual(names)
})

test('a pair passes the screen only as a whole, and is joined by name', async () => {
  const first = fastqOf('a/1', 'ACGT') + fastqOf('b/1', 'ACGT') + fastqOf('c/1', 'ACGT') + fastqOf('alone/1', 'ACGT')
  const second = fastqOf('c/2', 'ACGTA') + fastqOf('b/2', 'ACGT', '4') + fastqOf('a/2', 'ACG')
  const reads = await toArray(
    pipe(readFastq(bytes(first), { mates: bytes(second) }), screenReads({ minLength: 4, minQuality: 20 })),
  )
  expect(reads.map(({ name, flag }) => `${name} ${flag}`)).toEqual(['c 69', 'c 133', 'alone 69'])
})

describe('FASTQ', () => {
  test('may be gzipped, with CRLF, and has its SAM tags read', async () => {
    const text =
      '@a runid=1 x:y\r\nacgu\r\n+a\r\n@I+!\r\n\r\n@b\tMM:Z:C+m?,0;\tML:B:C,200\tco:Z:two words\r\nAC\r\n+\r\nII'
    const [a, b] = await toArray(readFastq(gzipSync(text)))
    expect([a.name, a.sequence, [...a.qualities], b.tag('co'), [...modifications(b)[0].ml]]).toEqual([
      'a',
      'ACGT',
      [31, 40, 10, 0],
      'two words',
      [200],
    ])
  })

  test.each([
    ['@a\nACGT\n+\nIII\n', /line 4: "a" has 4 bases, but 3/],
    ['@a\nACGT\n+\n', /ends inside a record/],
    ['>a\nACGT\n', /this is FASTA/],
    ['@a\nAC\nII\n@b\n', /line 3/],
    ['@a\nAC7T\n+\nIIII\n', /no base/],
    [gzipSync(fastqOf('a', 'ACGT'.repeat(99))).subarray(0, -9), /gzip|cut|ends/],
  ])('is refused: %#', (text, said) =>
    expect(toArray(readFastq(typeof text === 'string' ? bytes(text) : text))).rejects.toThrow(said),
  )
})

describe('a primer BED', () => {
  test('gives the sequences, keeps numbered amplicons apart, and turns a reversed interval', async () => {
    const scheme = await schemeOf(
      'v\t500\t520\tamp-2_LEFT\nv\t720\t700\tamp-2_RIGHT\nv\t10\t30\tamp-1_LEFT\nv\t200\t220\tamp-1_RIGHT\n',
    )
    expect(scheme.map(({ name, left, right }) => [name, left[0].sequence, right[0].sequence])).toEqual([
      ['amp-1', bases.slice(10, 30), reverseComplement(bases.slice(200, 220))],
      ['amp-2', bases.slice(500, 520), reverseComplement(bases.slice(700, 720))],
    ])
  })

  test.each([
    [
      'v 10 30 a_F 1 +\nx 10 30 a_RIGHT 1 -\nv 10 10 b_LEFT 1 +\nv 3010 3030 b_RIGHT 1 -',
      /4 problems.*line 1: the name "a_F" has neither.*line 2: the reference has no "x".*line 3.*has 0.*line 4: it starts at 3010/s,
    ],
    ['v 10 30 a_LEFT', /"a" has no _RIGHT primer/],
    ['v 10 30 a_LEFT\nw 100 130 a_RIGHT', /line 2: "a" is on both/],
    ['v 100 130 a_LEFT 1 -\nv 10 30 a_RIGHT 1 +', /Swap their names/],
    [
      `v 10 30 a_LEFT 1 + ${'ACGT'.repeat(5)}\nv 100 120 a_RIGHT 1 - ${'GGTA'.repeat(5)}`,
      /2 of 2 primer sites.*lines 1, 2/,
    ],
    ['v 10 30', /line 1.*no name/],
    ['# nothing', /no primers/],
  ])('is refused: %#', (bed, said) => expect(schemeOf(bed)).rejects.toThrow(said))
})
