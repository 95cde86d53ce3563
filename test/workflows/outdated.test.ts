// Reruns in folders whose results came from a rule that has been corrected since.
import { existsSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { CURRENT_RULES, noteRules, rulesOf } from '../../src/executors/rules.ts'
import { readStatus } from '../../src/executors/status.ts'
import { WorkFolder } from '../../src/executors/work-folder.ts'
import { planSamples } from '../../src/workflows/per-sample/plan.ts'
import { bacterium } from '../fixtures/bacterium.ts'
import { installDorado, sequencingRun } from '../fixtures/dorado/install.ts'
import {
  ampliconTask,
  finishedAmplicon,
  finishedMethylome,
  halfDonePileup,
  OLD_RESULT,
  writeRecords,
} from '../fixtures/format-1.ts'
import { expectResults, read } from '../fixtures/methylome.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { PILEUP_FILES } from '../fixtures/sharded.ts'

const genome = bacterium(1, undefined, 4000)
const METHYLOME = 'methylome --fasta ref.fa --bam one.bam --out-dir out'

function oldMethylome(settings, notices) {
  const cwd = folder({ 'ref.fa': genome.fasta, 'one.bam': genome.bam })
  const out = join(cwd, 'out')
  writeRecords(out, finishedMethylome(cwd, 'one', settings, notices))
  return { cwd, out }
}

test('a methylome with an estimated threshold is done again, once', () => {
  const { cwd, out } = oldMethylome({})
  expect(modstream(cwd, 'status out').stdout).toMatch(/1 done.*\n.*1 batch are outdated.*threshold.*redoes them/)
  expect(modstream(cwd, `${METHYLOME} --automatic-threshold`)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: one: An earlier release estimated .* done again/),
  })
  expectResults(join(out, 'one'), genome, { threshold: 'auto' })
  expect(readStatus(out).batches).toMatchObject([{ state: 'done', outdated: undefined }])
  expect(modstream(cwd, `${METHYLOME} --automatic-threshold`).stderr).toMatch(/^one: unchanged/)
})

test('a methylome made with --skipped-bases unknown is kept, with a warning', () => {
  const { cwd, out } = oldMethylome({ threshold: 0.75, skippedBases: 'unknown' })
  expect(readStatus(out).batches[0].outdated).toMatchObject({ isRedone: false })
  expect(modstream(cwd, `${METHYLOME} --skipped-bases unknown`).stderr).toMatch(/warning: one: .*C:unknown/)
  expect(read(out, 'one/pileup.bed')).toBe(OLD_RESULT)
})

test('a report with the old advice is flagged, and the remedy replaces it', () => {
  const message = 'one: If the caller looked only at CpGs, the levels are far too low: use --skipped-bases unknown.'
  const { cwd, out } = oldMethylome({ threshold: 0.75 }, [{ level: 'warning', message }])
  expect(modstream(cwd, METHYLOME).stderr).toMatch(/Delete report.html.*\none: unchanged/)
  rmSync(join(out, 'one/report.html'))
  expect(modstream(cwd, METHYLOME).stderr).not.toContain('earlier release')
  expect(readStatus(out).batches).toMatchObject([{ state: 'done', outdated: undefined }])
})

test.each([
  ['in place', true],
  ['not yet moved into place', false],
])('amplicon results that are %s get a new task', (_, isPublished) => {
  const cwd = folder({ 'ref.fa': '', 'primers.bed': '', 'one.fastq': '' })
  const out = join(cwd, 'out')
  writeRecords(out, finishedAmplicon(cwd, 'one'))
  const work = WorkFolder.open(join(out, '.modstream'))
  if (!isPublished) {
    renameSync(join(out, 'one'), work.pathOf('done/000001/results'))
    rmSync(work.pathOf('published/one.json'))
  }
  expect(readStatus(out).batches[0].outdated).toMatchObject({ isRedone: true })
  const tasks = { sampleOf: data => data, dataOf: sample => sample }
  const [plan] = planSamples(work, [ampliconTask(cwd, 'one')], out, tasks, () => {})
  expect(plan).toMatchObject({ task: '000002', isCurrent: false })
  // Until the new results are whole, those in place stay, and are still shown as outdated.
  expect(existsSync(join(out, 'one/variants.vcf'))).toBe(isPublished)
  expect(work.tasks()).toEqual(isPublished ? ['000001', '000002'] : ['000002'])
})

test.each([
  ['', {}],
  ['--threshold A:0.7', { threshold: { A: 0.7 } }],
])('shards with an estimated threshold are never joined to new ones: pileup %s', (flags, options) => {
  const cwd = folder(PILEUP_FILES)
  const settings = { options, bases: [0.7, 0.6, null, null] }
  writeRecords(join(cwd, '.out.bed.modstream'), halfDonePileup(join(cwd, 'x.bam'), settings, OLD_RESULT))
  expect(readStatus(join(cwd, 'out.bed')).batches[0].outdated).toMatchObject({ isRedone: true })
  expect(modstream(cwd, `pileup x.bam ${flags} --executor local --shards 2 -o out.bed`)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Its shards are counted again'),
  })
  expect(read(cwd, 'out.bed') === modstream(cwd, `pileup x.bam ${flags}`).stdout).toBe(true)
})

test('batches that an earlier release aligned without -Y are kept, and shown as outdated', () => {
  const { files } = sequencingRun(1, 5)
  const cwd = folder({ ...files, 'ref.fa': genome.fasta })
  const { env } = installDorado()
  const basecall = () => modstream(cwd, 'basecall hac,5mCG_5hmCG pod5 --reference ref.fa --out-dir out', { env })
  expect([basecall().status, readStatus(join(cwd, 'out')).batches[0].outdated]).toEqual([0, undefined])
  rmSync(join(cwd, 'out/.modstream/done/000001/rules.json'))
  expect(basecall().status).toBe(0)
  expect(readStatus(join(cwd, 'out')).batches[0].outdated).toMatchObject({ isRedone: false })
})

test('an attempt that takes over the reads of an earlier release counts as that release', () => {
  const cwd = folder({ 'reads/calls-0001.bam': '', 'bare/heartbeat.json': '', 'new/heartbeat.json': '' })
  noteRules(join(cwd, 'new'), [join(cwd, 'bare')])
  expect(rulesOf(join(cwd, 'new'))).toBe(CURRENT_RULES)
  noteRules(join(cwd, 'new'), [join(cwd, 'bare'), join(cwd, 'reads')])
  expect(rulesOf(join(cwd, 'new'))).toBe(1)
})
