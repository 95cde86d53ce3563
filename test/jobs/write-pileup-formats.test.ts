import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { writePileup } from '../../src/workflows.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { folder } from '../fixtures/run.ts'

const { bam } = bamOf(randomGenome(16, { reads: 10, length: 1000, readLength: 200, models: [MODELS[0]] }))

const write = (cwd, name, options) =>
  writePileup({ reads: join(cwd, 'x.bam'), threshold: 0.75, threads: 1, output: join(cwd, name), ...options })

test.each([
  ['x.bw', { codes: ['m'] }, '\x26\xfc\x8f\x88'],
  ['x.parquet', {}, 'PAR1'],
  ['x.arrow', {}, 'ARROW1'],
  ['x.jsonl', {}, '{"'],
  ['x.txt', {}, 'chr'],
  ['x.parquet', { format: 'bedmethyl' }, 'chr'],
])('writePileup to %s with %j starts as its format does', async (name, options, magic) => {
  const cwd = folder({ 'x.bam': bam })
  await write(cwd, name, options)
  expect(readFileSync(join(cwd, name), 'latin1').slice(0, magic.length)).toBe(magic)
})

test.each([
  ['x.bw.gz', {}, 'leave out the .gz'],
  ['x.gz', { format: 'parquet' }, 'leave out the .gz'],
  ['x.bw', { format: 'bw' }, 'arrow, parquet, bigwig; not bw'],
])('writePileup refuses %s with %j, and writes nothing', async (name, options, message) => {
  const cwd = folder({ 'x.bam': bam })
  await expect(write(cwd, name, options)).rejects.toThrow(message)
  expect(readdirSync(cwd)).toEqual(['x.bam'])
})
