// A work folder of format 1, written out by hand. Every later release must carry it on, so this is never changed to fit.
import { spawnSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { uuidOf } from '../fixtures/dorado/pod5.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { folder, modstream, statusOf } from '../fixtures/run.ts'

test('a half-done basecall is carried on', () => {
  const { ids, all, files } = sequencingRun(2, 10)
  const [cwd, double] = [folder(files), installDorado()]
  const entry = i => ({
    path: join(cwd, `pod5/f${i}.pod5`),
    size: files[`pod5/f${i}.pod5`].length,
    reads: 10,
    key: `${uuidOf(`${ids[i]}`)} 10 ${ids[i][0]}`,
  })
  const settings = { model: 'hac', modifiedBases: [], args: [], modelsDirectory: '/gone/models', cwd: '/gone' }
  const value = {
    files: [entry(0)],
    setAside: [],
    bams: ['calls-0001.bam'],
    reads: namesOf(ids[0]).length,
    bases: 4000,
    filtered: 0,
    samplesPerSecond: 1e7,
    dorado: '1.4.0',
  }
  const records = {
    'run.json': { format: 1, kind: 'basecall', id: 'mxuylkk3-7ba9d974', settings },
    'models.json': 'dna_r10.4.1_e8.2_400bps_hac@v5.2.0',
    'tasks/000001.json': { label: '1 file, 10 reads', data: { files: [entry(0)] } },
    'tasks/000002.json': { label: '1 file, 10 reads', data: { files: [entry(1)] } },
    'done/000001/result.json': { worker: 'gpu1 cuda:0', seconds: 3, notices: [], value },
    'done/000001/calls-0001.bam': spawnSync(installDorado().path, ['basecaller', 'hac', entry(0).path]).stdout,
    'failures/000002.mxuylkk4-00000000.json': { code: 'program-failed', message: 'dorado was ended by SIGSEGV.' },
    'given-up/000002': '',
  }
  for (const [name, record] of Object.entries(records)) {
    const path = join(cwd, 'out/.modstream', name)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, Buffer.isBuffer(record) ? record : JSON.stringify(record))
  }
  expect(statusOf(cwd).batches).toMatchObject([
    { state: 'done', worker: 'gpu1 cuda:0' },
    { state: 'failed', failures: 1 },
  ])
  expect(modstream(cwd, 'basecall hac pod5 --out-dir out', { env: double.env }).status).toBe(0)
  expect([namesAt(cwd, 'out/calls.bam'), double.called()]).toEqual([namesOf(all), ids[1]])
})
