import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bacterium } from '../fixtures/bacterium.ts'
import { motifsAt, read } from '../fixtures/methylome.ts'
import { sh } from '../fixtures/programs.ts'
import { folder, modstream, ROOT } from '../fixtures/run.ts'
import { alignmentCases, expectAligned } from '../fixtures/to-align.ts'

test('align keeps every tag valid', () => {
  const cwd = folder(alignmentCases.files)
  const { status, stderr } = modstream(cwd, 'align --aligner minimap2 -o out.bam ref.fa reads.sam')
  expect(status, stderr).toBe(0)
  expectAligned(cwd, stderr)
  expect(sh(cwd, 'samtools quickcheck out.bam && samtools view -c out.bam chrT:3000-3100')).toBe('1\n')
})

test('its pileup is that of samtools fastq | minimap2 | samtools sort', () => {
  const cwd = folder()
  sh(cwd, `modstream simulate ${ROOT}/examples/cpg.json reads.bam ref.fa`)
  sh(cwd, 'samtools fastq -T MM,ML,MN reads.bam | minimap2 -a -y -Y -x map-ont ref.fa - | samtools sort -o theirs.bam')
  sh(cwd, 'modstream align --aligner minimap2 --memory 100K ref.fa - < reads.bam > ours.bam')
  const [ours, theirs] = ['ours', 'theirs'].map(name =>
    sh(cwd, `modstream pileup --strict --threshold 0.7 ${name}.bam`),
  )
  expect([ours.length > 1000, ours === theirs]).toEqual([true, true])
})

test('secondary records without bases have no tags', () => {
  const cwd = folder(alignmentCases.files)
  sh(cwd, `(cat ref.fa; sed 's/chrT/twin/' ref.fa) > twice.fa`)
  sh(cwd, 'modstream align --aligner minimap2 -o out.bam twice.fa reads.sam')
  const secondaries = sh(cwd, 'samtools view -f 256 out.bam')
    .trimEnd()
    .split('\n')
    .map(line => line.split('\t'))
  expect(secondaries.length).toBeGreaterThan(4)
  for (const [name, , , , , , , , , seq, , ...tags] of secondaries)
    expect(tags.filter(tag => /^M[MLN]/.test(tag)).length).toBe(seq === '*' || name === 'stale' ? 0 : 3)
})

test.each([
  ['--preset nonsense ref.fa', /minimap2 exited with status 1: .*unknown preset/],
  ['--mm2-opts -V ref.fa', /minimap2's output: this is neither BAM nor SAM/],
])('align %s fails clearly', (options, message) => {
  const { status, stderr } = modstream(
    folder(alignmentCases.files),
    `align --aligner minimap2 -o out.bam ${options} reads.sam`,
  )
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)])
})

test('methylome aligns reads once, and does not take its own BAM for more of them', () => {
  const [own, other] = [1, 2].map(seed => bacterium(seed))
  const cwd = folder({ 'ref.fa': own.fasta, 'other.fa': other.fasta, 'run/calls.bam': own.unaligned })
  const run = flags =>
    modstream(cwd, `methylome --aligner minimap2 --bam run --out-dir run/out --min-sites 25 ${flags}`)
  expect(run('--fasta ref.fa')).toMatchObject({ status: 0, stderr: expect.stringContaining('aligned first') })
  expect(motifsAt(cwd, 'run/out/run')).toEqual(['a GATC 1'])
  expect(run('--fasta ref.fa --threshold 0.8')).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining('aligned first'),
  })
  sh(cwd, 'samtools fastq -T MM,ML run/calls.bam | minimap2 -a -y -Y -x map-ont ref.fa - | samtools sort -o theirs.bam')
  expect(read(join(cwd, 'run/out/run/pileup.bed')) === sh(cwd, 'modstream pileup --threshold 0.8 theirs.bam')).toBe(
    true,
  )
  expect(sh(cwd, 'samtools view -c run/out/run/aligned.bam plasmid')).toBe(
    `${own.records.filter(r => r.contig === 'plasmid').length}\n`,
  )
  expect(run('--fasta other.fa')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no read aligns to other.fa'),
  })
})
