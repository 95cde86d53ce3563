// How a job writes a table from pieces. Inside a piece, `tableChunks` turns rows into chunks. On the main thread, a
// `TableWriter` joins the chunks of all the pieces. The file's bytes do not depend on where the pieces were cut.

import type { Sink } from '../io/node/sink.ts'
import { ArrowFile } from '../io/table/arrow.ts'
import { ArrowRowPacker } from '../io/table/arrow-rows.ts'
import type { Field, RowBatch } from '../io/table/table.ts'
import { LineEncoder, type Syntax } from '../io/table/text.ts'
import { syntaxOf, type TableFormat } from '../ops/format-table.ts'
import type { Chunk } from './parallel/parallel-job.ts'

/**
 * The rows of one piece as chunks, without a header. Use it as `yield* tableChunks(...)`. A batch is not looked at
 * again once the next is asked for, so its columns may be reused. `syntax` replaces that of `tsv` only.
 */
export async function* tableChunks(
  format: TableFormat,
  fields: readonly Field[],
  batches: AsyncIterable<RowBatch<unknown>> | Iterable<RowBatch<unknown>>,
  syntax?: Syntax,
): AsyncGenerator<Chunk<undefined>, void> {
  const encoder =
    format === 'arrow' || format === 'parquet'
      ? new ArrowRowPacker(fields)
      : new LineEncoder(fields, syntaxOf(format, syntax), { reusesBuffer: true })
  try {
    for await (const batch of batches) {
      for (const bytes of encoder.push(batch)) yield { bytes }
    }
  } catch (error) {
    // The rows before a bad record are given out, so that what a pipe receives does not depend on the cut either.
    for (const bytes of encoder.finish()) yield { bytes }
    throw error
  }
  for (const bytes of encoder.finish()) yield { bytes }
}

/** Makes a file out of chunks. The bytes that it gives are valid only until the next ones are asked for. */
export interface FileLayout {
  start(): Uint8Array
  push(chunk: Uint8Array): Iterable<Uint8Array>
  finish(): Iterable<Uint8Array>
}

/** The layout of a text file, whose chunks are finished lines. */
export function linesAfter(header: Uint8Array): FileLayout {
  return { start: () => header, push: lines => [lines], finish: () => [] }
}

/** A layout, or a function that loads its code and makes it. */
export type LazyLayout = FileLayout | (() => Promise<FileLayout>)

/** The layout of a file whose chunks are blocks of packed rows. */
export function columnarLayout(format: 'arrow' | 'parquet', fields: readonly Field[]): LazyLayout {
  if (format === 'arrow') return new ArrowFile(fields)
  return async () => (await import('../io/table/parquet.ts')).ParquetFile.open(fields)
}

/** Writes chunks to a file. The header waits for the first chunk or the end, so an input that fails at once writes nothing. */
export class ChunkWriter {
  private readonly sink: Sink
  private layout: LazyLayout
  private hasStarted = false

  constructor(sink: Sink, layout: LazyLayout) {
    this.sink = sink
    this.layout = layout
  }

  write({ bytes }: Chunk<unknown>): Promise<void> {
    return this.send(layout => layout.push(bytes))
  }

  /** Writes what is left. The sink stays open. */
  finish(): Promise<void> {
    return this.send(layout => layout.finish())
  }

  private async send(parts: (layout: FileLayout) => Iterable<Uint8Array>): Promise<void> {
    if (typeof this.layout === 'function') this.layout = await this.layout()
    if (!this.hasStarted) {
      this.hasStarted = true
      const header = this.layout.start()
      if (header.length > 0) await this.sink.write(header)
    }
    for (const bytes of parts(this.layout)) if (bytes.length > 0) await this.sink.write(bytes)
  }
}

/**
 * Writes the chunks of `tableChunks`, which must have been given the same format, fields and syntax.
 *
 * @example
 * const table = new TableWriter(files.create(path), format, fields)
 * const result = await forEachChunk(reads.run(job, setup), chunk => table.write(chunk))
 * await table.finish()
 */
export class TableWriter extends ChunkWriter {
  constructor(sink: Sink, format: TableFormat, fields: readonly Field[], syntax?: Syntax) {
    const layout =
      format === 'arrow' || format === 'parquet'
        ? columnarLayout(format, fields)
        : linesAfter(new LineEncoder(fields, syntaxOf(format, syntax)).start())
    super(sink, layout)
  }
}
