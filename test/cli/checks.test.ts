import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { folder, modstream } from '../fixtures/run.ts'
import { record, samOf } from '../fixtures/sam.ts'

const records = [
  record({ name: 'a,b', mm: 'C+m?,0;A+a;', ml: [255] }),
  record({ name: 'weak', mm: 'C+m?,0;', ml: [100] }),
  record({ name: 'mismatch', seq: 'ATGT', mm: 'C+m?;', ml: [] }),
  record({ name: 'trimmed', mm: 'C+m?,4;', ml: [9] }),
]
const cwd = folder({
  'reads.sam': samOf({ records }),
  'modified.bed': 'chr1\t1\t2\tm\t0\t+\n',
  'unmodified.bed': 'chr1\t1\t2\t-\t0\t+\n',
})
const fileText = name => readFileSync(join(cwd, name), 'utf8')

test("modkit's check-tags writes its files, and then fails", () => {
  const { status, stdout, stderr } = modstream(cwd, 'modkit mb check-tags reads.sam -f -o tags --prefix x')
  expect([status, stdout]).toEqual([1, ''])
  expect(stderr).toContain('invalid-MM-tag in 1 record, first in read "trimmed"')
  expect(Object.fromEntries(readdirSync(join(cwd, 'tags')).map(name => [name, fileText(`tags/${name}`)]))).toEqual({
    'x_error_counts.tsv': 'error\tcount\tpct\ninvalid-MM-tag\t1\t100.00\ntotal\t1\t100\n',
    'x_valid_mm_headers.tsv': 'tag_header\tcount\nC+m?\t2\nA+a\t1\n',
    'x_invalid_mm_headers.tsv': 'tag_header\tcount\nC+m?\t1\n',
    'x_modified_bases.tsv': 'strand\tprimary_base\tmod_code\tmode\n+\tC\tm\t?\n+\tA\ta\tdefault-implicit-unmodified\n',
  })
})

test('--permissive lets invalid records pass', () => {
  const { status, stdout } = modstream(cwd, 'check-tags --permissive -', { input: fileText('reads.sam') })
  expect(status).toBe(0)
  expect(stdout).toContain('total\tvalid\t3\ntotal\tinvalid\t1\nerror\tinvalid-MM-tag\t1\n')
})

test("modkit's validate writes its lines, also for a BAM's second BED", () => {
  const samples = '--bam-and-bed reads.sam modified.bed --bam-and-bed reads.sam unmodified.bed'
  expect(modstream(cwd, `modkit validate ${samples} --filter-threshold 0.75 -o out.txt`).status).toBe(0)
  expect(fileText('out.txt').split('\n')).toEqual([
    'full_contingency_table: [["ground_truth_label","C","m","T"],["C",1,1,1],["m",1,1,1]]',
    'raw_accuracy: 50',
    'raw_contingency_table: [["ground_truth_label","C","m"],["C",1,1],["m",1,1]]',
    'filter_threshold: 0.75',
    'percent_of_mod_called_removed: 50',
    'filtered_accuracy: 50',
    'filtered_contingency_table: [["ground_truth_label","C","m"],["C",0,1],["m",0,1]]',
    '',
  ])
})

test("modkit's extract read-stats writes CSV", () => {
  const { stdout } = modstream(
    cwd,
    'modkit extract read-stats --mod-codes C:m reads.sam stdout --filter-threshold 0.75',
  )
  expect(stdout.split('\n')).toEqual([
    'read_id,chrom,aln_start,unmodified_C,fail_unmodified_C,modified_m,fail_modified_m,other_modified_C,fail_other_modified_C,read_length',
    '"a,b",chr1,0,0,0,1,0,0,0,4',
    'weak,chr1,0,0,1,0,0,0,0,4',
    'mismatch,chr1,0,0,0,0,0,0,0,4',
    '',
  ])
})
