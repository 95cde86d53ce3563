import { join } from 'node:path'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { optionName } from '../../core/option-spelling.ts'
import { hasAnyOption } from '../../core/schema.ts'
import type { Contig } from '../../io/genome/header.ts'
import { isCompressed, type OutputFiles, safeName } from '../../io/node/output-files.ts'
import type { Sink } from '../../io/node/sink.ts'
import type { TrackOptions } from '../../ops/bigwig/percent-track.ts'
import type { SiteEncoder } from '../../ops/pileup/format/format-sites.ts'
import { SITE_FIELDS } from '../../ops/pileup/format/table.ts'
import { PHASES } from '../../ops/pileup/partitions.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { TrackFile } from '../bigwig/track-file.ts'
import { ChunkWriter, columnarLayout, type FileLayout, type LazyLayout, linesAfter } from '../table-output.ts'
import {
  byFile,
  encoderOf,
  FILE_FORMATS,
  type FileKey,
  type FileRows,
  siteBatchOf,
  type TextOptions,
} from './file-rows.ts'

export interface DestinationOptions extends TextOptions {
  /** The one table's file; by default, standard output. */
  output?: string
  /** The folder for partitions and bedGraphs. */
  outDir?: string
  /** Goes before the names of the files there. */
  prefix?: string
  /** Of the files there, without the dot, in place of the format's own. */
  extension?: string
  /** Of bgzip, if the output is to be compressed whatever its name. */
  level?: number
  /** The folder of `output`, if it is to be made when it is missing. */
  parentFolder?: string
  /** Write a tabix index beside each file. The files in `outDir` are then bgzipped. */
  writeIndex?: boolean
  /** Which rows make the values of a bigWig. */
  track?: TrackOptions
}

function checkIndexOptions({ output = '', outDir, format = 'bedmethyl' }: DestinationOptions): void {
  const option = optionName('writeIndex')
  if (format !== 'bedmethyl' && format !== 'tsv') throw badOption(`${option} is for bedmethyl and tsv, not ${format}`)
  if (outDir === undefined && !isCompressed(output)) {
    throw badOption(`${option} needs a bgzipped file`, `End ${optionName('output', '-o')} in .gz, as in pileup.bed.gz.`)
  }
}

/** Throws if the options contradict each other. */
export async function checkDestination(options: DestinationOptions): Promise<void> {
  const { output = '', format, header, percent, writeIndex, track = {} } = options
  if (format !== undefined && !FILE_FORMATS.includes(format)) {
    throw badOption(`the format must be one of ${FILE_FORMATS.join(', ')}; not ${format}`)
  }
  if ((format === 'bigwig' || format === 'parquet') && isCompressed(output)) {
    const problem = `${quote(output)} cannot be written: no program reads ${format} that is gzipped`
    throw badOption(problem, 'It is compressed already: leave out the .gz.')
  }
  if (writeIndex) checkIndexOptions(options)
  if (format === 'bigwig') {
    if (header || percent === 'total') {
      throw badOption(`bigWig has one form, without ${optionName('header')} or a percent of the total`)
    }
    const { checkTrackOptions } = await import('../bigwig/track-file.ts')
    checkTrackOptions(track)
  } else if (hasAnyOption(track)) {
    const names = `${optionName('codes', '--mod-codes')}, ${optionName('strand')} and ${optionName('negativeStrandValues')}`
    throw badOption(`${names} are for bigWig`, `${optionName('modifiedBases')} chooses the codes of a table.`)
  }
}

/** Opens the files that need more than a sink. `loadOpeners` gives those that the options call for. */
export interface FileOpeners {
  indexed?(path: string): Sink
  bigWig?(path: string | undefined): TrackFile
}

/** Loads the code for an index or a bigWig, which other pileups need not wait for. `contigs` are those of the reads. */
export async function loadOpeners(
  { format, writeIndex, track = {} }: DestinationOptions,
  files: OutputFiles,
  contigs: readonly Contig[],
  onNotice: (notice: Notice) => void,
): Promise<FileOpeners> {
  if (format === 'bigwig') {
    const { trackFileOpener } = await import('../bigwig/track-file.ts')
    return { bigWig: trackFileOpener(files, { contigs, options: track, onNotice }) }
  }
  if (!writeIndex) return {}
  const { createIndexed } = await import('../tabix/indexed-output.ts')
  return { indexed: path => createIndexed(files, path, { contigs, onNotice }) }
}

const EXTENSIONS = {
  bedmethyl: 'bed',
  tsv: 'tsv',
  jsonl: 'jsonl',
  arrow: 'arrow',
  parquet: 'parquet',
  bigwig: 'bw',
} as const

interface OpenFile {
  writer: ChunkWriter | TrackFile
  /** The key of the partition whose rows it holds. */
  key: string | undefined
}

/** Sends rows to their file, which is made when its first rows arrive. */
export class Destination {
  private readonly options: DestinationOptions
  private readonly files: OutputFiles
  private readonly opened = new Map<string, OpenFile>()
  private readonly encoder: SiteEncoder
  private readonly newLayout: (() => FileLayout) | undefined
  private readonly openers: FileOpeners

  /** Opens at once what is known to be written, so that a bad path shows before the work, not after it. */
  constructor(
    options: DestinationOptions,
    files: OutputFiles,
    phased: boolean,
    newLayout?: () => FileLayout,
    openers: FileOpeners = {},
  ) {
    const { bedgraph, outDir, parentFolder } = options
    this.options = options
    this.files = files
    this.encoder = encoderOf(options)
    this.newLayout = newLayout
    this.openers = openers
    if (parentFolder !== undefined) files.makeFolder(parentFolder)
    if (outDir === undefined) this.open({ partition: undefined, track: undefined })
    else files.makeFolder(outDir)
    if (phased && !bedgraph) for (const partition of PHASES) this.open({ partition, track: undefined })
  }

  async writeSites(batch: SiteBatch): Promise<void> {
    for (const [key, rows] of byFile(batch, this.options)) {
      const { writer } = this.open(key)
      if (writer instanceof ChunkWriter) {
        for (const bytes of this.encoder.push(rows)) await writer.write({ bytes })
      } else {
        await writer.addSites(rows)
      }
    }
  }

  /** Writes rows that another thread or machine has counted. `contigs` are those of the reads. */
  writeRows(rows: FileRows, contigs: readonly Contig[]): Promise<void> {
    if (rows.labels) return this.writeSites(siteBatchOf(rows, contigs))
    // A bigWig's rows always come with their labels.
    return (this.open(rows).writer as ChunkWriter).write(rows)
  }

  async finish(): Promise<void> {
    for (const file of this.opened.values()) await file.writer.finish()
  }

  private layoutOfFormat(): LazyLayout {
    const { format, bedgraph } = this.options
    const isColumnar = (format === 'arrow' || format === 'parquet') && !bedgraph
    return isColumnar ? columnarLayout(format, SITE_FIELDS) : linesAfter(this.encoder.start())
  }

  private writerFor(path: string | undefined): OpenFile['writer'] {
    const { indexed, bigWig } = this.openers
    if (bigWig) return bigWig(path)
    const sink = indexed && path !== undefined ? indexed(path) : this.files.create(path, this.options.level)
    return new ChunkWriter(sink, this.newLayout?.() ?? this.layoutOfFormat())
  }

  private open({ partition, track }: FileKey): OpenFile {
    const { output, outDir, prefix, bedgraph, writeIndex, format = 'bedmethyl' } = this.options
    const stem = [prefix, partition && safeName(partition.name), track].filter(Boolean).join('_')
    let file = this.opened.get(stem)
    if (!file) {
      const extension = this.options.extension ?? (bedgraph ? 'bedgraph' : EXTENSIONS[format])
      const path = outDir === undefined ? output : join(outDir, `${stem}.${extension}${writeIndex ? '.gz' : ''}`)
      file = { writer: this.writerFor(path), key: partition?.key }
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
