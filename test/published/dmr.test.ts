// Real reads that are split at random in two do not differ. MODSTREAM_DATA names the folder of the files.
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { dmr, filterReads, openBam, pipe } from '../../src/node.ts'
import { Random } from '../../src/ops/simulate/random.ts'
import { readsOf, toArray } from '../fixtures/run.ts'

const DATA = process.env.MODSTREAM_DATA

test('real reads split at random give no calls', async () => {
  const path = join(DATA, 'modkit/ecoli_reg.sorted.bam')
  const names = [...new Set((await readsOf(path)).map(read => read.name))]
  const random = new Random(1)
  const halves = [[], []]
  for (const name of names) halves[random.below(2)].push(name)
  const bam = await openBam(path)
  const [a, b] = halves.map(readIds => [pipe(bam.reads(), filterReads({ readIds }))])
  const { table, report } = await dmr({ a, b })
  await bam.close()
  expect(report).toMatchObject({ method: 'reads', higherInA: 0, higherInB: 0 })
  expect((await toArray(table)).length).toBeGreaterThan(20)
})

test('the lung tumour has gained methylation in two of six CpG islands', async () => {
  const [a, b] = ['primary-tumour', 'adjacent-normal'].map(tissue => [
    join(DATA, `modkit/lung_00733-m_${tissue}_5mc-5hmc_chr20_cpg_pileup.bed.gz`),
  ])
  const { table, report } = await dmr({ a, b }, { maxQValue: 0.05 })
  const rows = await toArray(table)
  const gains = (start, end) => rows.some(row => row.start < end && row.end > start && row.effect > 0.15)
  expect(report.method).toBe('strands')
  expect([gains(9_838_623, 9_839_213), gains(10_217_487, 10_218_336)]).toEqual([true, true])
  expect([gains(10_034_962, 10_035_266), gains(10_433_628, 10_434_345)]).toEqual([false, false])
})
