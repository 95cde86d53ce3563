import { expect, test } from 'vitest'
import { ByteWriter } from '../../src/core/byte-writer.ts'
import { decodeCalls, readDetails } from '../../src/node.ts'
import { detailsPrinter } from '../../src/ops/molecules/details-json.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { firstDifference, readsOf, toArray } from '../fixtures/run.ts'
import { bytes, record, samOf, text, unmapped } from '../fixtures/sam.ts'

test.each(['', '  '])('details are printed as JSON.stringify prints them, with the indent %j', async indent => {
  const genome = randomGenome(4, { reads: 30, readLength: 400 })
  genome.records.unshift(record({ name: '"data":[', mm: 'C+m?;A+a.;', ml: [] }))
  // Its calls take more than one buffer.
  genome.records.push(unmapped({ name: 'long', seq: 'C'.repeat(60_000), mm: 'C+m.,5;', ml: [200] }))
  const molecules = await toArray(decodeCalls()(await readsOf(bytes(samOf(genome)))))
  const details = await toArray(readDetails()(molecules))
  const print = detailsPrinter(indent)
  const out = new ByteWriter()
  for (const molecule of molecules) print(out, molecule)
  const expected = details.map(each => JSON.stringify(each, null, indent)).join('')
  expect(firstDifference(text(out.take()), expected)).toBeUndefined()
})
