import { join } from 'node:path'
import { expect, test } from 'vitest'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { peer, sh } from '../fixtures/programs.ts'
import { firstDifference, folder } from '../fixtures/run.ts'
import { fastaOf, samOf } from '../fixtures/sam.ts'

const polars = peer('nodejs-polars')
// Enough calls for several record batches.
const genome = randomGenome(2, { reads: 160, length: 60_000, models: [MODELS[1], MODELS[4]] })
const cwd = folder({ 'x.sam': samOf(genome), 'ref.fa': fastaOf(genome.contigs) })

test.each([
  'read-calls x.sam',
  'read-calls --read-id none x.sam',
  'window-grad --win 9 --step 4 x.sam',
  'extract full ref.fa x.sam',
  'extract calls x.sam',
  'pileup x.sam',
  'pileup --cpg --motif GATC 1 --combine-strands ref.fa x.sam',
])('polars reads from the Arrow file of "%s" what its JSON lines hold', command => {
  const lines = sh(cwd, `modstream ${command} --format arrow | cat > x.ipc; modstream ${command} --format jsonl`)
    .split('\n')
    .slice(0, -1)
  const frame = polars.readIPC(join(cwd, 'x.ipc'))
  const columns = frame.toObject()
  expect([frame.height, frame.width > 10]).toEqual([lines.length, true])
  // Text has percentages to two decimals, and other numbers in their shortest form.
  const settle = (name, value, text) =>
    typeof value !== 'number'
      ? value
      : name.startsWith('percent') && Math.abs(value - text) < 0.00501
        ? text
        : Math.fround(text) === value
          ? text
          : value
  const rows = lines.map(line => JSON.parse(line))
  const theirs = rows.map((row, i) =>
    JSON.stringify(
      Object.fromEntries(Object.keys(columns).map(name => [name, settle(name, columns[name][i], row[name])])),
    ),
  )
  expect(firstDifference(theirs.join('\n'), rows.map(row => JSON.stringify(row)).join('\n'))).toBeUndefined()
})
