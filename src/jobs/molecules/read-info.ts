// Writes a JSON array with an object for each record. A piece cannot know whether any record came before it, so it
// puts a comma before each of its objects. The main thread replaces the very first comma with the opening bracket.

import type { Stream } from '../../core/stream.ts'
import { type Sink, writeOutput } from '../../io/node/sink.ts'
import { readDetails, readInfo } from '../../ops/molecules/read-info.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import type { JobListener } from '../inputs.ts'
import { chunksOf } from '../parallel/parallel-job.ts'
import { type MoleculesRequest, type MoleculeWriter, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

/** A summary of each record, or all its calls on one line, or all its calls indented. */
export type InfoStyle = 'summary' | 'detailed' | 'detailedPretty'

async function* jsonItems(items: Stream<object>, indent: string): AsyncIterable<string> {
  for await (const batch of items.batches()) {
    for (const item of batch) yield `,\n${JSON.stringify(item, null, indent)}`
  }
}

export const PRINT_READ_INFO = moleculeJob<InfoStyle, void>({
  name: 'read-info',
  doPiece({ molecules }, style) {
    if (style === 'summary') return chunksOf(jsonItems(readInfo()(molecules), '\t'))
    return chunksOf(jsonItems(readDetails()(molecules), style === 'detailed' ? '' : '  '))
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
