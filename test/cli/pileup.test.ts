import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { progressLine } from '../../src/cli/terminal.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { firstDifference, folder, modstream, start } from '../fixtures/run.ts'
import { fastaOf, record, samOf } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const genome = randomGenome(21, { reads: 150, length: 40_000, models: [MODELS[0], MODELS[1], MODELS[4]] })
const { bam, csi } = bamOf(genome, 2000)
const includeBed = [
  { contig: 'chr1', start: 100, end: 9000, strand: '-' },
  { contig: 'chr1', start: 30_000, end: 33_000, strand: '.' },
]
const cwd = folder({
  'ref.fa': fastaOf(genome.contigs),
  'x.bam': bam,
  'x.bam.csi': csi(),
  'bare.bam': bam,
  'x.sam': samOf(genome),
  'x.bed': includeBed
    .map(({ contig, start, end, strand }) => `${contig}\t${start}\t${end}\t.\t0\t${strand}\n`)
    .join(''),
})
const WORKERS = { env: { MODSTREAM_SPAN_BYTES: '4000' } }
const CG = { sequence: 'CG', offset: 0 }
const whole = naivePileup(genome, { threshold: 0.7 })

function pileup(args, options?) {
  const run = modstream(cwd, `pileup ${args}`, options)
  expect(run.status, run.stderr).toBe(0)
  return run
}
const filesIn = path =>
  Object.fromEntries(readdirSync(path).map(name => [name, readFileSync(join(path, name), 'utf8')]))
function filesOf(args, options?) {
  const out = join(folder(), 'new', 'out')
  pileup(`${args} --out-dir ${out}`, options)
  return filesIn(out)
}
const rowsOf = text =>
  text
    .trimEnd()
    .split('\n')
    .map(line => line.split('\t'))

test.each([
  ['', {}],
  ['--no-filtering --combine-mods', { threshold: 0, combineMods: true }],
  [
    '--filter-threshold=0.6 --threshold C:0.8 --mod-threshold 6mA:0.9',
    { threshold: { C: 0.8, default: 0.6 }, modThresholds: { a: 0.9 } },
  ],
  [
    '-p 0.3 --include-unmapped --edge-filter 90,10 --invert-edge-filter',
    { filterPercentile: 0.3, includeUnmapped: true, edgeFilter: [90, 10], invertEdgeFilter: true },
  ],
  ['--preset traditional --include-bed x.bed', { motifs: [CG], combineStrands: true, ignore: 'h', includeBed }],
  [
    '--motif CGCG 2 --cpg --combine-strands --mask',
    { motifs: [{ sequence: 'CGCG', offset: 2 }, CG], combineStrands: true, mask: true },
  ],
  [
    '--allow-non-primary --percent total --region chr1:5,000-30,000',
    { allowNonPrimary: true, percent: 'total', region: { contig: 'chr1', start: 5000, end: 30_000 } },
  ],
  ['--modified-bases 5mC 6mA C:21839', { modifiedBases: ['C:m', 'A:a', 'C:21839'] }],
])('"%s" gives the naive rows and one report, on one thread or on workers', (flags, options) => {
  const expected = naivePileup(genome, options)
  const runs = [pileup(`-t 1 ${flags} ref.fa x.bam`), pileup(`-t 3 ${flags} ref.fa x.bam`, WORKERS)]
  expect(expected).not.toBe('')
  for (const { stdout } of runs) expect(firstDifference(stdout, expected)).toBeUndefined()
  expect(runs[1].stderr.replace(/[\d.]+ s\./, '')).toBe(runs[0].stderr.replace(/[\d.]+ s\./, ''))
})

test('the bytes are the same without an index, from SAM, from stdin and in shards', () => {
  const run = (args, options?) => pileup(`--threshold 0.7 --header ${args}`, options).stdout
  const expected = run('x.bam')
  expect(expected).toMatch(/^chrom\tchromStart\t/)
  const shards = ['x.bam', 'bare.bam', 'x.sam', 'x.bam'].map((input, i) =>
    run(`--shard ${i + 1}/4 ${input}`, i === 3 ? WORKERS : {}),
  )
  expect(shards.every(shard => shard.length > 1000)).toBe(true)
  for (const output of [run('bare.bam'), run('x.sam'), run('-', { input: bam }), shards.join('')])
    expect(firstDifference(output, expected)).toBeUndefined()
})

test('several sorted files, or a folder of them, give the pileup of all their reads', () => {
  const parts = [0, 1, 2].map(part => bamOf({ ...genome, records: genome.records.filter((_, i) => i % 3 === part) }))
  const dir = folder({
    'a.bam': parts[0].bam,
    'a.bam.bai': parts[0].bai(),
    'deep/b.bam': parts[1].bam,
    'c.bam': parts[2].bam,
    'notes.txt': '',
  })
  const expected = naivePileup(genome, { motifs: [CG], combineStrands: true })
  const shards = [1, 2].map(index => pileup(`--cpg --combine-strands --shard ${index}/2 ref.fa ${dir}`).stdout)
  const mixed = pileup(`--cpg --combine-strands --ref ref.fa ${dir}/a.bam - ${dir}/deep`, {
    input: parts[2].bam,
  }).stdout
  for (const output of [shards.join(''), mixed]) expect(firstDifference(output, expected)).toBeUndefined()
  const other = folder({ 'x.bam': bamOf({ records: [] }).bam })
  expect(modstream(cwd, `pileup x.bam ${other}`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/contig 1 is "chr1" \(1000 bases\) here/),
  })
  expect(modstream(cwd, `pileup ${dir} ${dir}/a.bam`)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/given twice/),
  })
})

test.each([{}, WORKERS])('the read filters apply, and are counted (%j)', options => {
  const records = genome.records.filter(r => r.mapq >= 20 && r.flag & 16 && r.seq.length >= 500)
  const { stdout, stderr } = pileup('--mapq-filter 20 -f REVERSE --min-seq-len 500 x.bam', options)
  expect(firstDifference(stdout, naivePileup({ ...genome, records }))).toBeUndefined()
  expect(stderr).toContain(`skipped ${151 - records.length} records: left out by the read filters`)
})

test('the thresholds in the report can be pasted back', () => {
  const { stdout, stderr } = pileup('--mod-threshold h:0.9 x.bam')
  const [, flags] = /^Thresholds, estimated .*\(all\): (.*)$/m.exec(stderr)
  expect(flags).toMatch(/^--threshold A:0\.\d+ --threshold C:0\.\d+ --mod-threshold h:0.9$/)
  expect(firstDifference(pileup(`${flags} x.bam`).stdout, stdout)).toBeUndefined()
})

test('the report accounts for every record, and --quiet silences it', () => {
  const { stderr } = pileup('--threshold 0.7 x.bam')
  const skipped = Array.from(stderr.matchAll(/skipped (\d+) record/g), ([, count]) => Number(count))
  const counted = genome.records.filter(r => !(r.flag & (4 | 256 | 1024 | 2048))).length
  expect(stderr).toContain(
    `Read 151 records, counted ${counted}, and wrote ${rowsOf(whole).length.toLocaleString('en')} rows`,
  )
  expect(skipped.reduce((a, b) => a + b)).toBe(151 - counted)
  expect(pileup('-q --threshold 0.7 x.bam').stderr).toBe('')
})

describe('output', () => {
  test('tsv and jsonl carry the same numbers, with both percents', () => {
    const [names, ...rows] = rowsOf(pileup('--threshold 0.7 --format tsv x.bam').stdout)
    const objects = pileup('--threshold 0.7 --format jsonl x.bam')
      .stdout.trimEnd()
      .split('\n')
      .map(line => JSON.parse(line))
    const total = rowsOf(naivePileup(genome, { threshold: 0.7, percent: 'total' }))
    const expected = rowsOf(whole).map((row, i) =>
      [...row.slice(0, 3), row[5], row[3], row[9], row[10], total[i][10], ...row.slice(11)].join(),
    )
    expect(
      firstDifference(rows.map(row => [...row.slice(0, 4), row[5], ...row.slice(8)]).join('\n'), expected.join('\n')),
    ).toBeUndefined()
    const typed = (value, i) => (value === '.' ? null : i === 5 || Number.isNaN(Number(value)) ? value : Number(value))
    expect(objects.slice(0, 500)).toEqual(
      rows.slice(0, 500).map(row => Object.fromEntries(row.map((value, i) => [names[i], typed(value, i)]))),
    )
  })

  test('-o x.gz is BGZF, the same for any thread count', () => {
    const out = folder()
    const [one, three] = [1, 3].map(threads => {
      pileup(`--threshold 0.7 -t ${threads} -o ${out}/${threads}.bed.gz x.bam`, threads > 1 ? WORKERS : {})
      return readFileSync(`${out}/${threads}.bed.gz`)
    })
    expect([one.equals(three), one.toString('latin1', 12, 14), readdirSync(out)]).toEqual([
      true,
      'BC',
      ['1.bed.gz', '3.bed.gz'],
    ])
    expect(firstDifference(gunzipSync(one).toString(), whole)).toBeUndefined()
  })

  const ofHaplotype = value =>
    naivePileup(
      { ...genome, records: genome.records.filter(r => r.tags.find(tag => tag.startsWith('HP'))?.slice(5) === value) },
      { threshold: 0.7 },
    )
  function expectFiles(actual, expected) {
    expect(Object.keys(actual).sort()).toEqual(Object.keys(expected).sort())
    for (const name of Object.keys(expected))
      expect(firstDifference(actual[name], expected[name]), name).toBeUndefined()
  }

  test.each([{}, WORKERS])('--phased and --partition-tag each give the pileup of their reads (%j)', options => {
    const [one, two, three, none] = ['1', '2', '3', undefined].map(ofHaplotype)
    expectFiles(filesOf('--threshold 0.7 --phased x.bam', options), {
      'hp1.bed': one,
      'hp2.bed': two,
      'combined.bed': whole,
    })
    const expected = {
      's_1_missing.bed': one,
      's_2_missing.bed': two,
      's_3_missing.bed': three,
      's_ungrouped.bed': none,
    }
    expectFiles(filesOf('--threshold 0.7 --partition-tag HP --partition-tag RG --prefix s x.bam', options), expected)
  })

  test('tag values cannot leave the folder, and there may be more of them than open files', () => {
    const values = ['../up', '.hidden', 'a b/c', ...Array.from({ length: 200 }, (_, i) => `cell${i}`)]
    const records = values.map((value, i) =>
      record({ name: `r${i}`, mm: 'C+m,0;', ml: [255], tags: [`CB:Z:${value}`] }),
    )
    const files = filesOf('--no-filtering --partition-tag CB -', { input: samOf({ records }) })
    expect(Object.keys(files).slice(0, 3)).toEqual(['%2E.%2Fup.bed', '%2Ehidden.bed', 'a%20b%2Fc.bed'])
    expect(Object.values(files).filter(text => text.startsWith('chr1\t1\t2\tm\t1\t'))).toHaveLength(203)
  })

  test('--bedgraph has a file for each code and strand', () => {
    const files = filesOf('--threshold 0.7 --bedgraph x.bam')
    expect(Object.keys(files)).toEqual(
      ['21839', 'a', 'h', 'm'].flatMap(code => [`${code}_negative.bedgraph`, `${code}_positive.bedgraph`]),
    )
    const expected = rowsOf(whole)
      .filter(row => row[3] === 'm' && row[5] === '-')
      .map(row => [...row.slice(0, 3), Math.fround(row[11] / row[9]), row[9]])
    expect(rowsOf(files['m_negative.bedgraph']).map(row => row.with(3, Math.fround(row[3])))).toEqual(expected)
    expect(Object.keys(filesOf('--bedgraph --preset traditional --motif GC 1 --phased ref.fa x.bam'))).toContain(
      'hp1_m_GC1_combined.bedgraph',
    )
  })

  test('a closed pipe ends it quietly', async () => {
    const { child, ended } = start(cwd, 'pileup --no-filtering x.bam')
    child.stdout.once('data', () => child.stdout.destroy())
    expect(await ended).toMatchObject({ status: 141, stderr: '' })
  })

  test('the progress line has the rate and the time left', () => {
    expect(progressLine({ bytes: 1e9, totalBytes: 4e9 }, 50)).toBe(
      '[######..................] 25% of 4000 MB, 20 MB/s, 3 min left',
    )
  })
})

describe('the reference', () => {
  const run = (contigs, input = 'x.bam') =>
    modstream(cwd, `pileup --no-filtering ${folder({ 'r.fa': fastaOf(contigs) })}/r.fa ${input}`)

  test('may lack contigs that have no reads', () =>
    expect(run(genome.contigs.filter(({ name }) => name !== 'empty')).status).toBe(0))

  test.each(['x.bam', 'x.sam'])('is checked by name against %s', input => {
    const renamed = genome.contigs.map(contig => ({ ...contig, name: contig.name.replace('chr', '') }))
    expect(run(renamed, input)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/no sequence "chr1".*nearest name is "1"/),
    })
  })

  test('is checked by length, with an index before any row is written', () => {
    const shorter = genome.contigs.with(3, { name: 'chrM', bases: 'ACGT' })
    expect(run(shorter)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/"chrM" has 4 bases here, but \d+ in x.bam/),
    })
  })
})

test.each([
  ['pilup x.bam', /Did you mean pileup/],
  ['pileup', /no BAM was given/],
  ['pileup --treshold 0.5 x.bam', /Did you mean --threshold/],
  ['pileup --threshold 0,75 x.bam', /takes a number/],
  ['pileup --threshold 0.5 --threshold 0.6 x.bam', /one value for all bases/],
  ['pileup --threshold 0.5 --no-filtering x.bam', /together/],
  ['pileup x.bam --region', /must be followed by REGION/],
  ['pileup --threads 0 x.bam', /1 or more/],
  ['pileup --shard 5/4 x.bam', /no shard 5 of 4/],
  ['pileup --motif CG ref.fa x.bam', /whole number/],
  ['pileup --cpg x.bam', /need the reference/],
  ['pileup --bedgraph x.bam', /--out-dir/],
  ['pileup -o x.bam ref.fa x.bam', /overwrite an input/],
  ['pileup -o ./x.bam.csi x.bam', /overwrite an input/],
])('"%s" is a usage error', (args, message) => {
  const { status, stdout, stderr } = modstream(cwd, args)
  expect([status, stdout, stderr.split('\n').length]).toEqual([2, '', 2])
  expect(stderr).toMatch(message)
})

test('--help and --version', () => {
  expect(modstream(cwd, '--help').stdout).toMatch(/^ {2}pileup +Count/m)
  expect(modstream(cwd, 'pileup --help').stdout).toMatch(/--motif SEQ OFFSET/)
  expect(modstream(cwd, '--version').stdout).toMatch(/^\d+\.\d+\.\d+\n$/)
})
