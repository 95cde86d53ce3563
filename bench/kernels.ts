import { Bench } from 'tinybench'
import { ReadStream } from '../src/io/bam/stream.ts'
import { callRules } from '../src/modbam/call-rules.ts'
import { ReadCalls } from '../src/modbam/calls.ts'
import { openBam, pileup, type Read, type SiteBatch } from '../src/node.ts'
import { bedMethyl } from '../src/ops/pileup/format/bedmethyl.ts'
import { RowWriter } from '../src/ops/pileup/format/writer.ts'

const READS = 2000

/** The steps after inflating, each on reads that are in memory already. */
export async function benchKernels(name: string, path: string): Promise<void> {
  const bam = await openBam(path)
  const reads: Read[] = []
  for await (const read of bam.reads()) if (reads.push(read) === READS) break
  await bam.close()
  const stream = new ReadStream(async function* () {
    yield reads
  })
  const sites = pileup({ threshold: 0.75 })(stream)
  const batches: SiteBatch[] = []
  for await (const batch of sites.batches()) batches.push(batch)
  const calls = new ReadCalls(callRules({}))
  const writer = new RowWriter(bedMethyl('valid'))

  const bench = new Bench({ time: 1000, iterations: 5, warmupIterations: 2 })
    .add('decode MM and ML', () => {
      for (const read of reads) calls.load(read)
    })
    .add('decode and count', async () => {
      for await (const _ of sites.batches());
    })
    .add('print bedMethyl', () => {
      for (const batch of batches) writer.write(batch)
    })
  await bench.run()
  const bases = reads.reduce((sum, read) => sum + read.length, 0)
  for (const { name: step, result } of bench.tasks) {
    if (result.state !== 'completed') throw new Error(`${step} did not complete`)
    console.log(`| ${name} | ${step} | ${((result.latency.p50 * 1e6) / bases).toFixed(2)} |`)
  }
}
