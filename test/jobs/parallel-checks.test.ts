import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { folder, modstream } from '../fixtures/run.ts'

const { bam, bai } = bamOf(randomGenome(5, { reads: 120, length: 40_000, readLength: 600 }), 4000)
const cwd = folder({
  'reads.bam': bam,
  'reads.bam.bai': bai(),
  'truth.bed': 'chr1\t0\t18000\tm\t0\t+\nchr1\t9000\t38000\t-\t0\t-\n',
})

test.each([
  'check-tags --permissive --allow-non-primary reads.bam',
  'validate reads.bam truth.bed',
  'extract read-stats --mod-codes C:m A:a --threshold 0.7 reads.bam',
])('%s gives the same output and report on workers', line => {
  const outcome = ({ status, stdout, stderr }) => ({ status, stdout, stderr: stderr.replace(/[\d.]+ s\b/, '') })
  const alone = outcome(modstream(cwd, `${line} -t 1`))
  expect(alone.status).toBe(0)
  expect(alone.stdout.split('\n').length).toBeGreaterThan(8)
  expect(outcome(modstream(cwd, `${line} -t 2`, { env: { MODSTREAM_SPAN_BYTES: '5000' } }))).toEqual(alone)
})
