// Writes a JSON array with an object for each record. A piece cannot know whether any record came before it, so it
// puts a comma before each of its objects. The main thread replaces the very first comma with the opening bracket.

import { ByteWriter } from '../../core/byte-writer.ts'
import { KB } from '../../core/limits.ts'
import type { Stream } from '../../core/stream.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import { detailsPrinter } from '../../ops/molecules/details-json.ts'
import type { Molecule } from '../../ops/molecules/molecule.ts'
import { readInfo } from '../../ops/molecules/read-info.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import type { JobListener } from '../inputs.ts'
import { chunksOf } from '../parallel/parallel-job.ts'
import { type MoleculesRequest, type MoleculeWriter, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

/** A summary of each record, or all its calls on one line, or all its calls indented. */
export type InfoStyle = 'summary' | 'detailed' | 'detailedPretty'

const CHUNK_BYTES = 256 * KB

async function* summaries(molecules: Stream<Molecule>): AsyncIterable<string> {
  for await (const batch of readInfo()(molecules).batches()) {
    yield batch.map(info => `,\n${JSON.stringify(info, null, '\t')}`).join('')
  }
}

async function* details(molecules: Stream<Molecule>, indent: string): AsyncIterable<Uint8Array> {
  const print = detailsPrinter(indent)
  const out = new ByteWriter()
  for await (const batch of molecules.batches()) {
    for (const molecule of batch) {
      out.text(',\n')
      print(out, molecule)
      if (out.length < CHUNK_BYTES) continue
      yield out.bytes.subarray(0, out.length)
      out.length = 0
    }
  }
  if (out.length > 0) yield out.bytes.subarray(0, out.length)
}

export const PRINT_READ_INFO = moleculeJob<InfoStyle, void>({
  name: 'read-info',
  usesOnlyModified: style => style === 'summary',
  doPiece({ molecules }, style) {
    if (style === 'summary') return chunksOf(summaries(molecules))
    return chunksOf(details(molecules, style === 'detailed' ? '' : '  '))
  },
  join: () => undefined,
})

function jsonArrayWriter(sink: Sink): MoleculeWriter<void, undefined> {
  let isOpen = false
  return {
    write({ bytes }) {
      if (isOpen) return sink.write(bytes)
      isOpen = true
      return writeOutput(sink, ['[', bytes.subarray(1)])
    },
    finish: () => writeOutput(sink, [isOpen ? '\n]\n' : '[\n]\n']),
  }
}

export function writeReadInfo(
  request: MoleculesRequest,
  style: InfoStyle,
  listener: JobListener,
): Promise<RecordCounts> {
  return runOnMolecules(request, listener, { job: PRINT_READ_INFO, options: style, openWriter: jsonArrayWriter })
}
