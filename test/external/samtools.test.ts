import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { BamFile } from '@gmod/bam'
import { expect, test } from 'vitest'
import { openBam, openFasta } from '../../src/node.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { bedMethyl, CLI, firstDifference, folder, modstream, toArray } from '../fixtures/run.ts'
import { fastaOf, record, samOf, unmapped } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const sh = (cwd, command) =>
  execFileSync('bash', ['-euo', 'pipefail', '-c', command], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    stdio: 'pipe',
  })

test.each([
  ['bai', 40_000_000],
  ['csi', 2_000_000_000],
])("regions through samtools' own %s give samtools' reads", async (kind, length) => {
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
  sh(cwd, `samtools view -b -o x.bam x.sam; samtools index ${kind === 'csi' ? '-c' : '-b'} x.bam`)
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

test('the pipe that the CRAM error gives works', () => {
  const cwd = folder(files)
  sh(cwd, 'samtools view -C -T ref.fa -o reads.cram x.sam')
  const { status, stderr } = modstream(cwd, 'pileup ref.fa reads.cram')
  const command = stderr.slice(stderr.indexOf('samtools view')).trim().replace('modstream', `node ${CLI}`)
  expect(status).toBe(1)
  expect(sh(cwd, `${command} --threshold 0.7 --cpg`)).toBe(
    sh(cwd, `samtools view -h -T ref.fa reads.cram | node ${CLI} pileup --threshold 0.7 --cpg ref.fa -`),
  )
  expect(sh(cwd, `${command} | wc -l`)).not.toBe('0\n')
})
