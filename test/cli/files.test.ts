import { readdirSync, readFileSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, modstream, ROOT, readsOf, start } from '../fixtures/run.ts'
import { record, referenceLength, samHeader, samLine, samOf } from '../fixtures/sam.ts'

const genome = randomGenome(6, { reads: 300, length: 200_000 })
const { bam } = bamOf(genome, 5000)
function run(cwd, args, options?) {
  const result = modstream(cwd, args, options)
  expect(result.status, `${result.stderr}`).toBe(0)
  return result
}

describe('view', () => {
  const cwd = folder({ 'x.bam': bam, 'x.sam': samOf(genome) })

  test('BAM to SAM to BAM loses nothing', () => {
    expect(firstDifference(run(cwd, 'view x.bam').stdout, samOf(genome))).toBeUndefined()
    run(cwd, 'view -o again.bam x.sam')
    expect(
      firstDifference(run(cwd, 'view -h', { input: readFileSync(join(cwd, 'again.bam')) }).stdout, samOf(genome)),
    ).toBeUndefined()
    expect(gunzipSync(run(cwd, 'view -O BAM -l 0 x.bam', { encoding: 'buffer' }).stdout).equals(gunzipSync(bam))).toBe(
      true,
    )
  })

  test('a CIGAR of over 65,535 operations goes into its tag and out again', () => {
    const input = samOf({
      contigs: [{ name: 'chr1', length: 1e6 }],
      records: [record({ seq: 'A'.repeat(40_000), cigar: '1M1D'.repeat(40_000), tags: ['XF:f:-0.1', 'XB:B:s,-1'] })],
    })
    run(cwd, 'view -o long.bam', { input })
    expect(run(cwd, 'view long.bam').stdout === input).toBe(true)
  })

  test('it counts, and filters by flags', () => {
    const count = keep => `${genome.records.filter(keep).length}\n`
    expect(run(cwd, 'view -c --exclude-flags SECONDARY,supplementary x.bam').stdout).toBe(count(r => !(r.flag & 2304)))
    expect(run(cwd, 'view --count -f 0x10 -F 4 x.bam').stdout).toBe(count(r => (r.flag & 20) === 16))
    expect([run(cwd, 'view -H x.bam').stdout, run(cwd, 'view --no-header --read-id read7 x.bam').stdout]).toEqual([
      samHeader(genome.contigs),
      samLine(genome.records[7]),
    ])
  })

  test('BED has the mapped records, and FASTQ the primary ones as sequenced, with their tags', () => {
    const records = [
      record({
        flag: 16,
        start: 5,
        seq: 'AACG',
        qual: '+5?I',
        cigar: '1S1M9N2M',
        tags: ['Mm:Z:C+m,0;', 'Ml:B:C,7', 'HP:i:1', 'MN:i:4'],
      }),
      record({ flag: 256 | 4 }),
    ]
    const convert = format => run(cwd, `view --format ${format}`, { input: samOf({ records }) })
    expect(convert('bed')).toMatchObject({
      stdout: 'chr1\t5\t17\tr\t60\t-\n',
      stderr: expect.stringMatching(/skipped 1 record: unmapped/),
    })
    expect(convert('fastq')).toMatchObject({
      stdout: '@r\tMM:Z:C+m,0;\tML:B:C,7\tMN:i:4\nCGTT\n+\nI?5+\n',
      stderr: expect.stringMatching(/1 record: secondary/),
    })
  })
})

describe('sort', () => {
  const random = seeded(1)
  const shuffled = genome.records
    .map(r => [random.below(1e9), r])
    .sort(([a], [b]) => a - b)
    .map(([, r]) => r)
  const rank = r => (r.contig === '*' ? 9 : genome.contigs.findIndex(({ name }) => name === r.contig))
  const sorted = samOf({
    ...genome,
    records: shuffled.toSorted((a, b) => rank(a) - rank(b) || a.start - b.start || (a.flag & 16) - (b.flag & 16)),
  })

  test.each([
    ['in memory', '', /301 records from 1 file in/],
    ['with a few spills', '-m 200K', /with \d spills/],
    ['with more spills than are merged at once', '-m 8K', /with \d{2,} spills/],
  ])('is stable %s, and leaves only its output', (_, flags, report) => {
    const cwd = folder()
    expect(run(cwd, `sort ${flags} -o out.bam -`, { input: samOf({ ...genome, records: shuffled }) }).stderr).toMatch(
      report,
    )
    expect([firstDifference(run(cwd, 'view out.bam').stdout, sorted), readdirSync(cwd)]).toEqual([
      undefined,
      ['out.bam'],
    ])
  })

  test('joins a folder of files whose headers differ', () => {
    const sam = (lines, contigs, records) =>
      samOf({ contigs: contigs.map(name => ({ name, length: 99 })), records }).replace('\n', `\n${lines}`)
    const cwd = folder({
      'run/1.bam': sam('@RG\tID:x\tSM:a\n@PG\tID:p\tCL:one\n', ['a', 'b'], [record({ name: 'b1', contig: 'b' })]),
      'run/pass/2.bam': sam(
        '@RG\tID:x\tSM:b\n@RG\tID:y\n@PG\tID:p\tCL:two\n',
        ['c', 'b', 'a'],
        ['c', 'a'].map(contig => record({ name: `${contig}2`, contig })),
      ).replace(/(\ta\t1\t60\t4M\t)\*\t0/, '$1c\t1'),
      'run/.partial.bam': 'junk',
    })
    expect(run(cwd, 'sort --write-index -o all.bam run').stderr).toMatch(/warning: .*read group x/)
    const lines = run(cwd, 'view all.bam')
      .stdout.trimEnd()
      .split('\n')
      .map(line => line.split('\t'))
    expect(
      lines.map(fields => (fields.length > 9 ? [fields[0], fields[2], fields[6]] : fields.slice(0, 2)).join(' ')),
    ).toEqual([
      '@HD VN:1.6',
      '@SQ SN:a',
      '@SQ SN:b',
      '@SQ SN:c',
      '@RG ID:x',
      '@PG ID:p',
      '@RG ID:y',
      '@PG ID:p.3',
      'a2 a c',
      'b1 b *',
      'c2 c *',
    ])
    expect(readdirSync(cwd)).toEqual(['all.bam', 'all.bam.bai', 'run'])
    expect(modstream(cwd, 'sort -o all.bam .')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/overwrite an input/),
    })
    const longer = samOf({ contigs: [{ name: 'a', length: 100 }], records: [] })
    expect(modstream(cwd, 'sort -o x.bam run -', { input: longer }).stderr).toMatch(
      /stdin: "a" has 100 bases here, but 99 in run/,
    )
  })

  test('Ctrl-C removes its spills', async () => {
    const cwd = folder()
    const { child, ended } = start(cwd, 'sort -m 20K -o out.bam -')
    child.stdin.write(samOf(genome))
    await expect
      .poll(() => readdirSync(cwd, { recursive: true }).join(), { timeout: 30_000 })
      .toMatch(/modstream-.*\/1\.bam/)
    child.kill('SIGINT')
    expect([(await ended).signal, readdirSync(cwd)]).toEqual(['SIGINT', []])
  })
})

test.each([
  ['view -o x.cram x.bam', /does not write CRAM/],
  ['sort -o x.sam x.bam', /does not write SAM/],
  ['view -q 20 x.bam', /--mapq-filter/],
  ['view x.bam chr1:1-100', /--region/],
  ['stats --window 9 x.bed x.bed', /only one bedMethyl/],
])('%s is a usage error that says what to do', (command, message) => {
  const cwd = folder({ 'x.bam': bam, 'x.bed': 'chr1\t0\t1\n' })
  expect(modstream(cwd, command)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) })
})

test.each(['pileup', 'extract full', 'extract calls', 'read-calls', 'window-dens --win 2 --step 9'])(
  "%s takes its format from the output's name",
  command => {
    const cwd = folder({ 'x.sam': samOf({ records: [record({ seq: 'CC', mm: 'C+m?,0,0;', ml: [9, 255] })] }) })
    const startOf = flags => {
      run(cwd, `${command} ${flags} x.sam`)
      return readFileSync(join(cwd, flags.split(' ')[1]), 'latin1').slice(0, 2)
    }
    expect(['-o x.arrow', '-o x.jsonl', '-o x.arrow --format jsonl'].map(startOf)).toEqual(['AR', '{"', '{"'])
  },
)

test.each(['summary', 'extract calls'])('%s reports the calls whose probabilities sum to more than 1', command => {
  const input = samOf({ records: [record({ seq: 'CC', mm: 'C+mh?,0,0;', ml: [250, 250, 250, 0] })] })
  expect(run(folder(), `${command} --no-filtering -`, { input }).stderr).toContain('failed 1 call whose')
})

test('stats warns of a code that no row has', () => {
  expect(run(folder({ 'x.bam': bam }), 'stats --window 999 --mod-codes z x.bam').stderr).toContain(
    'no row has a call of z',
  )
})

describe('index', () => {
  test('warns of another index that is out of date, and has its own advice for a cut file', () => {
    const cwd = folder({ 'x.bam': bam, 'cut.bam': bam.subarray(0, -40) })
    run(cwd, 'index --csi x.bam')
    expect(run(cwd, 'index x.bam').stderr).not.toContain('warning')
    utimesSync(join(cwd, 'x.bam.csi'), 0, 0)
    expect(run(cwd, 'index x.bam').stderr).toContain('x.bam.csi is older than x.bam')
    expect(modstream(cwd, 'index cut.bam').stderr).toContain('modstream view --allow-truncated')
  })

  test.each([
    ['', 'x.bam.bai'],
    ['--csi', 'x.bam.csi'],
  ])('%s writes %s, through which regions are right', async (flags, name) => {
    const cwd = folder({ 'x.bam': bam })
    run(cwd, `index ${flags} x.bam`)
    run(cwd, `index ${flags} x.bam`)
    expect(readdirSync(cwd)).toEqual(['x.bam', name])
    for (let start = 0; start < 200_000; start += 8192) {
      const expected = genome.records.filter(
        r =>
          r.contig === 'chr1' && r.start < start + 500 && r.start + (r.flag & 4 ? 1 : referenceLength(r.cigar)) > start,
      )
      const reads = await readsOf(bam, { index: join(cwd, name), region: { contig: 'chr1', start, end: start + 500 } })
      expect(reads.map(read => read.name)).toEqual(expected.map(r => r.name))
    }
  })

  test('a long contig gets a CSI; unsorted reads and SAM get an error', () => {
    const cwd = folder({
      'long.bam': bamOf({ contigs: [{ name: 'chr1', length: 2 ** 30 }], records: [record({ start: 2 ** 30 - 9 })] })
        .bam,
      'mixed.bam': bamOf({ records: [record({ start: 9 }), record({})] }).bam,
      'x.sam': samOf(genome),
    })
    expect(run(cwd, 'index long.bam').stderr).toContain('long.bam.csi')
    expect([modstream(cwd, 'index mixed.bam').stderr, modstream(cwd, 'index x.sam').stderr]).toEqual([
      expect.stringMatching(/not sorted/),
      expect.stringMatching(/indexed only as BAM/),
    ])
    expect(readdirSync(cwd)).toEqual(['long.bam', 'long.bam.csi', 'mixed.bam', 'x.sam'])
  })
})

describe('simulate', () => {
  const config = readFileSync(join(ROOT, 'examples/bacterial.json'), 'utf8')

  test('writes the same indexed files for any thread count, and from a config as Windows saves it', () => {
    const [one, two] = [
      folder({ 'c.json': config }),
      folder({ 'c.json': Buffer.from(`\ufeff${config.replaceAll('\n', '\r\n')}`, 'utf16le') }),
    ]
    for (const [threads, cwd] of [one, two].entries()) run(cwd, `simulate -t ${threads + 1} c.json x.bam x.fa`)
    for (const name of ['x.bam', 'x.bam.bai', 'x.fa'])
      expect(readFileSync(join(one, name)).equals(readFileSync(join(two, name))), name).toBe(true)
    expect(run(one, 'pileup --threshold 0.7 --motif GATC 1 --region contig_00000:5000-9000 x.fa x.bam').stdout).toMatch(
      /\ta\t/,
    )
  })

  test.each([
    [config.replace('"errors"', '"error"'), 'x.bam x.fa', 1, /c.json, reads\[0\]: the key "error" is not known/],
    [config.replace('"seed": 1,', '"seed": 1,,'), 'x.bam x.fa', 1, /c.json: this is not valid JSON/],
    [config, 'x.bam c.json', 2, /overwrite an input/],
    [config, 'x.bam x.bam', 2, /two outputs/],
    [config, 'x.bam x.bam.bai', 2, /name of the BAM's index/],
    [config.replace('"calls"', '"mods": [{}], "calls"'), 'x.bam x.fa', 1, /C\+m is called twice/],
  ])('refuses, and writes nothing (%#)', (text, outputs, status, message) => {
    const cwd = folder({ 'c.json': text })
    expect(modstream(cwd, `simulate c.json ${outputs}`)).toMatchObject({
      status,
      stderr: expect.stringMatching(message),
    })
    expect(readdirSync(cwd)).toEqual(['c.json'])
  })
})
