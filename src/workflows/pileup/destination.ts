import { join } from 'node:path'
import { encodeText } from '../../io/bytes.ts'
import { ModstreamError, quote } from '../../io/errors.ts'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { type Sink, standardOutput } from '../../io/node/sink.ts'
import { rowFormatOf } from '../../ops/pileup/format/format-sites.ts'
import { PHASES } from '../../ops/pileup/partitions.ts'
import type { Piece, TextOptions } from './pieces.ts'

export interface DestinationOptions extends TextOptions {
  /** The one table's file; by default, standard output. */
  output?: string
  /** The folder for partitions and bedGraphs. */
  outDir?: string
  /** Goes before the names of the files there. */
  prefix?: string
}

const EXTENSIONS = { bedmethyl: 'bed', tsv: 'tsv', jsonl: 'jsonl' } as const

interface Opened {
  sink: Sink
  key: string | undefined
  started: boolean
}

/** Sends each piece of text to its file, which is made when its first piece arrives. */
export class Destination {
  private readonly options: DestinationOptions
  private readonly files: OutputFiles
  private readonly header: Uint8Array
  private readonly opened = new Map<string, Opened>()

  /** Opens at once what is known to be written, so that a bad path shows before the work, not after it. */
  constructor(options: DestinationOptions, files: OutputFiles, phased: boolean) {
    const { format, header, percent, bedgraph, outDir } = options
    this.options = options
    this.files = files
    this.header = encodeText(bedgraph ? '' : rowFormatOf({ format, header, percent }).header)
    if (outDir === undefined) this.open({ partition: undefined, track: undefined })
    else files.makeFolder(outDir)
    if (phased && !bedgraph) for (const partition of PHASES) this.open({ partition, track: undefined })
  }

  async write(piece: Piece): Promise<void> {
    const file = this.open(piece)
    await this.start(file)
    await file.sink.write(piece.bytes)
  }

  /** Gives the files without rows their header. */
  async finish(): Promise<void> {
    for (const file of this.opened.values()) await this.start(file)
  }

  private async start(file: Opened): Promise<void> {
    if (!file.started && this.header.length > 0) await file.sink.write(this.header)
    file.started = true
  }

  private open({ partition, track }: Omit<Piece, 'bytes'>): Opened {
    const { output, outDir, prefix, bedgraph, format = 'bedmethyl' } = this.options
    const stem = [prefix, partition && safeName(partition.name), track].filter(Boolean).join('_')
    let file = this.opened.get(stem)
    if (!file) {
      const path = outDir === undefined ? output : join(outDir, `${stem}.${bedgraph ? 'bedgraph' : EXTENSIONS[format]}`)
      const toStdout = path === undefined || path === '-' || path === '/dev/stdout'
      file = { sink: toStdout ? standardOutput() : this.files.create(path), key: partition?.key, started: false }
      this.opened.set(stem, file)
    }
    if (file.key === partition?.key) return file
    throw new ModstreamError(
      'io',
      `the tag values ${file.key} and ${partition?.key} give the same file name, ${quote(stem)}`,
      {
        remedy: 'Partition by one tag at a time, or rename one of the values.',
      },
    )
  }
}
