import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { BamFile } from '@gmod/bam'
import { expect, test } from 'vitest'
import { openBam, openFasta } from '../../src/node.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { sh } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { bedMethyl, firstDifference, folder, modstream, ROOT, toArray } from '../fixtures/run.ts'
import { fastaOf, record, referenceLength, samOf, unmapped } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

test.each([
  ['bai', 'samtools', 40_000_000],
  ['csi', 'samtools', 2_000_000_000],
  ['bai', 'modstream', 40_000_000],
  ['csi', 'modstream', 2_000_000_000],
])('through a %s that %s wrote, we and samtools find the reads that overlap', async (kind, writer, length) => {
  const random = seeded(9)
  const hotspots = Array.from({ length: 6 }, () => random.below(length - 9_000_000))
  const place = () => random.pick(hotspots) + random.below(400_000)
  const records = ['a', 'b'].flatMap(contig =>
    Array.from({ length: 6000 }, place)
      .sort((x, y) => x - y)
      .map((start, i) =>
        record({
          name: `${contig}${i}`,
          contig,
          start,
          cigar: `2M${1 + random.below(i % 200 ? 30_000 : 2e6)}N2M`,
          tags: [`XX:Z:${random.bases(1500)}`],
        }),
      ),
  )
  const cwd = folder({
    'x.sam': samOf({
      contigs: ['a', 'none', 'b'].map(name => ({ name, length })),
      records: [...records, unmapped({})],
    }),
  })
  sh(cwd, `${writer} view -b -o x.bam x.sam; ${writer} index ${kind === 'csi' ? '-c' : ''} x.bam`)
  expect(sh(cwd, 'samtools idxstats x.bam | cut -f3,4 | xargs')).toBe('6000 0 0 0 6000 0 0 1\n')
  const bam = await openBam(join(cwd, 'x.bam'))
  const second = new BamFile({ bamPath: join(cwd, 'x.bam'), [`${kind}Path`]: join(cwd, `x.bam.${kind}`) })
  await second.getHeader()
  for (let i = 0; i < 60; i++) {
    const [contig, start] = [random.pick(['a', 'b']), place()]
    const end = start + 1 + random.below(random.pick([1, 20_000, 5e6]))
    const names = (await toArray(bam.reads({ region: { contig, start, end } }))).map(read => read.name)
    expect(names).toEqual(
      sh(cwd, `samtools view x.bam ${contig}:${start + 1}-${end} | cut -f1`)
        .split('\n')
        .slice(0, -1),
    )
    expect(names).toEqual(
      records
        .filter(r => r.contig === contig && r.start < end && r.start + referenceLength(r.cigar) > start)
        .map(r => r.name),
    )
    if (kind === 'bai' && i < 5)
      expect((await second.getRecordsForRange(contig, start, end)).map(read => read.name)).toEqual(
        expect.arrayContaining(names),
      )
  }
  await bam.close()
})

const genome = randomGenome(31, { reads: 300, length: 150_000, models: [MODELS[0], MODELS[1]] })
const files = { 'x.sam': samOf(genome), 'ref.fa': fastaOf(genome.contigs) }
const expected = naivePileup(genome, { threshold: 0.7, motifs: [{ sequence: 'CG', offset: 0 }] })

test.each([
  'samtools view -b -o x.bam x.sam; samtools index x.bam',
  'samtools view -u -o x.bam --write-index x.sam',
  'samtools sort -@2 -o x.bam --write-index x.sam',
])('a BAM from "%s" with a reference from bgzip and faidx', async command => {
  const cwd = folder(files)
  sh(cwd, `${command}; bgzip ref.fa; samtools faidx ref.fa.gz`)
  const reference = await openFasta(join(cwd, 'ref.fa.gz'))
  const shards = [1, 2, 3].map(index =>
    bedMethyl(join(cwd, 'x.bam'), { threshold: 0.7, cpg: true, reference, shard: { index, count: 3 } }),
  )
  expect(firstDifference((await Promise.all(shards)).join(''), expected)).toBeUndefined()
  await reference.close()
})

test('tabix indexes our .gz', () => {
  const cwd = folder(files)
  expect(modstream(cwd, 'pileup --threshold 0.7 --cpg -o x.bed.gz ref.fa x.sam').status).toBe(0)
  expect(sh(cwd, 'tabix -p bed x.bed.gz; tabix x.bed.gz chrM')).toBe(expected.slice(expected.indexOf('chrM')))
  expect(readFileSync(join(cwd, 'x.bed.gz')).length).toBeLessThan(expected.length / 3)
})

test('sort, view and their conversions give what samtools and bedtools give', () => {
  const cwd = folder(files)
  sh(
    cwd,
    'samtools collate -o mixed.bam x.sam; modstream sort -m 100K -o ours.bam mixed.bam; samtools quickcheck ours.bam',
  )
  const pairs = [
    ['samtools view ours.bam', 'samtools sort mixed.bam | samtools view'],
    ['modstream view ours.bam', 'samtools view -h --no-PG ours.bam'],
    ['modstream view -c -F SECONDARY,SUPPLEMENTARY ours.bam', 'samtools view -c -F SECONDARY,SUPPLEMENTARY ours.bam'],
    ['modstream view --format bed ours.bam', 'bedtools bamtobed -i ours.bam'],
    // The two differ in the quality that they make up for reads without any, and in the complement of "=".
    [
      'modstream view --format fastq ours.bam | awk "NR % 4"',
      'samtools fastq -T MM,ML,MN ours.bam | awk "NR % 4" | tr =! NN',
    ],
  ]
  for (const [ours, theirs] of pairs)
    expect(
      firstDifference(sh(cwd, ours.includes('fastq') ? `${ours} | tr =! NN` : ours), sh(cwd, theirs)),
      ours,
    ).toBeUndefined()
})

test('from an unaligned stream to a pileup with minimap2 and no other tool', () => {
  const cwd = folder()
  sh(cwd, `modstream simulate ${ROOT}/examples/bacterial.json truth.bam ref.fa`)
  sh(
    cwd,
    'modstream view --format fastq truth.bam | samtools import -T "*" - | modstream view --threads 8 -O BAM -o calls.bam',
  )
  sh(cwd, 'modstream index calls.bam; modstream extract full -o calls.tsv calls.bam')
  sh(
    cwd,
    'modstream view --format fastq calls.bam | minimap2 -a -y -Y -x map-ont ref.fa - | modstream sort -o sorted.bam -; modstream index sorted.bam',
  )
  expect(
    sh(cwd, 'modstream view -c --exclude-flags SECONDARY,SUPPLEMENTARY sorted.bam; samtools view -c calls.bam'),
  ).toBe('100\n100\n')
  expect(sh(cwd, 'modstream extract full sorted.bam | wc -l')).toBe(sh(cwd, 'wc -l < calls.tsv'))
  const percent = bam =>
    Number(
      sh(
        cwd,
        `modstream stats --window 99999 --threshold 0.7 --motif GATC 1 --mod-codes a ref.fa ${bam} | tail -1 | cut -f8`,
      ),
    )
  expect([percent('truth.bam') > 90, Math.abs(percent('sorted.bam') - percent('truth.bam')) < 1]).toEqual([true, true])
})
