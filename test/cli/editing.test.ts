import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { adjustMods, callMods, openBam, pipe, updateTags } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { folder, modstream, readsOf, toArray } from '../fixtures/run.ts'

const { bam, bai } = bamOf(randomGenome(5, { models: MODELS.slice(0, 4), reads: 60, readLength: 400 }), 1500)
const cwd = folder({ 'in.bam': bam, 'in.bam.bai': bai() })
const asText = reads => reads.map(read => JSON.stringify(read))
const throughOp = async op => asText(await toArray(pipe((await openBam(bam)).reads(), op)))

test.each([
  ['call-mods -o a.bam in.bam', 'a.bam', callMods(), {}],
  ['call-mods -t 2 -o b.bam in.bam', 'b.bam', callMods(), { MODSTREAM_SPAN_BYTES: '3000' }],
  ['call-mods -t 2 -o c.sam -', 'c.sam', callMods(), { MODSTREAM_SPAN_BYTES: '3000' }],
  [
    'modkit modbam adjust-mods stdin d.bam --convert h m --filter-probs -p 0.2 --cpg',
    'd.bam',
    adjustMods({ convert: { h: 'm' }, filterProbs: true, filterPercentile: 0.2, cpg: true }),
    {},
  ],
  ['modkit update-tags in.bam e.sam -m ambiguous --output-sam', 'e.sam', updateTags({ mode: 'explicit' }), {}],
])("%s writes the library's reads", async (line, output, op, env) => {
  const { status, stderr } = modstream(cwd, line, { input: line.includes('in.bam') ? undefined : bam, env })
  expect(status, stderr).toBe(0)
  expect(stderr).toContain('Wrote 61 records')
  expect(asText(await readsOf(readFileSync(join(cwd, output))))).toEqual(await throughOp(op))
})

test('each run adds an @PG line that follows the last', () => {
  modstream(cwd, 'adjust-mods --ignore h -o first.bam in.bam')
  const { stdout } = modstream(cwd, 'modkit call-mods first.bam stdout --output-sam --filter-threshold C:0.8')
  expect(stdout.replace(/\tVN:\S+/g, '').match(/^@PG.*/gm)).toEqual([
    '@PG\tID:modstream\tPN:modstream\tCL:modstream adjust-mods --ignore h',
    '@PG\tID:modstream.1\tPN:modstream\tPP:modstream\tCL:modstream call-mods --threshold C:0.8',
  ])
})

test("adjust-mods' -f stops at invalid tags, and leaves no file", () => {
  const { status, stderr } = modstream(cwd, 'modkit adjust-mods -f in.bam failed.bam --ignore h')
  expect([status, existsSync(join(cwd, 'failed.bam'))]).toEqual([1, false])
  expect(stderr).toContain('--ff')
})
