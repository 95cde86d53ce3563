// The per-read commands give the same bytes, warnings and report for any threads and any cut, on every kind of input.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, modstream } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'

const INPUTS = ['indexed.bam', 'bare.bam', '-']

function folderOf(genome) {
  const { bam, bai } = bamOf(genome, 900)
  return folder({ 'indexed.bam': bam, 'indexed.bam.bai': bai(), 'bare.bam': bam })
}

function run(cwd, command, input, env) {
  const options = { env, encoding: 'latin1', input: input === '-' ? readFileSync(join(cwd, 'bare.bam')) : undefined }
  const { status, stdout, stderr } = modstream(cwd, `${command} -t ${env ? 2 : 1} ${input}`, options)
  return { status, stdout, stderr: stderr.replace(/in [\d.]+ s/, '') }
}

/** Runs a command in pieces and whole, expects the same of both, and returns it. */
function runBothWays(cwd, command, input, pieceBytes) {
  const whole = run(cwd, command, input)
  const cut = run(cwd, command, input, { MODSTREAM_SPAN_BYTES: `${pieceBytes}` })
  expect([cut.status, cut.stderr]).toEqual([0, whole.stderr])
  expect(firstDifference(cut.stdout, whole.stdout)).toBeUndefined()
  return cut
}

const CASES = [
  ['window-dens --win 20 --step 7', 'no window from'],
  ['window-grad --win 9 --step 4 --format arrow', 'Read'],
  ['window-dens --win 90000 --step 1 --tag z', 'no read has the code z'],
  ['read-calls --format jsonl --trim-read-ends-mod 5', 'Read'],
  ['read-calls --mod-region empty --base-qual-filter-mod 3', 'The reads with calls lie in chr1:'],
  ['read-info --read-id read90', 'and used 1'],
  ['read-info --detailed', 'Read'],
  ['read-info --mapq-filter 99 --min-seq-len 200', 'left out by --mapq-filter'],
  ['find-modified-reads any-dens-above --win 90000 --step 2 --high 0.5 --tag m', 'The most is'],
  ['read-stats', 'Read'],
  ['read-table-show-mods --seq-full --show-base-qual', 'Read'],
  ['read-table-hide-mods -s 0.5 --sample-seed 3', 'Read'],
  ['view', 'Read'],
  ['view -O fastq', 'secondary'],
  ['view -c -O bed --region chr1:20000-70000', 'Read'],
  ['sequencing-summary', 'NM is missing'],
]

test.each(CASES.map((row, seed) => [...row, seed]))('%s', (command, expectedMessage, seed) => {
  const random = seeded(900 + seed)
  const models = [[['C+m?'], ['A+a.']], [['C+mh']]]
  const genome = randomGenome(seed, { reads: 120, length: 90_000, readLength: 600, models })
  for (const [i, each] of genome.records.entries()) {
    if (i % 2 === 0) each.qual = random.bases(each.seq.length, '#+5?I')
    // The records of one read then lie in different pieces.
    if (each.flag & (256 | 2048)) each.name = `read${i % 20}`
  }
  const { stdout, stderr } = runBothWays(folderOf(genome), command, INPUTS[seed % 3], random.pick([1, 3000]))
  expect(stderr).toContain(expectedMessage)
  if (command.startsWith('read-info')) expect(JSON.parse(stdout)).toHaveLength(Number(/used (\d+)/.exec(stderr)[1]))
})

test('the advice on flagless groups rests on the first 1,000 reads, wherever the cuts are', () => {
  // The first reads list only the C of each CpG. The later ones list every C, which would outweigh them.
  const seq = 'ACGTACATACTT'.repeat(3)
  const onlyCpg = { mm: 'C+m,0,2,2;', ml: [0, 255, 0] }
  const everyC = { mm: `C+m${',0'.repeat(9)};`, ml: Array(9).fill(0) }
  const records = Array.from({ length: 2500 }, (_, i) =>
    record({ name: `r${i}`, start: i, seq, ...(i < 1000 ? onlyCpg : everyC) }),
  )
  const cwd = folderOf({ contigs: [{ name: 'chr1', length: 3000 }], records })
  expect(runBothWays(cwd, 'read-info', 'bare.bam', 20_000).stderr).toContain('--skipped-bases C:unknown')
})
