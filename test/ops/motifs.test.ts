import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { evaluateMotifs, openBam, openFasta, pileup, pipe, searchMotifs } from '../../src/node.ts'
import { BASE_OF, bacterium, LETTERS, motifOf, plantedPileup, sitesOf, textOf } from '../fixtures/bacterium.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf } from '../fixtures/sam.ts'

const MIN_SITES = 40

function search(random, bases, motifs, noise, flags = '') {
  const contigs = [{ name: 'chr', bases }]
  const cwd = folder({ 'ref.fa': fastaOf(contigs), 'p.bed': plantedPileup(random, contigs, motifs, noise) })
  const { status, stdout, stderr } = modstream(cwd, `motif search --min-sites ${MIN_SITES} ${flags} ref.fa p.bed`)
  expect(status, stderr).toBe(0)
  return { found: rowsOf(stdout).map(textOf).sort(), stderr }
}

const put = (text, at, letter) => text.slice(0, at) + letter + text.slice(at + 1)

/** Each gives letters, of which one then becomes the modified base. */
const SHAPES = {
  plain: random => random.bases(random.between(4, 6)),
  degenerate: random => [0, 1].reduce(text => put(text, random.below(6), random.pick('RYSWKMBDHV')), random.bases(6)),
  bipartite: random =>
    random.bases(3) + 'N'.repeat(random.between(5, 7)) + put(random.bases(3), 1, random.pick('ACGTRY')),
}

function shaped(random, shape) {
  const [code, letters] = [random.pick(Object.keys(BASE_OF)), SHAPES[shape](random)]
  const offset = random.pick([...letters].flatMap((letter, at) => (LETTERS[letter] ? [] : [at])))
  return { code, sequence: put(letters, offset, BASE_OF[code]), offset }
}

/** It has the other's modified base and its neighbours on one side, and goes on past its end. So they share sites. */
function overlapping(random, { code, sequence, offset }) {
  const [head, tail] = [sequence.slice(0, offset + 1), sequence.slice(offset)]
  const more = kept => `${random.pick(['', 'N'])}${random.bases(Math.max(2, 5 - kept.length))}`
  const before = [...more(head)].reverse().join('')
  return head.length < tail.length
    ? { code, sequence: before + head, offset: before.length + offset }
    : { code, sequence: tail + more(tail), offset: 0 }
}

function randomMotifs(random, bases) {
  const motifs = []
  for (const shape of ['plain', 'overlapping', 'degenerate', 'bipartite']) {
    for (let [count, tries] = [motifs.length, 0]; motifs.length === count; tries++) {
      expect(tries).toBeLessThan(100)
      const motif = shape === 'overlapping' ? overlapping(random, motifs[0]) : shaped(random, shape)
      // One whose sites mostly belong to another, or the other way round, has no single right answer.
      const sites = new Set(sitesOf(bases, motif))
      const isApart = other => {
        const theirs = sitesOf(bases, other)
        return (
          other.code !== motif.code ||
          theirs.filter(site => sites.has(site)).length < 0.6 * Math.min(sites.size, theirs.length)
        )
      }
      if (sites.size >= 2 * MIN_SITES && motifs.every(isApart)) motifs.push(motif)
    }
  }
  return motifs
}

describe('motif search', () => {
  test('finds 20 random sets of motifs with a precision and a recall of 0.95', () => {
    const [missed, invented] = [[], []]
    let [planted, reported] = [0, 0]
    for (let seed = 1; seed <= 20; seed++) {
      const random = seeded(seed)
      const bases = random.bases(250_000, random.pick(['ACGT', 'AACGTT', 'AACCCGGGTT']))
      const motifs = randomMotifs(random, bases)
      const wanted = motifs.map(({ code, sequence, offset }) => `${code} ${sequence} ${offset}`)
      const { found } = search(random, bases, motifs, { codes: [...new Set(motifs.map(({ code }) => code))] })
      missed.push(...wanted.filter(motif => !found.includes(motif)).map(motif => `${seed}: ${motif}`))
      invented.push(...found.filter(motif => !wanted.includes(motif)).map(motif => `${seed}: ${motif}`))
      planted += wanted.length
      reported += found.length
    }
    expect(1 - missed.length / planted, missed.join(', ')).toBeGreaterThanOrEqual(0.95)
    expect(1 - invented.length / reported, invented.join(', ')).toBeGreaterThanOrEqual(0.95)
  })

  const random = seeded(99)
  const bases = random.bases(160_000)

  test.each([0, 0.004, 0.1])('finds nothing where %s of the sites are strays and no motif is modified', stray => {
    expect(search(random, bases, [], { stray }).found).toEqual([])
  })

  test.each([
    ['a motif inside another comes once', ['a GATC 1', 'a CGATCG 2'], ['a GATC 1']],
    ['two that differ in one letter come as one', ['m CCAGG 1', 'm CCTGG 1'], ['m CCWGG 1']],
    ['padding is dropped', ['a NNGANTCN 3'], ['a GANTC 1']],
    ['one motif may carry two modifications', ['21839 CCGG 0', 'm CCGG 1'], ['21839 CCGG 0', 'm CCGG 1']],
    ['motifs that hide each other are found', ...Array(2).fill(['m ACGT 1', 'm CCGG 1', 'm GCGC 1', 'm TCGA 1'])],
    ['one that others cut in two is whole', ...Array(2).fill(['a GTYRAC 4', 'a TCGA 3', 'a TTAA 3'])],
    ['one does not take in the sites of another', ...Array(2).fill(['m CCGG 1', 'm CCWGG 1'])],
    ['strands that share sites mirror each other', ...Array(2).fill(['a GABNNNNNRTC 1', 'a GAYNNNNNVTC 1'])],
    ['two bases are enough', ['m CG 0'], ['m CG 0']],
  ])('%s', (_, planted, wanted) => {
    expect(search(random, bases, planted.map(motifOf)).found).toEqual(wanted)
  })

  test('a partly modified neighbour does not take a motif down with it', () => {
    const neighbour = { ...motifOf('a GACC 1'), missed: 0.3 }
    expect(search(random, bases, [motifOf('a GATC 1'), neighbour], { codes: ['a'], missed: 0.02 }).found).toEqual([
      'a GATC 1',
    ])
  })

  test('the copies of a repeat, miscalled alike, are no motif', () => {
    const repeat = random.bases(100)
    const miscalled = { code: 'a', sequence: repeat.slice(repeat.indexOf('A', 30) - 15).slice(0, 31), offset: 15 }
    expect(search(random, bases.replace(/.{1500}/g, `$&${repeat}`), [miscalled], { codes: ['a'] }).found).toEqual([])
  })

  test('a motif that falls short is named in a note, and is found with a lower limit', () => {
    const args = [random, bases, [motifOf('a GATC 1')], { codes: ['a'], missed: 0.3 }]
    expect(search(...args)).toEqual({ found: [], stderr: expect.stringContaining('6mA in GATC 1') })
    expect(search(...args, '--min-frac-mod 0.6').found).toEqual(['a GATC 1'])
  })
})

describe('on contigs with Ns and lower case', () => {
  const random = seeded(5)
  const contigs = [30_000, 3, 9000].map((length, i) => ({
    name: `c${i}`,
    bases: random
      .bases(length)
      .replace(/.{50}/g, piece =>
        random.chance(0.2) ? piece.toLowerCase() : random.chance(0.1) ? put(piece, 9, 'N') : piece,
      ),
  }))
  const bed = plantedPileup(random, contigs, [motifOf('a GATC 1')], { missed: 0.1, stray: 0.2 })
  const cwd = folder({
    'ref.fa': fastaOf(contigs),
    'p.bed': bed,
    'p.bed.gz': gzipSync(bed),
    'other.fa': fastaOf(contigs.map(({ name, bases }) => ({ name, bases: random.bases(bases.length) }))),
    'renamed.fa': fastaOf([{ ...contigs[0], name: 'other' }]),
    'turned.fa': fastaOf(contigs.with(2, { name: 'c2', bases: contigs[2].bases.replace(/(.{1000})(.*)/, '$2$1') })),
    'empty.bed': '',
  })
  const cells = new Map(
    bed
      .split('\n')
      .map(line => line.split('\t'))
      .map(row => [`${row[0]} ${2 * row[1] + (row[5] === '-')} ${row[3]}`, row]),
  )

  function naiveRow(text) {
    const motif = motifOf(text)
    const levels = contigs
      .flatMap(({ name, bases }) => sitesOf(bases, motif).map(site => cells.get(`${name} ${site} ${motif.code}`)))
      .flatMap(row => (row[9] >= 5 ? [row[11] / row[9]] : []))
    const [high, low] = [levels.filter(level => level >= 0.6).length, levels.filter(level => level <= 0.2).length]
    return [text, expect.closeTo(high / (high + low), 6), high, low, levels.length - high - low]
  }
  const numbersOf = table =>
    rowsOf(table).map(row => [textOf(row), ...[row.frac_mod, row.high_count, row.low_count, row.mid_count].map(Number)])

  test('search and evaluate count as a naive program does', () => {
    const known = ['a GATC 1', 'm CCWGG 1', 'a RAY 1', '21839 C 0']
    const flags = known.map(motifOf).map(({ sequence, offset, code }) => `--known-motif ${sequence} ${offset} ${code}`)
    expect(numbersOf(modstream(cwd, `motif evaluate ${flags.join(' ')} ref.fa p.bed.gz`).stdout)).toEqual(
      known.map(naiveRow),
    )
    const { stdout } = modstream(cwd, 'motif search --min-sites 100 ref.fa -', { input: bed })
    expect(stdout.split('\n')[0]).toBe('mod_code\tmotif\toffset\tfrac_mod\thigh_count\tlow_count\tmid_count')
    expect(numbersOf(stdout)).toEqual([naiveRow('a GATC 1')])
    expect(modstream(cwd, 'motif evaluate --known-motifs-table - ref.fa p.bed', { input: stdout }).stdout).toBe(stdout)
  })

  test('a pileup of modified sites alone gets a note', () => {
    const input = [...cells.values()]
      .filter(row => row[11] >= 0.6 * row[9])
      .map(row => `${row.join('\t')}\n`)
      .join('')
    expect(modstream(cwd, 'motif search --min-sites 100 ref.fa -', { input }).stderr).toContain(
      'If the pileup was filtered',
    )
  })

  test('errors of reading, at great depth, do not make the reference look wrong', () => {
    const row = (at, strand, valid) =>
      `c0\t${at}\t${at + 1}\ta\t${valid}\t${strand}\t${at}\t${at + 1}\t255,0,0\t${valid}\t0.00\t0\t${valid}\t0\t0\t0\t0\t0\n`
    const input = Array.from(
      contigs[0].bases.toUpperCase(),
      (base, at) => row(at, '+', base === 'A' ? 5000 : 9) + row(at, '-', base === 'T' ? 5000 : 9),
    ).join('')
    expect(modstream(cwd, 'motif search ref.fa -', { input }).status).toBe(0)
  })

  test.each(['a GATC 1', 'a RAY 1', 'm TCW 1'])('motif bed lists the sites of %s in order', text => {
    const motif = motifOf(text)
    const lines = contigs.flatMap(({ name, bases }) =>
      sitesOf(bases, motif)
        .sort((a, b) => a - b)
        .map(site => `${name}\t${site >> 1}\t${(site >> 1) + 1}\t.\t.\t${'+-'[site & 1]}\n`),
    )
    expect(modstream(cwd, `motif bed ref.fa ${motif.sequence} ${motif.offset}`).stdout).toBe(lines.join(''))
  })

  test.each([
    ['search other.fa p.bed', 'are on other bases'],
    ['search turned.fa p.bed', 'near c2:'],
    ['search renamed.fa p.bed', 'there is no sequence "c'],
    ['search ref.fa empty.bed', 'empty.bed'],
    ['search --low-thresh 0.7 ref.fa p.bed', 'must be below'],
    ['evaluate ref.fa p.bed', 'no motif was given'],
    ['evaluate --known-motif GATC 2 a ref.fa p.bed', 'Offsets count from 0'],
    ['bed ref.fa GAXC 1', 'GAXC'],
  ])('motif %s is refused', (args, said) => {
    const { status, stdout, stderr } = modstream(cwd, `motif ${args}`)
    expect([status > 0, stdout, stderr]).toEqual([true, '', expect.stringContaining(said)])
  })
})

test('the library finds and counts motifs from a stream of sites', async () => {
  const { bam: bytes, fasta } = bacterium(1, { chr: ['a GATC 1', 'm CCWGG 1'] }, 30_000)
  const reference = await openFasta(join(folder({ 'ref.fa': fasta }), 'ref.fa'))
  const bam = await openBam(bytes)
  const sites = () => pipe(bam.reads(), pileup({ threshold: 0.75 }))
  const found = await searchMotifs(sites(), { reference, minSites: 50 })
  expect(found.map(textOf)).toEqual(['a GATC 1', 'm CCWGG 1'])
  expect(await evaluateMotifs(sites(), { reference, motifs: ['6mA gatc 1', '5mC CCWGG 1'].map(motifOf) })).toEqual(
    found,
  )
  await expect(searchMotifs(sites(), { reference, minsites: 5 })).rejects.toThrow('minSites')
  await reference.close()
})
