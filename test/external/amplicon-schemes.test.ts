// Schemes and libraries other than a linear genome in whole tiles. Each gives the consensus that was planted.
import { describe, expect, test } from 'vitest'
import {
  bedOf,
  changed,
  fastqOf,
  majorKeysIn,
  sequenced,
  sequenceIn,
  tilesOf,
  variantsIn,
} from '../fixtures/amplicons.ts'
import { bamOf } from '../fixtures/bam.ts'
import { read } from '../fixtures/methylome.ts'
import { sh } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf, reverseComplement, unmapped } from '../fixtures/sam.ts'

function run(files, flags = '') {
  const cwd = folder(files)
  const { status, stderr } = modstream(
    cwd,
    `amplicon --ref ref.fa --primer-bed primers.bed --reads reads -o out ${flags}`.trim(),
  )
  expect(status, stderr).toBe(0)
  return {
    cwd,
    stderr,
    samples: Object.fromEntries(rowsOf(read(cwd, 'out/samples.tsv')).map(row => [row.sample, row])),
    consensusOf: sample =>
      read(cwd, 'out', sample, 'consensus.fa')
        .split(/^(?=>)/m)
        .map(sequenceIn),
    readsOf: sample =>
      rowsOf(read(cwd, 'out', sample, 'amplicons.tsv')).map(
        row => `${row.amplicon} ${row.complete_reads} ${row.aligned_reads}`,
      ),
  }
}

const snp = (bases, at) => ({ at, ref: bases[at], alt: bases[at] === 'A' ? 'C' : 'A' })
const tile = (name, start, end) => ({ name, left: [start, start + 24], right: [end - 24, end] })
const within = (bases, from, to) => 'N'.repeat(from) + bases.slice(from, to) + 'N'.repeat(bases.length - to)

/** Reads without errors, on both strands: the sample `long` has whole molecules, and `short` has mates. */
function samplesOf(molecules, mateLength = 250) {
  const strands = molecules.map((molecule, i) => (i % 2 ? reverseComplement(molecule) : molecule))
  const fastq = change => strands.map((strand, i) => fastqOf(`r${i}`, change(strand), 'F')).join('')
  return {
    'reads/long.fq': fastq(strand => strand),
    'reads/short_R1.fq': fastq(strand => strand.slice(0, mateLength)),
    'reads/short_R2.fq': fastq(strand => reverseComplement(strand).slice(0, mateLength)),
  }
}
const copies = (molecule, count = 12) => Array(count).fill(molecule)

describe('a read counts where its amplicon is', () => {
  const random = seeded(31)
  const bases = random.bases(440)
  const sample = changed(bases, [snp(bases, 200)])
  const primers = bedOf('v', [tile('a', 10, 430)])

  test('not on a relative, which does not lower the share called either', () => {
    const contigs = [
      { name: 'relative', bases: sample },
      { name: 'v', bases },
    ]
    const { cwd, samples, consensusOf } = run({
      'ref.fa': fastaOf(contigs),
      'primers.bed': primers,
      ...samplesOf(copies(sample.slice(10, 430))),
    })
    for (const name of ['long', 'short']) {
      expect(consensusOf(name)).toEqual(['N'.repeat(440), within(sample, 34, 406)])
      expect(samples[name]).toMatchObject({ amplicon_dropouts: '0', percent_complete: ((100 * 372) / 440).toFixed(2) })
    }
    expect(sh(cwd, 'samtools idxstats out/long/aligned.bam')).toBe('relative\t440\t0\t0\nv\t440\t12\t0\n*\t0\t0\t0\n')
  })

  test.each(['', '--secondary'])('not on another copy of its insert %s', flags => {
    const genome = bases + random.bases(900) + reverseComplement(sample.slice(34, 406)) + random.bases(100)
    const { cwd, stderr, consensusOf, readsOf } = run(
      {
        'ref.fa': fastaOf([{ name: 'v', bases: genome }]),
        'primers.bed': primers,
        ...samplesOf(copies(sample.slice(10, 430))),
      },
      flags,
    )
    for (const name of ['long', 'short']) {
      expect(consensusOf(name)).toEqual([within(sample.padEnd(genome.length), 34, 406)])
      expect(readsOf(name)).toEqual(['a 12 12'])
    }
    expect(stderr).toContain('12 reads counted at the amplicon, but aligned slightly better elsewhere')
    expect(sh(cwd, 'samtools view -c -f 256 out/long/aligned.bam')).toBe(flags ? '12\n' : '0\n')
    // samtools works out the fields about mates by itself.
    const fields = 'samtools view -F 0x900 - | cut -f 1-9 | sort'
    const byName = 'samtools sort -n out/short/aligned.bam'
    expect(sh(cwd, `${byName} | ${fields}`)).toBe(sh(cwd, `${byName} | samtools fixmate - - | ${fields}`))
  })

  test('and nowhere, if it aligns only elsewhere', () => {
    const other = random.bases(500)
    const stray = bases.slice(10, 34) + other.slice(100, 400) + bases.slice(406, 430)
    const { stderr, consensusOf } = run({
      'ref.fa': fastaOf([{ name: 'v', bases: bases + other }]),
      'primers.bed': primers,
      ...samplesOf([...copies(stray), ...copies(bases.slice(10, 430))]),
    })
    for (const name of ['long', 'short']) expect(consensusOf(name)).toEqual([within(bases + other, 34, 406)])
    expect(stderr).toContain('12 reads aligned only away from the amplicon')
  })

  test('segments with the same primers are told apart by their inserts', () => {
    const second = bases.slice(0, 34) + random.bases(372) + bases.slice(406)
    const { consensusOf, readsOf } = run({
      'ref.fa': fastaOf([
        { name: 'v', bases },
        { name: 'w', bases: second },
      ]),
      'primers.bed': primers + bedOf('w', [tile('b', 10, 430)]),
      ...samplesOf([...copies(sample.slice(10, 430)), ...copies(second.slice(10, 430), 15)]),
    })
    for (const name of ['long', 'short']) {
      expect(consensusOf(name)).toEqual([within(sample, 34, 406), within(second, 34, 406)])
      expect(readsOf(name)).toEqual(['a 12 12', 'b 15 15'])
    }
  })
})

describe('a circular genome', () => {
  const bases = seeded(32).bases(900)
  const target = rightEnd => ({
    'ref.fa': fastaOf([{ name: 'v', bases }]),
    'primers.bed': bedOf('v', [tile('a', rightEnd - 50, 400), tile('b', 330, 760), tile('c', 690, rightEnd + 30)]),
  })

  test.each([50, 170])('is called right through its origin, with %i bases or so after it', rightEnd => {
    const sample = changed(bases, [snp(bases, 0), snp(bases, 12), snp(bases, 898)])
    const molecules = [
      bases.slice(rightEnd - 50, rightEnd - 26) + sample.slice(rightEnd - 26, 400),
      sample.slice(330, 760),
      sample.slice(690) + sample.slice(0, rightEnd + 30),
    ]
    const { cwd, stderr, consensusOf, readsOf } = run({
      ...target(rightEnd),
      ...samplesOf(molecules.flatMap(each => copies(each))),
    })
    expect(stderr).not.toContain('warning')
    for (const name of ['long', 'short']) {
      expect(consensusOf(name)).toEqual([sample])
      expect(readsOf(name)).toEqual(['a 12 12', 'b 12 12', 'c 12 12'])
      // samtools finds the three substitutions in the records, and no other difference.
      const differences = `samtools mpileup -A -B -x -f ref.fa out/${name}/aligned.bam | awk '$5 ~ /[ACGTacgt*]/ { print $2 }'`
      expect(sh(cwd, differences)).toBe('1\n13\n899\n')
    }
  })

  test('keeps the calls on both sides of it', () => {
    const seq = bases.slice(690) + bases.slice(0, 200)
    const sites = [bases.indexOf('C', 800), bases.indexOf('C', 50)]
    const [first, second] = [sites[0] - 690, sites[1] + 210].map(at => seq.slice(0, at).split('C').length - 1)
    const mm = `C+m?,${first},${second - first - 1};`
    const records = Array.from({ length: 10 }, (_, i) => unmapped({ name: `r${i}`, seq, mm, ml: [250, 250] }))
    const { cwd } = run({ ...target(170), 'reads/a.bam': bamOf({ contigs: [], records }).bam })
    expect(sh(cwd, 'cut -f 2,10,12 out/a/pileup.bed')).toBe(`${sites[1]}\t10\t10\n${sites[0]}\t10\t10\n`)
  })
})

test('a reference with an IUPAC letter at every fourth base gives the bases of the sample', () => {
  const random = seeded(33)
  const bases = random.bases(1500)
  const tiles = tilesOf(random, bases.length)
  const letters = { A: 'RMWN', C: 'YMSB', G: 'RKSV', T: 'YKWH' }
  const ambiguous = bases.replace(/./g, (base, at) => (at % 4 === 0 ? random.pick(letters[base]) : base))
  const [[long], [r1, r2]] = ['nanopore', 'illumina'].map(platform => sequenced(random, bases, tiles, [], platform))
  const { consensusOf } = run({
    'ref.fa': fastaOf([{ name: 'v', bases: ambiguous }]),
    'primers.bed': bedOf('v', tiles),
    ...{ 'reads/long.fq': long, 'reads/short_R1.fq': r1, 'reads/short_R2.fq': r2 },
  })
  for (const name of ['long', 'short'])
    expect(consensusOf(name)).toEqual([within(bases, tiles[0].left[1], tiles.at(-1).right[0])])
})

describe('a fragmented library', () => {
  const random = seeded(34)
  const bases = random.bases(1300)
  const tiles = [tile('a', 20, 720), tile('b', 560, 1280)]
  // Two lie under a primer of one amplicon, which has the reference's base, and only the other amplicon shows them.
  const changes = [snp(bases, 300), snp(bases, 580), snp(bases, 700), { at: 1000, ref: bases.substr(1000, 6), alt: '' }]
  const fragments = tiles.flatMap(({ left, right }) => {
    const molecule = bases.slice(...left) + changed(bases, changes, left[1], right[0]) + bases.slice(...right)
    return Array.from({ length: 300 }, () => {
      const start = random.between(-150, molecule.length - 120)
      return molecule.slice(Math.max(0, start), start + 280)
    })
  })
  const files = {
    'ref.fa': fastaOf([{ name: 'v', bases }]),
    'primers.bed': bedOf('v', tiles),
    ...samplesOf(fragments, 150),
    'reads/long.fq': fragments
      .map((each, i) => fastqOf(`r${i}`, random.bases(50) + (i % 2 ? reverseComplement(each) : each)))
      .join(''),
  }

  test('is told which option it needs', () => {
    const { stderr, samples } = run(files)
    expect(stderr).toMatch(/warning: long: .* only one primer .* --keep-fragments/)
    for (const name of ['long', 'short']) expect(samples[name].reason).toContain('--keep-fragments')
  })

  test('gives its consensus with that option, and no base of a primer is counted', () => {
    const { cwd, stderr, consensusOf } = run(files, '--keep-fragments')
    expect(stderr).not.toContain('warning')
    for (const name of ['long', 'short']) {
      const vcf = read(cwd, 'out', name, 'variants.vcf')
      expect(consensusOf(name)).toEqual([`${'N'.repeat(44)}${changed(bases, changes, 44, 1256)}${'N'.repeat(44)}`])
      expect(majorKeysIn(vcf).length).toBe(4)
      for (const { AF } of variantsIn(vcf).slice(0, 3)) expect(Number(AF)).toBeGreaterThan(0.97)
    }
  })
})
