// Methylome, amplicon and pileup folders of format 1. Every later release must open them.
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readStatus } from '../../src/executors/status.ts'
import { WorkFolder } from '../../src/executors/work-folder.ts'
import * as ampliconRecords from '../../src/workflows/amplicon/records.ts'
import { SampleFolder } from '../../src/workflows/per-sample/folder.ts'
import { SAMPLE_RESULT } from '../../src/workflows/per-sample/records.ts'
import { bacterium } from '../fixtures/bacterium.ts'
import {
  AMPLICON_FINDINGS,
  ampliconTask,
  finishedAmplicon,
  finishedMethylome,
  halfDonePileup,
  methylomeTask,
  OLD_RESULT,
  writeRecords,
} from '../fixtures/format-1.ts'
import { expectResults, read } from '../fixtures/methylome.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { PILEUP_FILES } from '../fixtures/sharded.ts'

test('a half-done methylome is carried on', () => {
  const genome = bacterium(1, undefined, 4000)
  const cwd = folder({ 'ref.fa': genome.fasta, 'one.bam': genome.bam, 'two.bam': genome.bam })
  const out = join(cwd, 'out')
  writeRecords(out, {
    ...finishedMethylome(cwd, 'one', { threshold: 0.75 }),
    '.modstream/tasks/000002.json': { label: 'two', data: methylomeTask(cwd, 'two', { threshold: 0.75 }) },
    '.modstream/failures/000002.mxuylkk4-00000000.json': { code: 'interrupted', message: 'it was stopped by SIGINT' },
  })
  expect(readStatus(out).batches).toMatchObject([
    { state: 'done', holds: 'one', worker: 'node1' },
    { state: 'waiting', holds: 'two', failures: 1 },
  ])
  expect(modstream(cwd, 'methylome --fasta ref.fa --bam one.bam two.bam --out-dir out')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('one: unchanged since an earlier run (79 reads, 1 motif)'),
  })
  expect(read(out, 'one/pileup.bed')).toBe(OLD_RESULT)
  expectResults(join(out, 'two'), genome)
  expect(readStatus(out).batches.map(({ state }) => state)).toEqual(['done', 'done'])
})

test('every record of a finished amplicon run is read', () => {
  const cwd = folder({ 'ref.fa': '>virus\nACGT\n', 'primers.bed': '', 'one.fastq': '' })
  const out = join(cwd, 'out')
  writeRecords(out, finishedAmplicon(cwd, 'one'))
  const work = WorkFolder.open(join(out, '.modstream'))
  const { findings } = SAMPLE_RESULT(work.result('000001').value, 'value')
  expect(readStatus(out)).toMatchObject({ kind: 'amplicon', batches: [{ state: 'done', holds: 'one' }] })
  expect(ampliconRecords.SAMPLE(work.task('000001').data, 'data')).toMatchObject(ampliconTask(cwd, 'one'))
  expect(ampliconRecords.FINDINGS(findings, 'findings')).toMatchObject(AMPLICON_FINDINGS)
  expect(new SampleFolder(work, out, 'one').hasIntact()).toBe(true)
})

test('a half-done pileup with a fixed threshold is carried on', () => {
  const cwd = folder(PILEUP_FILES)
  const settings = { options: { threshold: { default: 0.75 } }, bases: [0.75, 0.75, 0.75, 0.75] }
  writeRecords(join(cwd, '.out.bed.modstream'), halfDonePileup(join(cwd, 'x.bam'), settings, OLD_RESULT))
  expect(readStatus(join(cwd, 'out.bed')).batches.map(({ state }) => state)).toEqual(['done', 'waiting'])
  expect(modstream(cwd, 'pileup x.bam --threshold 0.75 --executor local --shards 2 -o out.bed')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('1 of 2 shards were counted by an earlier run'),
  })
  expect(read(cwd, 'out.bed')).toBe(OLD_RESULT + modstream(cwd, 'pileup x.bam --threshold 0.75 --shard 2/2').stdout)
})
