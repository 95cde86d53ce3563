import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, test } from 'vitest'
import { bacterium } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { expectResults, expectSamplesRun, motifsAt, read } from '../fixtures/methylome.ts'
import { folder, modstream, ROOT } from '../fixtures/run.ts'
import { fastaOf, samOf } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const [one, two] = [bacterium(1), bacterium(2, undefined, 4000)]
const FILES = { 'one.fasta': one.fasta, 'one.bam': one.bam, 'two.fasta': two.fasta, 'two.bam': two.bam }
const TWO = '--fasta two.fasta --bam two.bam'

/** No other program is within reach. */
const attempt = (cwd, args) => modstream(cwd, `methylome --out-dir out ${args}`, { env: { PATH: '' } })
function run(cwd, args) {
  const { status, stderr } = attempt(cwd, args)
  expect(status, stderr).toBe(0)
  return stderr
}

describe('the results', () => {
  test('are those of the naive pileup, and the motifs those of motif search', () => {
    const cwd = folder({ 'ref.fa': one.fasta, 'reads.bam': one.bam })
    run(cwd, '--fasta ref.fa --bam reads.bam --min-sites 25')
    expectResults(join(cwd, 'out/reads'), one)
    expect(motifsAt(cwd, 'out/reads')).toEqual(['a GATC 1'])
    expect(read(cwd, 'out/reads/motifs.tsv')).toBe(
      modstream(cwd, 'motif search --min-sites 25 ref.fa out/reads/pileup.bed').stdout,
    )
    expect(readdirSync(join(cwd, 'out/reads')).join(' ')).toBe(
      'bedgraphs bedgraphs_customized methylation_statistics modification_tables motifs.tsv pileup.bed report.html',
    )
  })

  test.each([
    [
      '--filter_threshold_modkit 0.9 --percent_cutoff_modification_table 0.8 --min-coverage 12',
      { threshold: 0.9, cutoff: 0.8, minCoverage: 12 },
    ],
    ['--automatic_threshold_modkit true', { threshold: 'auto' }],
  ])('follow %s', (flags, settings) => {
    const cwd = folder(FILES)
    run(cwd, `${TWO} ${flags}`)
    expectResults(join(cwd, 'out/two'), two, settings)
  })

  test('are the same from unsorted reads, and from a folder of BAMs', () => {
    const half = side => bamOf({ ...two, records: two.records.filter((_, i) => i % 2 === side) }).bam
    const unsorted = samOf({ ...two, records: two.records.toReversed() }).replace('coordinate', 'unsorted')
    const cwd = folder({ ...FILES, 'mixed.sam': unsorted, 'parts/a.bam': half(0), 'parts/b.bam': half(1) })
    run(cwd, '--fasta two.fasta --bam mixed.sam parts')
    for (const sample of ['mixed', 'parts']) expectResults(join(cwd, 'out', sample), two)
  })

  test('leave out, and name, a contig that the reads were not aligned to', () => {
    const cwd = folder({ ...FILES, 'two.fasta': `${two.fasta}>late\nACGTAC\n` })
    expect(run(cwd, TWO)).toContain('without 1 contig of the reference, such as "late"')
    expectResults(join(cwd, 'out/two'), two)
  })

  test('read MM tags without . or ? as told, and give no advice on a caller of all contexts', () => {
    const old = {
      ...two,
      records: two.records.map(r => ({ ...r, tags: r.tags.map(tag => tag.replace(/(\+.)\./g, '$1')) })),
    }
    const cwd = folder({ ...FILES, 'two.bam': bamOf(old).bam })
    for (const said of [run(cwd, TWO), read(cwd, 'out/two/report.html')]) expect(said).not.toContain('--skipped-bases')
    run(cwd, `${TWO} --skipped-bases unknown`)
    expect(read(cwd, 'out/two/pileup.bed') === naivePileup(old, { threshold: 0.75, skippedBases: 'unknown' })).toBe(
      true,
    )
  })

  test.each(['--bins-folder', '--bins_folder', '--bin_folder'])('come for each bin with %s', flag => {
    const meta = bacterium(3, { x1: ['a GATC 1'], y1: ['m GCGC 1'], x2: ['a GATC 1'], loose: [] }, 8000, 20)
    const binOf = letter => ({ contigs: meta.contigs.filter(({ name }) => name[0] === letter), records: meta.records })
    const cwd = folder({
      'meta.fa': meta.fasta,
      'meta.bam': meta.bam,
      'bins/bin.x.fa': fastaOf(binOf('x').contigs),
      'bins/bin.y.fasta': fastaOf(binOf('y').contigs),
    })
    run(cwd, `--meta ${flag} bins --fasta meta.fa --bam meta.bam --min-sites 25`)
    expect(['bins/bin.x', 'bins/bin.y', '.'].map(part => motifsAt(cwd, 'out/meta', part))).toEqual([
      ['a GATC 1'],
      ['m GCGC 1'],
      [],
    ])
    if (flag === '--bins-folder')
      for (const letter of 'xy') expectResults(join(cwd, `out/meta/bins/bin.${letter}`), binOf(letter))
  })
})

describe('samples', () => {
  test('are paired by name, and one failure does not stop the rest', () => expectSamplesRun('local'))

  test('come from lists, as Excel saves them too', () => {
    const cwd = folder({
      ...FILES,
      'refs.csv': 'A b,two.fasta\nc,one.fasta\n',
      'lists/reads.csv': '\ufeffsample;path\r\nc;one.bam\r\n"A b";../two.bam\r\n;\r\n',
    })
    run(cwd, '--list --fasta refs.csv --bam lists/reads.csv')
    expectResults(join(cwd, 'out/A%20b'), two)
    expect(read(cwd, 'out/c/report.html')).toContain('<dd>one.bam</dd>')
  })

  test.each([
    [
      '--fasta *.fasta --bam *.bam',
      { 'three.bam': two.bam, 'four.fasta': two.fasta },
      /four.fasta has no reads[\s\S]*three.bam has no reference/,
    ],
    ['--fasta two.fasta --bam **/two.bam', { 'x/two.bam': two.bam }, /both have the name "two"/],
    ['--fasta *.fna --bam *.bam', {}, /no file matches --fasta/],
    [
      '--list --fasta a.csv --bam b.csv',
      { 'a.csv': 'x,one.fasta\n', 'b.csv': 'x,one.bam\ny\n' },
      /b.csv.*2.*is not a sample and a path/,
    ],
    ['--list --fasta a.csv --bam b.csv', { 'a.csv': 'x,one.fasta\n', 'b.csv': 'x,gone.bam\n' }, /gone.bam, of "x"/],
    [`${TWO} --meta`, {}, /--meta and --bins-folder go together/],
    [`${TWO} --percent-cutoff 50`, {}, /--percent-cutoff/],
  ])('%s is refused before any work', (args, more, said) => {
    const cwd = folder({ ...FILES, ...more })
    expect(attempt(cwd, args)).toMatchObject({
      stderr: expect.stringMatching(said),
      status: expect.toSatisfy(status => status > 0),
    })
    expect(existsSync(join(cwd, 'out'))).toBe(false)
  })

  test.each([
    ['without calls', bamOf({ ...two, records: two.records.map(r => ({ ...r, tags: [] })) }).bam, /MM/],
    ['unaligned, with no aligner here', two.unaligned, /minimap2/],
  ])('reads %s are a failure that says so', (_, bam, said) => {
    const cwd = folder({ ...FILES, 'two.bam': bam })
    expect(attempt(cwd, TWO)).toMatchObject({ status: 1, stderr: expect.stringMatching(said) })
    expect(existsSync(join(cwd, 'out/two'))).toBe(false)
  })
})

test('a rerun does only what has changed or is gone, and keeps the files of the user', () => {
  const cwd = folder({ ...FILES, 'one.fasta': two.fasta, 'one.bam': two.bam })
  const identities = () => ['one', 'two'].map(name => statSync(join(cwd, 'out', name, 'pileup.bed')).mtimeMs)
  function redone(flags = '') {
    const before = identities()
    run(cwd, `--fasta *.fasta --bam *.bam ${flags}`)
    return ['one', 'two'].filter((_, i) => identities()[i] !== before[i])
  }
  run(cwd, '--fasta *.fasta --bam *.bam')
  writeFileSync(join(cwd, 'out/two/notes.txt'), 'mine')
  expect(redone('--threshold 0.75 --threads 1')).toEqual([])
  for (const name of ['one.fasta', 'one.bam']) writeFileSync(join(cwd, name), FILES[name])
  expect(redone()).toEqual(['one'])
  rmSync(join(cwd, 'out/two/motifs.tsv'))
  expect(redone()).toEqual(['two'])
  expect(redone('--threshold 0.8')).toEqual(['one', 'two'])
  expectResults(join(cwd, 'out/two'), two, { threshold: 0.8 })

  writeFileSync(join(cwd, 'two.bam'), 'damaged')
  expect(attempt(cwd, `${TWO} --threshold 0.8`).status).toBe(1)
  expectResults(join(cwd, 'out/two'), two, { threshold: 0.8 })
  expect(read(cwd, 'out/two/notes.txt')).toBe('mine')
})

test('the library tells of each sample, and does not throw for one that fails', async () => {
  const { methylome } = await import(pathToFileURL(join(ROOT, 'dist/node/workflows.js')).href)
  const cwd = folder({ ...FILES, 'one.bam': 'damaged' })
  const options = { fasta: join(cwd, '*.fasta'), bam: join(cwd, '*.bam'), outDir: join(cwd, 'out') }
  for (const state of ['done', 'unchanged'])
    expect(await methylome(options)).toMatchObject([
      { name: 'one', state: 'failed' },
      { name: 'two', state, reads: two.records.length },
    ])
  await expect(methylome({ ...options, treshold: 1 })).rejects.toThrow('threshold')
})
