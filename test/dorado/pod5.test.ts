import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ReadNameTable } from '../../src/dorado/basecaller/read-name-table.ts'
import { readPod5Ids } from '../../src/dorado/pod5.ts'
import { readPod5 } from '../../src/dorado.ts'
import { ModstreamError } from '../../src/node.ts'
import { idsOf, pod5Of, RUN } from '../fixtures/dorado/pod5.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { serve } from '../fixtures/server.ts'

const ids = idsOf('a', 5500)
const large = pod5Of(ids, {
  signalBytes: 3_000_000,
  runs: [{}, { flow_cell_id: 'PAB2', sample_rate: 4000, sample_id: 'Müller' }],
})
const small = pod5Of(idsOf('b', 3))

test('a summary has the batches, the reads and each run', async () => {
  expect(await readPod5(large)).toMatchObject({
    version: '0.3.23',
    software: 'test writer',
    batches: 6,
    reads: 5500,
    firstRead: ids[0],
    runs: [
      {
        runId: RUN.protocol_run_id,
        flowCell: 'PAA00001',
        flowCellProduct: 'FLO-PRO114M',
        position: '1A',
        experiment: 'exp1',
        sample: 'no_sample',
        kit: 'sqk-rbk114-24',
        sampleRate: 5000,
      },
      { flowCell: 'PAB2', sampleRate: 4000, sample: 'Müller' },
    ],
  })
  const packed = await readPod5Ids(join(folder({ 'a.pod5': large }), 'a.pod5'))
  expect(Buffer.from(packed).toString('hex')).toBe(ids.join('').replaceAll('-', ''))
})

test('a file without reads is valid', async () => {
  expect(await readPod5(pod5Of([]))).toMatchObject({ reads: 0, firstRead: undefined })
})

test('by URL', async () => {
  const { url } = await serve({ 'a.pod5': large })
  expect(await readPod5(`${url}/a.pod5`)).toEqual(await readPod5(large))
})

test('every start of a file is unfinished', async () => {
  for (let length = 0; length < small.length; length += length < 80 || length > small.length - 80 ? 1 : 37)
    await expect(readPod5(small.subarray(0, length))).rejects.toMatchObject({ code: 'truncated' })
})

test('damage gives a summary or a typed error', async () => {
  const random = seeded(1)
  let refused = 0
  for (let round = 0; round < 3000; round++) {
    const bytes = Buffer.from(small)
    for (let i = 0; i < 4; i++) bytes[random.below(bytes.length)] = random.pick([0, 1, 127, 128, 255])
    await readPod5(bytes).catch(error => {
      expect(error).toBeInstanceOf(ModstreamError)
      refused++
    })
  }
  expect(refused).toBeGreaterThan(300)
})

test('the command lists the good files and names the others', () => {
  const cwd = folder({
    'p/a.pod5': large,
    'p/sub/B.POD5': small,
    'p/cut.pod5': small.subarray(0, 500),
    'p/old.pod5': Buffer.from('894844460d0a1a0a', 'hex'),
    'p/._a.pod5': 'x',
  })
  const { status, stdout, stderr } = modstream(cwd, 'pod5 summary p')
  expect(stdout.split('\n').map(line => line.split('\t').slice(0, 6).join(' '))).toEqual([
    'file version batches reads flow_cell sample_rate',
    'p/a.pod5 0.3.23 6 5500 PAA00001,PAB2 5000,4000',
    'p/sub/B.POD5 0.3.23 1 3 PAA00001 5000',
    '',
  ])
  expect(stderr).toMatch(
    /cut.pod5: the pod5 file is unfinished.*\n.*old.pod5: this is fast5.*\nFound 5,503 reads in 2 files/,
  )
  expect(status).toBe(1)
  expect(JSON.parse(modstream(cwd, 'pod5 summary --json p/a.pod5').stdout).runs).toHaveLength(2)
})

test('read names are numbered as a Map would number them', () => {
  const random = seeded(2)
  const names = [
    ...ids,
    ...ids.slice(0, 50).flatMap(id => [id.toUpperCase(), `${id};x`, id.replace('-', 'é')]),
    '',
    '00000000-0000-0000-0000-000000000000',
  ]
  const [marks, plain] = [new ReadNameTable(), new Map()]
  const picked = Array.from({ length: 40_000 }, () => random.pick(names))
  for (const name of picked) if (!plain.has(name)) plain.set(name, plain.size)
  expect(picked.map(name => marks.indexOf(name))).toEqual(picked.map(name => plain.get(name)))
  expect(marks.nameOf(marks.indexOf(ids[7]))).toBe(ids[7])
})
