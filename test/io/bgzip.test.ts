import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { blocksIn, inflatedSize } from '../../src/io/bgzf/block.ts'
import { firstDifference, folder, modstream } from '../fixtures/run.ts'
import { record, samOf } from '../fixtures/sam.ts'

// One read whose every base is a call gives 13 MB of rows, which is enough to start the compressing workers.
const LENGTH = 250_000
const read = record({ seq: 'C'.repeat(LENGTH), mm: 'C+m.;', ml: [] })
const cwd = folder({ 'reads.sam': samOf({ contigs: [{ name: 'chr1', length: LENGTH }], records: [read] }) })

function written(name, flags) {
  expect(modstream(cwd, `pileup --threshold 0.75 ${flags} -o ${name} reads.sam`).status).toBe(0)
  return readFileSync(join(cwd, name))
}

test('a .gz output holds the plain text, in the same blocks for any number of threads', () => {
  const plain = written('plain.bed', '-t 1')
  const [alone, pooled, onWorkers] = [1, 2, 5].map(threads => written(`${threads}.bed.gz`, `-t ${threads}`))
  expect(plain.length).toBeGreaterThan(12e6)
  expect(firstDifference(gunzipSync(alone).toString(), plain.toString())).toBeUndefined()
  expect([pooled.equals(alone), onWorkers.equals(alone)]).toEqual([true, true])
  const sizes = Array.from(blocksIn(onWorkers), ([, end]) => inflatedSize(onWorkers, end))
  expect(new Set(sizes.slice(0, -2))).toEqual(new Set([0xff00]))
  expect(sizes.at(-1)).toBe(0)
})

test('--gzip-level trades time for size, and leaves the content alone', () => {
  const [stored, fastest, small] = [0, 1, 6].map(level =>
    written(`l${level}.gz`, `--region chr1:0-20000 --gzip-level ${level}`),
  )
  expect(small.length).toBeLessThan(fastest.length)
  expect(fastest.length).toBeLessThan(stored.length)
  expect(gunzipSync(small).equals(gunzipSync(stored))).toBe(true)
})
