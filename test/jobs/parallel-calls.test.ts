// extract, summary and sample-probs print the same output and the same messages for any threads and any cut.
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, modstream } from '../fixtures/run.ts'
import { fastaOf, record, samOf } from '../fixtures/sam.ts'

function outcomeOf(cwd, line, options) {
  const { status, stdout, stderr } = modstream(cwd, line, { encoding: 'latin1', ...options })
  return { status, stdout, stderr: stderr.replace(/ in [\d.]+ s\./, '') }
}

/** Runs a command line with one thread and in tiny pieces, and returns what both gave. */
function sameOutcome(cwd, line, pieceBytes, input?) {
  const alone = outcomeOf(cwd, `${line} -t 1`, { input })
  const shared = outcomeOf(cwd, `${line} -t 2`, { input, env: { MODSTREAM_SPAN_BYTES: `${pieceBytes}` } })
  expect(firstDifference(shared.stdout, alone.stdout)).toBeUndefined()
  expect([shared.status, shared.stderr]).toEqual([alone.status, alone.stderr])
  return alone
}

const LINES = [
  'extract full ref.fa indexed.bam --allow-non-primary',
  'extract full --format arrow --edge-filter 20 -',
  'extract calls --format arrow --cpg ref.fa bare.bam',
  'extract calls --format jsonl --pass-only --region chr1:2000-30000 --include-bed x.bed indexed.bam',
  'extract calls --num-reads 300 -',
  'summary --num-reads 50 indexed.bam',
  'summary --threshold 0.7 --exclude-bed x.bed --region chr1:2000-30000 bare.bam',
  'summary --mapped-only -',
  'sample-probs --num-reads 120 indexed.bam',
  'sample-probs -',
]

test.each(LINES)('%s', line => {
  const seed = LINES.indexOf(line)
  const random = seeded(900 + seed)
  const models = [MODELS[1], random.pick(MODELS), random.pick(MODELS)]
  const genome = randomGenome(seed, { reads: 400, length: 60_000, readLength: 300, models })
  const { bam, bai } = bamOf(genome, 900)
  const cwd = folder({
    'indexed.bam': bam,
    'indexed.bam.bai': bai(),
    'bare.bam': bam,
    'ref.fa': fastaOf(genome.contigs),
    'x.bed': 'chr1\t3000\t20000\nchr1\t25001\t50000\t.\t0\t-\n',
  })
  const { status, stdout } = sameOutcome(cwd, line, random.between(1, 9000), line.endsWith(' -') ? bam : undefined)
  expect(status).toBe(0)
  expect(stdout.split('\n').length).toBeGreaterThan(3)
})

test('the rows before a read with invalid tags are printed, and that read is named', () => {
  const records = Array.from({ length: 60 }, (_, i) =>
    record({ name: `r${i}`, start: i, mm: i === 40 || i === 50 ? 'C+m?,7;' : 'C+m?,0;', ml: [200] }),
  )
  const cwd = folder({ 'x.sam': samOf({ records }) })
  const { status, stdout, stderr } = sameOutcome(cwd, 'extract full --strict x.sam', 300)
  expect(status).not.toBe(0)
  expect(stderr).toContain('r40')
  expect(stdout.trimEnd().split('\n')).toHaveLength(41)
})
