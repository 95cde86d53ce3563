import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bacterium } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { read } from '../fixtures/methylome.ts'
import { sh } from '../fixtures/programs.ts'
import { folder, modstream } from '../fixtures/run.ts'

const genome = bacterium(1, undefined, 4000)
const onChromosome = { contigs: genome.contigs.slice(0, 1), records: genome.records.filter(r => r.contig === 'chr') }

test.each([
  ['unaligned', genome.unaligned, 'those of b.bam are not'],
  ['aligned to fewer contigs', bamOf(onChromosome).bam, 'b.bam were aligned to fewer contigs'],
])('a methylome counts every read of a folder in which one BAM is %s', (_, bam, said) => {
  const cwd = folder({ 'ref.fa': genome.fasta, 'run/a.bam': genome.bam, 'run/b.bam': bam })
  expect(modstream(cwd, 'methylome --aligner minimap2 --fasta ref.fa --bam run --out-dir out')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(said),
  })
  sh(cwd, 'samtools fastq -T MM,ML run/a.bam > all.fq && samtools fastq -T MM,ML run/b.bam >> all.fq')
  sh(cwd, 'minimap2 -a -y -Y -x map-ont ref.fa all.fq | samtools sort -o theirs.bam')
  const theirs = sh(cwd, 'modstream pileup --threshold 0.75 theirs.bam')
  expect([theirs.length > 1000, read(join(cwd, 'out/run/pileup.bed')) === theirs]).toEqual([true, true])
})
