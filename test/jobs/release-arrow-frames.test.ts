import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { asUint8Array } from '../../src/core/bytes.ts'
import { OutputFiles } from '../../src/io/node/output-files.ts'
import { Destination } from '../../src/jobs/pileup/destination.ts'
import { formatSites, openBam, pileup, pipe } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { folder } from '../fixtures/run.ts'

test('shards whose frames hold rows with labels are joined into the Arrow file that the library writes', async () => {
  const cwd = folder({ 'x.bam': bamOf(randomGenome(1)).bam })
  const bam = await openBam(join(cwd, 'x.bam'))
  const sites = () => pipe(bam.reads(), pileup({ threshold: 0.6 }))
  const output = join(cwd, 'out.arrow')
  const files = new OutputFiles([], 1)
  await files.transact(async () => {
    const destination = new Destination({ format: 'arrow', output }, files, false)
    for await (const { rows, legend } of sites().batches()) {
      const labels = JSON.parse(JSON.stringify(legend.labels.all))
      const frame = { partition: undefined, track: undefined, labels, bytes: asUint8Array(rows) }
      await destination.writeRows(frame, bam.header.contigs)
    }
    await destination.finish()
  })
  const chunks: Uint8Array[] = []
  for await (const chunk of pipe(sites(), formatSites({ format: 'arrow' }))) chunks.push(chunk)
  const expected = Buffer.concat(chunks)
  expect(expected.length).toBeGreaterThan(10_000)
  expect(readFileSync(output).equals(expected)).toBe(true)
})
