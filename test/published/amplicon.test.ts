// On SARS-CoV-2 and oneroof's reads. MODSTREAM_DATA names their folder.
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'
import { majorKeysIn, sequenced, sequenceIn, tiledRun, variantsIn } from '../fixtures/amplicons.ts'
import { read } from '../fixtures/methylome.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'

const data = name => resolve(process.env.MODSTREAM_DATA, 'oneroof', name)
const contig = { name: 'MN908947.3', bases: sequenceIn(readFileSync(data('test_reference.fasta'), 'utf8')) }
const run = (cwd, ...args) =>
  modstream(cwd, [
    'amplicon',
    '--ref',
    data('test_reference.fasta'),
    '--ref-gbk',
    data('test_reference.gbk'),
    '-o',
    'out',
    ...args,
  ])

test('every change planted in 99 tiles is found, and nothing else, on both platforms', () => {
  const { target, reads, keys, consensus } = tiledRun(1, contig)
  const cwd = folder({ ...target, ...reads })
  expect(run(cwd, '--primer-bed', 'primers.bed', '--reads', 'reads').status).toBe(0)
  for (const sample of ['long', 'short']) {
    expect(majorKeysIn(read(cwd, 'out', sample, 'variants.vcf'))).toEqual(keys)
    expect(sequenceIn(read(cwd, 'out', sample, 'consensus.fa')) === consensus).toBe(true)
  }
})

test('well-known changes get their well-known names', () => {
  const known = [
    [241, 'C', 'T', undefined],
    [11288, 'TCTGGTTTT', '', 'orf1ab S3675_F3677del'],
    [14408, 'C', 'T', 'orf1ab P4715L'],
    [21765, 'TACATG', '', 'S H69_V70del'],
    [22205, '', 'GAGCCAGAA', 'S R214_D215insEPE'],
    [23403, 'A', 'G', 'S D614G'],
    [27972, 'C', 'T', 'ORF8 Q27*'],
    [28881, 'GGG', 'AAC', 'N R203K', 'N R203K', 'N G204R'],
  ]
  const { target, tiles, random } = tiledRun(1, contig)
  const changes = known.map(([position, ref, alt]) => ({ at: position - 1, ref, alt }))
  const cwd = folder({ ...target, 'a.fastq': sequenced(random, contig.bases, tiles, changes, 'nanopore', () => 40)[0] })
  expect(run(cwd, '--primer-bed', 'primers.bed', '--reads', 'a.fastq').status).toBe(0)
  const found = variantsIn(read(cwd, 'out/a/variants.vcf')).filter(({ AF }) => AF >= 0.5)
  expect(found.map(({ GENE, AA_CHANGE }) => GENE && `${GENE} ${AA_CHANGE}`)).toEqual(known.flatMap(row => row.slice(3)))
})

test('the real reads run through, and a bad BED is told its faults', () => {
  const cwd = folder()
  expect(run(cwd, '--reads', data(''), '--primer-bed', data('test_primers.bed')).status).toBe(0)
  expect(rowsOf(read(cwd, 'out/samples.tsv')).map(({ sample, reads }) => [sample, reads])).toEqual([
    ['01-2ML5B_S137_L007', '200'],
    ['SQK-NBD114-96_barcode01', '101'],
  ])
  expect(run(cwd, '--reads', data(''), '--primer-bed', data('bad_bedfile.bed')).stderr).toMatch(
    /line 1: the name "QIAseq_2_UP" has neither _LEFT nor _RIGHT.*line 3/s,
  )
})
