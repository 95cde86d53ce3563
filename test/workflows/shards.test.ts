import { existsSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { folder, modstream, statusOf } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'
import { expectSameBytes, PILEUP_FILES } from '../fixtures/sharded.ts'

test.each([
  'x.bam --header',
  'ref.fa x.bam --cpg --combine-strands --threshold C:0.7 --mod-threshold h:0.9 -o out.bed.gz',
  'ref.fa a.bam b.bam --motif GC 1 --motif A 0 --num-reads 20 --format tsv',
  'x.bam --include-bed x.bed --read-id-list ids.txt --sample-fraction 0.8 --sample-seed 18446744073709551615',
  'x.bam --region chr1:5000-21000 --edge-filter 20,5 --ignore h -o out.arrow',
  'x.bam --phased --out-dir out --format arrow',
  'x.bam --partition-tag HP --bedgraph --out-dir out --prefix p',
  'bare.bam --no-filtering --format jsonl',
])('in shards, pileup %s gives the same bytes and report', command =>
  expectSameBytes(command, '--executor local --shards 5'),
)

test('by URL too', async () => {
  const { url } = await serve(PILEUP_FILES)
  await expectSameBytes(`${url}/x.bam --region chr1`, '--executor local')
})

test('after a failure, nothing is written, and only the missing shards are counted', () => {
  // Large enough that the manager, which reads the file's start, does not meet the damage itself.
  const { bam: whole, bai } = bamOf(randomGenome(32, { reads: 1500, length: 200_000, models: [MODELS[0]] }))
  const cwd = folder({ 'x.bam.bai': bai() })
  const command = 'pileup x.bam --threshold 0.7 -o out.bed --executor local --attempts 1'
  const damaged = Buffer.from(whole)
  damaged.fill(0, whole.length >> 1, (whole.length >> 1) + 20)
  function put(bytes, time = 1000) {
    writeFileSync(join(cwd, 'x.bam'), bytes)
    utimesSync(join(cwd, 'x.bam'), time, time)
  }
  put(damaged)
  expect(modstream(cwd, command)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/x.bam, byte \d+: [\s\S]*was given up/),
  })
  const states = statusOf(cwd, 'out.bed').batches.map(({ state }) => state)
  expect([existsSync(join(cwd, 'out.bed')), new Set(states)]).toEqual([false, new Set(['done', 'failed'])])
  expect(modstream(cwd, command.replace('0.7', '0.8')).stderr).not.toContain('earlier run')
  modstream(cwd, command)
  put(whole)
  expect(modstream(cwd, command)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('of 4 shards were counted by an earlier run'),
  })
  expect(readFileSync(join(cwd, 'out.bed'), 'utf8')).toBe(modstream(cwd, 'pileup x.bam --threshold 0.7').stdout)

  put(damaged)
  modstream(cwd, command)
  put(whole, 2000)
  renameSync(join(cwd, 'out.bed'), join(cwd, 'first.bed'))
  expect(modstream(cwd, command).stderr).not.toContain('earlier run')

  const byUrl = command.replace('x.bam', pathToFileURL(join(cwd, 'x.bam')).href)
  put(damaged)
  expect(modstream(cwd, byUrl).stderr).toContain('was given up')
  put(whole, 2000)
  expect(modstream(cwd, byUrl)).toMatchObject({ status: 0, stderr: expect.not.stringContaining('earlier run') })
})

test.each([
  ['- --executor local', 2, 'cannot come from a pipe'],
  ['x.bam --shards 3', 2, 'need --executor'],
  ['x.bam --executor local --shard 1/2', 2, 'Use --shards'],
  ['x.bam --executor local -o nowhere/x.bed', 1, 'no such file'],
  ['unsorted.bam --executor local --threshold 0', 1, 'not sorted'],
])('pileup %s is refused', (command, status, message) => {
  const records = [50, 10].map(start => record({ start, mm: 'C+m?,0;', ml: [200] }))
  const cwd = folder({ ...PILEUP_FILES, 'unsorted.bam': bamOf({ records }).bam })
  expect(modstream(cwd, `pileup ${command}`, { input: PILEUP_FILES['x.bam'] })).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  })
})
