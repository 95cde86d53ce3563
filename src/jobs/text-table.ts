import { locate } from '../core/errors.ts'
import type { OutputFiles } from '../io/node/output-files.ts'
import type { Sink } from '../io/node/sink.ts'
import type { ParquetFromText } from '../io/table/parquet-from-text.ts'
import type { TextColumns } from '../io/table/table.ts'

/** Whether an output's name asks for Parquet. */
export const isParquet = (name: string | undefined): name is string => /\.(parquet|pq)$/i.test(name ?? '')

async function openConverter(columns: TextColumns): Promise<ParquetFromText> {
  const { loadHyparquet } = await import('../io/table/parquet-groups.ts')
  const { ParquetFromText } = await import('../io/table/parquet-from-text.ts')
  return new ParquetFromText(await loadHyparquet(), columns)
}

function convertingToParquet(file: Sink, name: string, columns: TextColumns): Sink {
  let converter: ParquetFromText | undefined
  async function send(parts: (converter: ParquetFromText) => Iterable<Uint8Array>): Promise<void> {
    converter ??= await openConverter(columns)
    try {
      for (const bytes of parts(converter)) await file.write(bytes)
    } catch (error) {
      throw locate(error, { file: name })
    }
  }
  return {
    write: text => send(converter => converter.push(text)),
    async end() {
      await send(converter => converter.finish())
      await file.end()
    },
  }
}

/**
 * Opens the output of a table that is printed as tab-separated text. If the types of its columns are given and its name
 * ends in .parquet, the text is converted on its way. Otherwise this is `files.create`.
 */
export function createTextTable(
  files: OutputFiles,
  name: string | undefined,
  columns: TextColumns | undefined,
  level?: number,
): Sink {
  if (!columns || !isParquet(name)) return files.create(name, level)
  return files.create(name, undefined, { beforeCompression: file => convertingToParquet(file, name, columns) })
}
