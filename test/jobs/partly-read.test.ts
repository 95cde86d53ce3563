import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { bamOf, bgzip } from '../fixtures/bam.ts'
import { folder, modstream, pile, readsOf } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

const records = Array.from({ length: 400 }, (_, i) =>
  record({ name: `r${i}`, start: 0, seq: 'ACGT'.repeat(5), mm: 'C+m?,0;', ml: [i % 256] }),
)
const { bam } = bamOf({ records })
const cwd = folder({ 'x.bam': bam, 'cut.bam': bgzip(gunzipSync(bam).subarray(0, -9)), 'ids.txt': 'r1\nr399\nq1\nq2\n' })
const onWorkers = { env: { MODSTREAM_SPAN_BYTES: '500' } }

test.each(['view --count', 'check-tags'])('%s says how many listed names it did not find', command => {
  const { status, stderr } = modstream(cwd, `${command} -t 2 --read-id-list ids.txt x.bam`, onWorkers)
  expect([status, stderr]).toEqual([0, expect.stringMatching(/2 of the 4 listed read names were not found.*"q1"/)])
})

test('so does the pileup, but a name that another filter removes is found', async () => {
  const some = [record({ ...records[0], name: 'low', mapq: 1 }), ...records.slice(0, 3)]
  const warningsFor = async readIds => (await pile(some, { readFilter: { readIds, minMapq: 5 } })).warnings
  expect(await warningsFor(['r1', 'low'])).toEqual([])
  expect(await warningsFor(['r1', 'q'])).toEqual([expect.stringContaining('1 of the 2 listed read names was not')])
})

test('a cut that a worker meets has the remedy, and the remedy works', () => {
  const failed = modstream(cwd, 'view --count -t 2 cut.bam', onWorkers)
  expect([failed.status, failed.stderr]).toEqual([1, expect.stringContaining('--allow-truncated')])
  const allowed = modstream(cwd, 'view --count -t 2 --allow-truncated cut.bam', onWorkers)
  expect([allowed.status, allowed.stdout]).toEqual([0, '399\n'])
})

test('a SAM line without a read name is read, with a warning', async () => {
  const warnings = []
  const sam = samOf({ records: [records[0]] }).replace('\nr0\t', '\n\t')
  const reads = await readsOf(bytes(sam), { onNotice: ({ message }) => warnings.push(message) })
  expect([reads.map(({ name }) => name), warnings]).toEqual([[''], [expect.stringContaining('has no name')]])
})
