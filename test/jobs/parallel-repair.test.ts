import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, readsOf } from '../fixtures/run.ts'
import { samOf, unmapped } from '../fixtures/sam.ts'

const { between } = seeded(3)
const donors = []
const trimmed = []
for (let i = 0; i < 200; i++) {
  const name = `r${i}`
  const middle = Array.from({ length: 60 }, () => 'AGT'[between(0, 2)]).join('')
  // Names have no, one or two donors, and one or two records to repair. The second call is that of the read's number.
  const donor = unmapped({ name, seq: `C${middle}C`, mm: 'C+m?,0,0;', ml: [0, i] })
  donors.push(...Array([1, 1, 0, 1, 2][i % 5]).fill(donor))
  trimmed.push(...Array(1 + (i % 2)).fill(unmapped({ name, seq: `${middle}C` })))
}
const cwd = folder({ 'donor.sam': samOf({ records: donors }), 'trimmed.sam': samOf({ records: trimmed }) })

function repair(input, threads, env) {
  const { status, stderr } = modstream(cwd, `repair -t ${threads} --donor donor.sam -o out.bam ${input}`, { env })
  return { status, report: stderr.replace(/[\d.]+ s\b/, ''), bam: readFileSync(join(cwd, 'out.bam')) }
}

test('workers repair as one thread does, wherever the pieces are cut', async () => {
  const alone = repair('trimmed.sam', 1)
  const expectedMl = ({ name }) => ([2, 4].includes(name.slice(1) % 5) ? undefined : [Number(name.slice(1))])
  expect((await readsOf(alone.bam)).map(read => read.tags.ML)).toEqual(trimmed.map(expectedMl))
  expect(repair('trimmed.sam', 2, { MODSTREAM_SPAN_BYTES: '400' })).toEqual(alone)
})

test('a file can be its own donor', async () => {
  const { bam } = repair('donor.sam', 2, { MODSTREAM_SPAN_BYTES: '400' })
  expect((await readsOf(bam)).map(read => read.name)).toEqual(donors.map(({ name }) => name))
})
