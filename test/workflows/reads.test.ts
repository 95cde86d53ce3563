// demux, align and sequencing-summary.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { tagOf } from '../fixtures/decode-bam.ts'
import { bamAt, installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { barcodeOf, GENOME, namesOf } from '../fixtures/dorado/truth.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'
import { fastaOf, record, samLine, samOf, unmapped } from '../fixtures/sam.ts'
import { alignmentCases, expectAligned } from '../fixtures/to-align.ts'

const { all, files } = sequencingRun(2, 30)
const KIT = 'SQK-RBK114-24'
const SHEET = `flow_cell_id;kit;experiment_id;barcode;alias\r\nPAA00001;${KIT};exp1;barcode01;liver\r\nPAA00001;${KIT};exp1;barcode02;heart\r\n`
const source = folder({ ...files, 'ref.fa': fastaOf([GENOME]) })
const called = (version, options = '') =>
  spawnSync(installDorado({ version }).path, `basecaller hac,5mCG_5hmCG pod5 ${options}`.trim().split(' '), {
    cwd: source,
  }).stdout
const NO_DORADO = { env: { PATH: '' } }

function expectSamples(cwd, sampleOf) {
  const samples = [...new Set(namesOf(all).map(name => sampleOf(barcodeOf(name)) ?? 'unclassified'))].sort()
  expect(readdirSync(join(cwd, 'out')).filter(name => !name.endsWith('.bai'))).toEqual(
    samples.map(name => `${name}.bam`),
  )
  for (const sample of samples)
    expect(namesAt(cwd, `out/${sample}.bam`)).toEqual(
      namesOf(all, ({ barcode }) => (sampleOf(barcode) ?? 'unclassified') === sample),
    )
}

describe.each(['0.9.6', '1.4.0'])('demux, after dorado %s', version => {
  const ALIASES = { barcode01: 'liver', barcode02: 'heart' }

  test('classified reads need no dorado, and keep their records as they are', () => {
    const cwd = folder({ 'calls.bam': called(version, `--kit-name ${KIT}`), 'sheet.csv': SHEET })
    expect(modstream(cwd, 'demux calls.bam --out-dir out --sample-sheet sheet.csv', NO_DORADO).status).toBe(0)
    expectSamples(cwd, barcode => ALIASES[barcode] ?? barcode)
    const { text, records } = bamAt(cwd, 'out/liver.bam')
    expect(records).toEqual(bamAt(cwd, 'calls.bam').records.filter(({ name }) => barcodeOf(name) === 'barcode01'))
    expect(text.match(/_barcode0\d/g)).toEqual(['_barcode01'])
  })

  test('dorado classifies the others, from a pipe too', () => {
    const [cwd, double] = [folder({ 'sheet.csv': SHEET.replaceAll('PAA00001', 'PAB2') }), installDorado({ version })]
    const { status, stderr } = modstream(cwd, `demux - --out-dir out --kit-name ${KIT} --sample-sheet sheet.csv`, {
      env: double.env,
      input: called(version),
    })
    expect([status, stderr]).toEqual([0, expect.stringContaining('"PAB2", but the data has "PAA00001"')])
    expectSamples(cwd, barcode => ALIASES[barcode])
  })

  test('aligned reads stay aligned, with all their records, sorted and indexed', () => {
    const [cwd, double] = [folder({ 'calls.bam': called(version, '--reference ref.fa') }), installDorado({ version })]
    expect(modstream(cwd, `demux calls.bam --out-dir out --kit-name ${KIT}`, { env: double.env }).status).toBe(0)
    expectSamples(cwd, barcode => barcode)
    const places = records => records.map(({ name, flag, start }) => [start, name, flag])
    const wanted = bamAt(cwd, 'calls.bam').records.filter(({ name }) => barcodeOf(name) === 'barcode02')
    expect(places(bamAt(cwd, 'out/barcode02.bam').records)).toEqual(places(wanted.sort((a, b) => a.start - b.start)))
    expect(existsSync(join(cwd, 'out/barcode02.bam.bai'))).toBe(true)
  })
})

test('demux leaves nothing if it cannot be right', () => {
  const labelled = (...labels) =>
    samOf({ contigs: [], records: labels.map((label, i) => unmapped({ name: `r${i}`, tags: [`BC:Z:${label}`] })) })
  const cwd = folder({
    'calls.bam': called('1.4.0'),
    'kits.sam': labelled(`${KIT}_barcode01`, 'SQK-NBD114-24_barcode01'),
    'odd.sam': labelled('../up', 'SQK-RBK114-96_BC66', 'mouse_barcode01', 'unclassified'),
  })
  const { env } = installDorado({ faults: [{ kind: 'loses-one' }] })
  expect(modstream(cwd, 'demux calls.bam -o out')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no read has a barcode'),
  })
  expect(modstream(cwd, 'demux kits.sam -o out').stderr).toContain('may be two samples')
  expect(modstream(cwd, `demux calls.bam -o out --kit-name ${KIT}`, { env })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/status 0, but wrote \d+ of \d+ reads/),
  })
  expect(existsSync(join(cwd, 'out'))).toBe(false)
  modstream(cwd, 'demux odd.sam -o out')
  expect(modstream(cwd, 'demux odd.sam -o .').stderr).toContain('also holds calls.bam, not from this run')
  expect(readdirSync(join(cwd, 'out'))).toEqual([
    '%2E.%2Fup.bam',
    'barcode66.bam',
    'mouse_barcode01.bam',
    'unclassified.bam',
  ])
})

describe('align', () => {
  test.each(['0.9.6', '1.4.0'])('with dorado %s keeps every tag valid', version => {
    const cwd = folder(alignmentCases.files)
    const { status, stderr } = modstream(cwd, 'align -o out.bam ref.fa reads.sam', {
      env: installDorado({ version }).env,
    })
    expect([status, stderr]).toEqual([0, expect.stringContaining(`with dorado ${version}`)])
    expectAligned(cwd, stderr)
  })

  test.each([
    ['align -o out.bam reads.sam ref.fa', {}, 'The reference comes first'],
    ['align -o ref.fa ref.fa reads.sam', {}, 'would overwrite an input'],
    ['align -o out.bam cut.fa.gz reads.sam', {}, 'cut short'],
    ['align -o out.bam bom.fa reads.sam', {}, 'byte-order mark'],
    ['align -o out.bam ref.fa reads.sam', { faults: [{ kind: 'loses-one' }] }, 'exited with status 0, but wrote'],
    ['align -o out.bam --mm2-opts --cs ref.fa reads.sam', {}, 'Unknown argument: --cs'],
    ['align -o out.bam ref.fa cut.bam', {}, 'cut.bam'],
  ])('%s is refused', (command, config, message) => {
    const cwd = folder({
      ...alignmentCases.files,
      'cut.fa.gz': gzipSync(fastaOf([GENOME])).subarray(0, 3000),
      'bom.fa': '\ufeff>a\nACGT\n',
      'cut.bam': called('1.4.0').subarray(0, 5000),
    })
    const { status, stderr } = modstream(cwd, command, { env: installDorado(config).env })
    expect([status > 0, stderr, existsSync(join(cwd, 'out.bam'))]).toEqual([
      true,
      expect.stringContaining(message),
      false,
    ])
  })

  test('without an aligner, it says what to install', () => {
    expect(modstream(folder(alignmentCases.files), 'align -o out.bam ref.fa reads.sam', NO_DORADO).stderr).toContain(
      'Install minimap2 or dorado',
    )
  })
})

describe('sequencing-summary', () => {
  const HEADER = [
    '@SQ\tSN:chr1\tLN:1000',
    '@PG\tID:basecaller\tCL:dorado "basecaller" "--min-qscore" "10" "--estimate-poly-a"',
    '@RG\tID:g\tLB:lib\tDS:runid=run1 experiment_id=e acquisition_start_time=2025-01-01T00:00:00.250000+00:00 model_stride=6\tSM:barcode07\tal:liver\tbk:KIT',
    '@RG\tID:old\tDT:2023-01-01T00:00:00.000+00:00\tDS:basecall_model=m runid=run0\tSM:no_sample',
  ]
  const tags = [
    'qs:f:9.5',
    'du:f:2',
    'ns:i:10000',
    'ts:i:1000',
    'ch:i:3',
    'mx:i:2',
    'me:i:77',
    'fn:Z:a.pod5',
    'st:Z:2025-01-01T01:00:01.750+01:00',
    'RG:Z:g',
    'pi:Z:p',
  ]
  const more = [
    'NM:i:7',
    'AS:i:31',
    'bh:i:2',
    'bv:Z:var',
    'bi:B:f,0.5,11,24,0.75,190,22,0.25',
    'pt:i:50',
    'pa:B:i,1,2,3,4,5',
    'er:Z:unblock',
  ]
  const records = [
    record({ name: 'a', flag: 2048, start: 5, tags }),
    record({
      name: 'a',
      flag: 16,
      start: 100,
      mapq: 42,
      seq: 'A'.repeat(40),
      cigar: '3S10M2I8=3D2X20N10M5S',
      tags: [...tags, ...more],
    }),
    ...[7, 9].map(start => record({ name: 'a', flag: 256, start })),
    unmapped({
      name: 'b',
      tags: ['qs:i:12', 'RG:Z:old', 'st:Z:2023-01-02T00:00:00.008+00:00', 'BC:Z:SQK-RBK004_barcode03'],
    }),
    unmapped({ name: 'c' }),
  ]
  const sam = `${HEADER.join('\n')}\n${records.map(samLine).join('')}`

  test('has the blocks for poly(A), barcodes and alignments', () => {
    const cwd = folder({ 'a.sam': sam })
    const { stdout, stderr } = modstream(cwd, 'sequencing-summary a.sam')
    const [a, b, c] = rowsOf(stdout)
    expect(Object.values(a).join(' ')).toBe(
      [
        'a.pod5 0 p a run1 3 2 77 1.500000 2.000000 FALSE 1.700000 1500 1.800000 40 9.500000',
        '50 2 3 4 5 not_set e lib unblock',
        'liver na barcode07 KIT var 0.500000 0.750000 24 11 0.250000 22 190',
        'chr1 - 100 153 3 35 2 3 30 28 0.933333 0.800000 31 0.800000 2 42 4 2 1',
      ].join(' '),
    )
    // 86400.0078125 is a tie, which C rounds to the even digit.
    expect(b).toMatchObject({
      run_id: 'run0',
      start_time: '86400.007812',
      passes_filtering: 'TRUE',
      alias: 'barcode03',
      barcode_kit: 'SQK-RBK004',
      poly_tail_length: '-2',
      alignment_genome: '*',
      alignment_genome_end: '-1',
    })
    expect(c).toMatchObject({
      input_filename: 'unknown',
      alias: 'unknown',
      barcode_score: '-1.000000',
      alignment_identity: '0.000000',
    })
    expect([Object.keys(a).length, stderr]).toEqual([56, expect.stringContaining('are missing from 1 read,')])
    expect(modstream(cwd, 'sequencing-summary -', { input: sam }).stdout).toBe(stdout)
  })

  test('has 20 columns for plain calls', () => {
    const cwd = folder({ 'calls.bam': called('1.4.0') })
    const rows = rowsOf(modstream(cwd, 'sequencing-summary calls.bam').stdout)
    expect([Object.keys(rows[0]).length, rows.map(row => [row.read_id, row.parent_read_id])]).toEqual([
      20,
      bamAt(cwd, 'calls.bam').records.map(r => [r.name, tagOf(r, 'pi') ?? r.name]),
    ])
  })
})
