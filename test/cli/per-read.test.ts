import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { folder, modstream, start } from '../fixtures/run.ts'
import { record, samOf, unmapped } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

const records = [
  record({ name: 'a"1', start: 10, seq: 'CCGC', qual: '+5?I', mm: 'C+m,0,0;', ml: [255, 130] }),
  record({ name: 'b', flag: 1 | 16 | 1024, start: 20, seq: 'GGA', cigar: '1M1P1I2D1M', mm: 'C+h?,0,0;', ml: [0, 200] }),
  record({ name: 'c', flag: 256, start: 30, seq: '*', cigar: '4M' }),
  unmapped({ name: 'a"1', seq: 'ACGTAC' }),
]
const { bam, bai } = bamOf({ records })
const SUMMARY = 'filename\tread_id\tsequence_length_template\nx y.pod5\tb\t1200\n\tother\t5\n'
const cwd = folder({ 'x.bam': bam, 'x.bam.bai': bai(), 'bare.bam': bam, 'summary.txt': SUMMARY })
const output = (args, options?) => {
  const { status, stdout, stderr } = modstream(cwd, args, options)
  expect(status, stderr).toBe(0)
  return stdout
}
const tabbed = lines => lines.map(line => `${line.replaceAll('|', '\t')}\n`).join('')

test('read-info is valid JSON whatever the names and flags, also with no records', () => {
  expect(
    JSON.parse(output('read-info x.bam')).map(info => [
      info.read_id,
      info.alignment_type,
      info.mod_count.split('(')[0],
    ]),
  ).toEqual([
    ['a"1', 'primary_forward', 'C+m:2;'],
    ['b', 'primary_reverse', 'C+h:1;'],
    ['a"1', 'unmapped', 'NA'],
  ])
  expect(JSON.parse(output('read-info --detailed-pretty x.bam'))).toEqual(
    JSON.parse(output('read-info --detailed x.bam')),
  )
  expect(JSON.parse(output('read-info --include-zero-len --read-id c x.bam'))).toMatchObject([
    { sequence_length: 0, mod_count: 'NA' },
  ])
  expect(output('read-info --read-id none x.bam')).toBe('[\n]\n')
})

test('the read table joins the records of a read, in the order first met', () => {
  expect(
    output('read-table-show-mods --seq-region chr1:11-24 --show-base-qual --show-mod-z --show-ins-lowercase x.bam'),
  ).toBe(
    tabbed([
      '# mod-unmod threshold is 0.5',
      'read_id|align_length|sequence_length_template|alignment_type|mod_count|sequence|qualities',
      'a"1|4, 0|6|primary_forward, unmapped|m:2, NA|ZGC, *|20.30.40, 255',
      'b|4|3|primary_reverse|h:1|Zg..A|255.255.255.255.255',
    ]),
  )
})

test('windows, as nanalogue prints them and as JSON lines', () => {
  expect(output('window-grad --win 2 --step 1 --tag m x.bam').split('\n').slice(1).join('\n')).toBe(
    tabbed(['chr1|10|12|a"1|0|+|C|+|m|0|2|13', 'chr1|11|14|a"1|-1|+|C|+|m|1|4|24']),
  )
  expect(JSON.parse(output('window-dens --win 3 --step 1 --format jsonl x.bam'))).toMatchObject({
    contig: 'chr1',
    win_val: 0.6666667,
    basecall_qual: 16,
  })
  expect(modstream(cwd, 'window-grad --win 1 --step 1 x.bam')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^#contig.*\n$/),
    stderr: expect.stringMatching(/^warning/),
  })
})

test.each([
  ['all-dens-between --dens-limits 0.5,1', 'a"1\n'],
  ['all-dens-between --dens-limits 0.6,1', ''],
  ['any-dens-above --high 1', 'a"1\n'],
  ['any-dens-below --low 0.4', ''],
  ['any-dens-below-and-any-dens-above --low 0.5 --high 1', 'a"1\n'],
  ['dens-range-above --min-range 0.6', ''],
  ['any-abs-grad-above --min-grad 1', 'a"1\n'],
])('find-modified-reads %s', (args, expected) =>
  expect(output(`find-modified-reads ${args} --win 2 --step 1 --tag m x.bam`)).toBe(expected),
)

test('a path, stdin and a URL give the same, and a missing index is a note on stderr', async () => {
  const args = 'read-info --region chr1:21-22'
  const expected = output(`${args} x.bam`)
  const { url } = await serve({ 'x.bam': bam, 'x.bam.bai': bai() })
  expect([
    JSON.parse(expected).length,
    output(`${args} -`, { input: samOf({ records }) }),
    (await start(cwd, `${args} ${url}/x.bam`).ended).stdout,
  ]).toEqual([1, expected, expected])
  expect(modstream(cwd, `${args} bare.bam`)).toMatchObject({
    stdout: expected,
    stderr: expect.stringMatching(/^note: .*no usable index/),
  })
})

test('a sample without a seed says which seed repeats it', () => {
  const input = samOf({ records: Array.from({ length: 400 }, (_, i) => record({ name: `r${i}` })) })
  const { stdout, stderr } = modstream(cwd, 'read-table-hide-mods -s 0.5 -', { input })
  expect(output(`read-table-hide-mods -s 0.5 ${/--sample-seed \d+/.exec(stderr)[0]} -`, { input })).toBe(stdout)
  expect(Math.abs(stdout.split('\n').length - 200)).toBeLessThan(70)
})

describe('text inputs, as people save them', () => {
  const SAVED = {
    clean: text => text,
    gzipped: gzipSync,
    'UTF-16 with CRLF and a comment': text =>
      Buffer.from(`\ufeff# mine\n${text}\n`.replaceAll('\n', '\r\n'), 'utf16le'),
    'quoted, with semicolons': text => text.replace(/[^\t\n]+/g, '"$&"').replaceAll('\t', ';'),
  }

  test.each(Object.entries(SAVED))('%s', (_, save) => {
    expect(
      output('read-table-hide-mods x.bam -', { input: save(SUMMARY) })
        .split('\n')
        .slice(2),
    ).toEqual(['b\t4\t1200\tprimary_reverse', ''])
    expect(output('view -c --read-id-list - x.bam', { input: save('b\nc\nnone\n') })).toBe('2\n')
    expect(output('stats --window 100 -', { input: save(output('pileup --no-filtering x.bam')) })).toMatch(
      /\nchr1\t0\t100\t\.\t\.\t2\t3\t66.66667\n$/,
    )
  })

  test.each([
    ['read-table-hide-mods x.bam -', 'read_id\tlength\na\t1\n', /line 1: .*no column sequence_length_template/],
    ['read-table-hide-mods x.bam -', `${SUMMARY}x\tb\t3\n`, /line 4: the read "b" is listed twice/],
    ['read-table-hide-mods x.bam -', `${SUMMARY}x\tc\n`, /line 4: the row lacks/],
    ['read-table-hide-mods x.bam -', SUMMARY.split('\n')[0], /no reads/],
    ['stats --window 9 -', 'chr1\t1\t2\n', /line 1: .*3 columns/],
  ])('%s refuses %j', (args, input, message) =>
    expect(modstream(cwd, args, { input })).toMatchObject({ status: 1, stderr: expect.stringMatching(message) }),
  )
})

test('stats gives each region a row, from reads or from their pileup alike', () => {
  const regions = folder({
    'r.bed': 'chr1\t0\t12\tfirst part\t0\t+\nchr1\t0\t50\n chr1\t0\t50\tminus\t0\t-\n',
    'p.bed': output('pileup --no-filtering --header x.bam'),
  })
  const expected = tabbed([
    'chrom|start|end|name|strand|count_m|count_valid_m|percent_m',
    'chr1|0|12|first part|+|2|2|100',
    'chr1|0|50|.|.|2|3|66.66667',
    'chr1|0|50|minus|-|0|0|NA',
  ])
  for (const input of ['--no-filtering x.bam', `${regions}/p.bed`])
    expect(output(`stats --regions ${regions}/r.bed ${input}`)).toBe(expected)
  expect(modstream(cwd, `stats --window 5 --threshold 0.5 ${regions}/p.bed`).status).toBe(2)
})

test('stats keeps a name that looks like a formula, with a warning', () => {
  const regions = folder({ 'r.bed': 'chr1\t0\t50\t=1+1\n' })
  const { stdout, stderr } = modstream(cwd, `stats --regions ${regions}/r.bed --no-filtering x.bam`)
  expect(stdout).toContain('\t=1+1\t')
  expect(stderr).toContain('a region is named "=1+1"')
})

test('summary and sample-probs print their tables, and the histogram goes to stderr', () => {
  expect(output('summary --threshold 0.6 x.bam')).toBe(
    tabbed([
      '# bases|C',
      '# total_reads_used|1',
      '# count_reads_C|1',
      '# pass_threshold_C|0.6',
      'base|code|pass_count|pass_frac|all_count|all_frac',
      'C|-|1|0.5|1|0.33333334',
      'C|m|1|0.5|2|0.6666667',
    ]),
  )
  const { stdout, stderr } = modstream(cwd, 'sample-probs -p 0,0.5 x.bam')
  expect(stdout).toBe(tabbed(['base|percentile|threshold', 'C|0|0.5097656', 'C|50|0.9980469']))
  expect(stderr).toMatch(/0\.50 +0\.0% +33\.3% +#{40}\n[^#]*0\.95 +33\.3% +33\.3% +#{40}\n +1\.00 +66\.7% +33\.3%/)
})

test.each([
  ['read-info --full-region x.bam', 2, /needs --region/],
  ['read-info --region chr1:5 x.bam', 2, /not understood/],
  ['read-info --region chr1:0-1001 x.bam', 1, /ends at 1001/],
  ['read-info --mod-region chr1:1000- x.bam', 1, /starts at 1000/],
  ['read-info --mod-region chr2 --read-id none x.bam', 1, /no contig "chr2"/],
  ['read-info --detailed --detailed-pretty x.bam', 2, /together/],
  ['read-info --mod-prob-filter 0.6,0.4 x.bam', 2, /LOW,HIGH/],
  ['read-info --read-filter primary x.bam', 2, /primary_forward/],
  ['read-info --read-id a --read-id-list f x.bam', 2, /together/],
  ['read-table-show-mods --seq-full --show-mod-z x.bam', 2, /need --seq-region/],
  ['read-table-hide-mods --tag m x.bam', 2, /no option --tag/],
  ['window-dens --win 2 x.bam', 2, /--step must be given/],
  ['find-modified-reads any-dens-above --win 2 --step 1 --high 1 x.bam', 2, /--tag must be given/],
  ['find-modified-reads any-dens-abov x.bam', 2, /Did you mean find-modified-reads any-dens-above/],
  ['extract', 2, /extract full/],
])('"%s" exits %i', (args, status, message) =>
  expect(modstream(cwd, args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) }),
)
