import { describe, expect, it } from 'vitest'
import { ArrowEncoder } from '../../src/io/table/arrow.ts'
import { RowBatch } from '../../src/io/table/table.ts'
import { LineEncoder, TSV } from '../../src/io/table/text.ts'
import { TableWriter, tableChunks } from '../../src/jobs/table-output.ts'
import { syntaxOf } from '../../src/ops/format-table.ts'

const FIELDS = [
  { name: 'name', type: 'text' },
  { name: 'index', type: 'int' },
  { name: 'score', type: 'float' },
  { name: 'odd', type: 'bool' },
  { name: 'label', type: 'text' },
  { name: 'note', type: 'text' },
] as const
/** Each run of this many rows has a note, or has none. */
const RUN = 10_000

function rowsBetween(from, to, name) {
  const index = Int32Array.from({ length: to - from }, (_, i) => from + i)
  return new RowBatch<unknown>(FIELDS, to - from, {
    name,
    index,
    score: Float32Array.from(index, i => (i % 8) / 8),
    odd: Uint8Array.from(index, i => i % 2),
    label: { codes: index.map(i => i % 3), labels: ['', 'é', 'three'] },
    note: Math.floor(from / RUN) % 3 === 1 ? null : 'seen',
  })
}

function batchesOf(rows, size, name = 'read') {
  const batches: RowBatch<unknown>[] = []
  for (let from = 0; from < rows; ) {
    const to = Math.min(rows, from + size, from - (from % RUN) + RUN)
    batches.push(rowsBetween(from, to, name))
    from = to
  }
  return batches
}

function memorySink() {
  const parts: Buffer[] = []
  return { parts, write: async bytes => void parts.push(Buffer.from(bytes)), end: async () => {} }
}

async function writtenInPieces(format, batches, batchesPerPiece, syntax?) {
  const sink = memorySink()
  const writer = new TableWriter(sink, format, FIELDS, syntax)
  for (let i = 0; i < batches.length; i += batchesPerPiece) {
    const piece = batches.slice(i, i + batchesPerPiece)
    for await (const chunk of tableChunks(format, FIELDS, piece, syntax)) await writer.write(chunk)
  }
  await writer.finish()
  return Buffer.concat(sink.parts)
}

function encodedByLibrary(format, batches) {
  const encoder = format === 'arrow' ? new ArrowEncoder(FIELDS) : new LineEncoder(FIELDS, syntaxOf(format))
  return Buffer.concat([encoder.start(), ...batches.flatMap(batch => encoder.push(batch)), ...encoder.finish()])
}

describe('a table written from pieces', () => {
  it.each(['tsv', 'jsonl', 'arrow'])('is the same %s for any cut and any size of batch', async format => {
    for (const rows of [0, 5, 65_536, 140_001]) {
      const expected = encodedByLibrary(format, batchesOf(rows, RUN))
      expect((await writtenInPieces(format, batchesOf(rows, 777), 3)).equals(expected)).toBe(true)
      expect((await writtenInPieces(format, batchesOf(rows, 4096), 100)).equals(expected)).toBe(true)
    }
  })

  it('ends a record batch of very long texts at the same row for any cut', async () => {
    const name = 'n'.repeat(9001)
    const expected = encodedByLibrary('arrow', batchesOf(4000, RUN, name))
    expect((await writtenInPieces('arrow', batchesOf(4000, 333, name), 2)).equals(expected)).toBe(true)
  })

  it('has the header of its own tsv syntax once', async () => {
    const syntax = { ...TSV, header: names => `#${TSV.header(names)}` }
    expect(`${await writtenInPieces('tsv', batchesOf(2, 1), 1, syntax)}`).toBe(
      '#name\tindex\tscore\todd\tlabel\tnote\nread\t0\t0\tfalse\t\tseen\nread\t1\t0.125\ttrue\té\tseen\n',
    )
  })

  it.each([0, 2])('holds the %i rows before a failure, and no header without rows', async rows => {
    function* failing() {
      yield* batchesOf(rows, 1)
      throw new Error('bad record')
    }
    const sink = memorySink()
    const writer = new TableWriter(sink, 'tsv', FIELDS)
    async function write() {
      for await (const chunk of tableChunks('tsv', FIELDS, failing())) await writer.write(chunk)
    }
    await expect(write()).rejects.toThrow('bad record')
    expect(`${Buffer.concat(sink.parts)}`.split('\n').length - 1).toBe(rows && rows + 1)
  })
})
