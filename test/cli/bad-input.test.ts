import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { bamOf, bgzip } from '../fixtures/bam.ts'
import { bam, FILES, genome, IN_REGION, REGION } from '../fixtures/remote.ts'
import { CLI, folder, modstream, start } from '../fixtures/run.ts'
import { record, samOf, unmapped } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const whole = naivePileup(genome, { threshold: 0.75 })
const call = fields => record({ mm: 'C+m?,0;', ml: [255], ...fields })
const withRecords = records => bamOf({ ...genome, records }, 20_000)
const flipped = (data, at) => data.map((byte, i) => (i === at ? byte ^ 1 : byte))
const lastBlockEnd = bam.length - 28

describe.each([1, 2])('on %i threads, exit 1 with a remedy and no output file', threads => {
  test.each([
    [
      'a cut inside a block',
      { 'x.bam': bam.subarray(0, 500_000) },
      /x.bam, byte 500000: .*cut short.*--allow-truncated/,
    ],
    ['no end-of-file block', { 'x.bam': bam.subarray(0, lastBlockEnd) }, /no end-of-file block.*--allow-truncated/],
    [
      'a cut inside a record',
      { 'x.bam': bgzip(gunzipSync(bam).subarray(0, -9)) },
      /after read "read399": the data ends inside a record/,
    ],
    ['a cut inside the header', { 'x.bam': bgzip(gunzipSync(bam).subarray(0, 50)) }, /ends inside its header/],
    ['a cut inside a SAM line', { 'x.bam': samOf({ records: [call({})] }).slice(0, -35) }, /line 3: .*cut short/],
    ['a cut gzipped SAM', { 'x.bam': gzipSync(samOf(genome)).subarray(0, 300_000) }, /gzip data ends early/],
    [
      'a bad CRC',
      { 'x.bam': flipped(bam, lastBlockEnd - 8) },
      /x.bam, byte \d{6,}: a compressed block fails its CRC check.*copy it again/,
    ],
    ['an empty file', { 'x.bam': '' }, /x.bam: the input is empty/],
    [
      'reads out of order',
      { 'x.bam': withRecords(genome.records.with(200, genome.records[3])).bam },
      /read "read3" at chr1:\d+: .*not sorted.*samtools sort/,
    ],
    ['contigs out of order', { 'x.bam': withRecords([call({ contig: 'chrM' }), call({})]).bam }, /not sorted/],
    [
      'a header without contigs',
      { 'x.bam': bamOf({ contigs: [], records: [unmapped({})] }).bam },
      /not aligned.*dorado aligner/,
    ],
    [
      'only unmapped reads',
      { 'x.bam': withRecords([unmapped({}), unmapped({})]).bam },
      /not aligned \(all 2 are unmapped\)/,
    ],
    [
      'no MM tag',
      { 'x.bam': withRecords([record({}), record({ start: 1 })]).bam },
      /none of the 2 reads has an MM tag.*Realigning.*-T MM,ML/,
    ],
    ['a cut CRAM', { 'x.bam': 'CRAM\x03\x00rest' }, /ends inside its header/],
    [
      'log text before the BAM',
      { 'x.bam': Buffer.concat([Buffer.from('[info] Running\n'), bam]) },
      /log text \("\[info\] Running"\).*tail -c \+16/,
    ],
    ['log text before SAM', { 'x.bam': `[M::main] loaded\n${samOf(genome)}` }, /log text .* before the SAM/],
    [
      'log text after the BAM',
      { 'x.bam': Buffer.concat([bam, Buffer.from('[info] Finished\n')]) },
      /byte \d+: .*[Ll]og text/,
    ],
    ['two BAMs joined by cat', { 'x.bam': Buffer.concat([bam, bam]) }, /second BAM header.*samtools merge/],
    [
      'SAM without its header',
      { 'x.bam': samOf({ records: [call({})] }).replace(/@.*\n/g, '') },
      /line 1: .*samtools view -h/,
    ],
    [
      'a CIGAR that does not fit SEQ',
      { 'x.bam': withRecords([call({ cigar: '9M' })]).bam },
      /describes 9 bases, but SEQ has 4/,
    ],
    ['a missing file', {}, /x.bam: no such file/],
  ])('%s', (_, files, message) => {
    const cwd = folder({ ...files, 'old.bed': 'kept' })
    const { status, stderr } = modstream(
      cwd,
      `pileup -t ${threads} --threshold 0.75 -o ${threads === 1 ? 'old.bed' : 'new.bed.gz'} x.bam`,
    )
    expect(stderr).toMatch(message)
    expect([status, stderr.split('\n').length]).toEqual([1, 2])
    expect([readdirSync(cwd), readFileSync(join(cwd, 'old.bed'), 'utf8')]).toEqual([
      ['old.bed', ...Object.keys(files)].sort(),
      'kept',
    ])
  })
})

const cwd = folder({
  ...FILES,
  'cut.bam': bam.subarray(0, 500_000),
  'cut.bam.bai': FILES['x.bam.bai'],
  'bad.bam': flipped(bam, 500_000),
  'bad.bam.bai': FILES['x.bam.bai'],
  'odd.bam': bam,
  'odd.bam.bai': '',
})
const run = (args, options?) => modstream(cwd, `pileup --threshold 0.75 ${args}`, options)

test('a cut stream fails too, and --allow-truncated reads what is whole, with a warning', () => {
  expect(run('-', { input: bam.subarray(0, lastBlockEnd) }).status).toBe(1)
  expect(run('-q --allow-truncated -', { input: bam.subarray(0, lastBlockEnd) })).toMatchObject({
    status: 0,
    stdout: whole,
    stderr: expect.stringMatching(/^warning: stdin: .*cut short.*\n$/),
  })
  const { status, stdout, stderr } = run('--allow-truncated cut.bam')
  const count = Number(/Read (\d+) records/.exec(stderr)[1])
  expect([status, count > 100, stderr.match(/warning/g).length]).toEqual([0, true, 1])
  expect(stdout).toBe(naivePileup({ ...genome, records: genome.records.slice(0, count) }, { threshold: 0.75 }))
})

test("a worker's failure is the command's, and the folders that were made go again", () => {
  const { status, stderr } = run('-t 3 --phased --out-dir a/b bad.bam', { env: { MODSTREAM_SPAN_BYTES: '50000' } })
  expect([status, existsSync(join(cwd, 'a'))]).toEqual([1, false])
  expect(stderr).toMatch(/^modstream: bad.bam, byte \d+: a compressed block/)
})

test('an unreadable index is passed over with a warning, unless it was asked for', () => {
  expect(run(`--region ${REGION} odd.bam`)).toMatchObject({
    status: 0,
    stdout: IN_REGION,
    stderr: expect.stringMatching(/warning: odd.bam.bai: the index is empty/),
  })
  expect(run('--index odd.bam.bai x.bam').status).toBe(1)
})

test.each([
  ['pileup x.bam ref.fa', /ref.fa: this is a FASTA file.*swapped/],
  ['pileup x.bam out.bed', /out.bed: no such file.*name it with -o/],
  ['extract full x.bam out.tsv', /x.bam: this holds reads.*swapped.*-o/],
])('"%s" is recognised as the wrong order', (args, message) => {
  expect(modstream(cwd, args)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) })
})

test('contigs out of order are found although an index allows them, and a region still reads', () => {
  const { bam, bai } = withRecords(['chr1', 'chrM', 'HLA:01'].map(contig => call({ contig })))
  const odd = folder({ 'x.bam': bam, 'x.bam.bai': bai() })
  for (const flags of ['', '--shard 1/2', '--shard 2/2'])
    expect(modstream(odd, `pileup ${flags} x.bam`).stderr).toMatch(/not sorted/)
  expect(modstream(odd, 'view -c --region HLA:01 x.bam').stdout).toBe('1\n')
})

test('a part without tags is a warning, unless the whole file is unfit', () => {
  const on = (records, flags) => {
    const { bam, bai } = withRecords(records)
    return modstream(folder({ 'x.bam': bam, 'x.bam.bai': bai() }), `pileup ${flags} x.bam`)
  }
  expect(on([call({}), record({ start: 500 })], '--region chr1:500-600')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*1 of 1 reads/),
  })
  for (const flags of ['--region chr1', '--shard 1/2']) {
    expect(on([record({})], flags)).toMatchObject({ status: 1, stderr: expect.stringMatching(/MM tag/) })
    expect(on([unmapped({})], flags)).toMatchObject({ status: 1, stderr: expect.stringMatching(/not aligned/) })
  }
})

test.each([
  ['--ignore H', /no read has the code H.*There are h, m/],
  ['--mod-threshold C:0.9', /no read has the code C/],
  [`--partition-tag ZZ --out-dir ${folder()}`, /no read has a value of the tag/],
])('an option that matches nothing is a warning: %s', (flags, message) =>
  expect(run(`-q ${flags} x.bam`).stderr).toMatch(message),
)

describe.each([
  'peek --strict',
  'read-info',
  'read-stats',
  'read-calls',
  'read-table-show-mods',
  'window-dens --win 2 --step 1',
  'find-modified-reads any-dens-above --win 2 --step 1 --tag m --high 0',
  'extract full',
  'extract calls',
  'summary',
  'sample-probs',
  'stats --window 100',
  'view',
  'sort',
  'index',
])('%s', command => {
  test('refuses damaged files, and leaves no output', () => {
    const out = folder()
    const damaged = {
      'cut.bam': /cut short/,
      'ref.fa': /FASTA|columns/,
      ...(!command.startsWith('peek') && { 'bad.bam': /compressed block/ }),
    }
    for (const [name, message] of Object.entries(damaged)) {
      expect(modstream(cwd, `${command} -o ${out}/x ${name}`)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(message),
      })
    }
    expect(readdirSync(out)).toEqual([])
  })

  if (/^(read-stats|view|sort|index)/.test(command)) return

  test('counts invalid tags, or with --strict stops', () => {
    const input = samOf({ records: [call({}), call({ name: 'bad', mm: 'C+m?,9;' })] })
    const lenient = modstream(cwd, `${command.replace('--strict', '')} -`, { input })
    expect(lenient).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/1 read with invalid tags: MM skips past/),
    })
    expect(modstream(cwd, `${command} --strict -`, { input })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/read "bad"/),
    })
  })
})

test.each([
  ['1:5-9', 'chr1'],
  ['MT', 'chrM'],
  ['emtpy', 'empty'],
])('the region %s gets the nearest name', (region, name) => {
  expect(run(`--region ${region} x.bam`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`The nearest name is "${name}"`),
  })
})

test('a region without reads is an empty success', () => {
  expect(run('--region empty x.bam')).toMatchObject({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/^Read 0 records/),
  })
})

test('BED contigs that the BAM lacks are a warning, or an error if that is all of them', () => {
  expect(run('--include-bed - x.bam', { input: '1\t0\t9\n' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/nearest name is "chr1"/),
  })
  expect(run('--include-bed - x.bam', { input: 'chr1\t0\t9\nchr9\t0\t9\n' })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*"chr9"/),
  })
})

test('invalid tags are counted by reason, and --strict stops at the first', () => {
  const faults = [{ tags: ['MN:i:9'] }, { tags: ['MN:i:8'] }, { mm: 'C+m?,5;' }, { ml: [] }, { mm: 'junk' }]
  const input = samOf({ records: [call({}), ...faults.map((fault, i) => call({ name: `bad${i}`, ...fault }))] })
  const { status, stdout, stderr } = run('-', { input })
  expect([status, stdout.trimEnd().split('\t').slice(9)]).toEqual([
    0,
    ['1', '100.00', '1', '0', '0', '0', '0', '0', '5'],
  ])
  expect(stderr).toMatch(
    /2 reads with invalid tags: MN differs.*\n.*1 read .*skips past.*\n.*1 read .*ML does not.*\n.*1 read .*not parse/,
  )
  expect(run('--strict -', { input })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/stdin, read "bad0" at chr1:0: MN differs/),
  })
})

describe.runIf(process.platform === 'linux')('when output cannot be written', () => {
  const sh = command =>
    spawnSync('sh', ['-c', command.replace('modstream', `"${process.execPath}" "${CLI}" pileup --threshold 0.75`)], {
      cwd,
      encoding: 'utf8',
    })

  test.each(['modstream x.bam > /dev/full', 'modstream -o /dev/full x.bam'])(
    '%s says that the disk is full',
    command => {
      expect(sh(command)).toMatchObject({ status: 1, stderr: expect.stringMatching(/the disk is full/) })
    },
  )

  test('a file that stops growing halfway is not left behind', () => {
    const out = folder()
    expect([sh(`ulimit -f 20; modstream -o ${out}/x.bed x.bam`).status, readdirSync(out)]).toEqual([1, []])
    expect(sh(`ulimit -f 20; modstream x.bam > ${out}/x.bed`).status).toBe(1)
  })
})

test.each([
  ['SIGINT', '-o x.bed'],
  ['SIGTERM', '--phased --out-dir out'],
])('%s leaves nothing behind of %s', async (signal, flags) => {
  const out = folder()
  const { child, ended } = start(out, `pileup --threshold 0.75 ${flags} -`)
  child.stdin.write(bam.subarray(0, 700_000))
  await expect.poll(() => readdirSync(out, { recursive: true }).join(), { timeout: 30_000 }).toMatch(/\.tmp/)
  child.kill(signal)
  expect([(await ended).signal, readdirSync(out)]).toEqual([signal, []])
})

test('a stack trace appears only under --verbose', () => {
  expect([run('cut.bam').stderr.includes('    at '), run('--verbose cut.bam').stderr.includes('    at ')]).toEqual([
    false,
    true,
  ])
})

test("in modkit's form, a base's letter in --mod-threshold covers all its codes", () => {
  const rows = line => modstream(cwd, line).stdout
  const own = rows('pileup --threshold 0.5 --mod-threshold any-C:1 x.bam')
  expect(rows('modkit pileup x.bam - --filter-threshold 0.5 --mod-threshold C:1')).toBe(own)
  expect(rows('pileup --threshold 0.5 --mod-threshold C:1 x.bam')).not.toBe(own)
})
