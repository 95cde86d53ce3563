// bigWig for the commands. This file writes one track, for `pileup` and for from-bedmethyl.ts.

import type { Notice } from '../../core/notices.ts'
import type { CountsBatch } from '../../io/bedmethyl.ts'
import type { BlockStore } from '../../io/bigwig/blocks.ts'
import { BigWigWriter } from '../../io/bigwig/writer.ts'
import type { Contig } from '../../io/genome/header.ts'
import { deflateZlibAsync, temporaryFileStore } from '../../io/node/bigwig-blocks.ts'
import { isStdout, type OutputFiles, temporaryFolderFor } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { PercentTrack, type TrackOptions } from '../../ops/bigwig/percent-track.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'

export { checkTrackOptions } from '../../ops/bigwig/percent-track.ts'

/** How many rows a track was given, and how many values it made of them. */
export interface BigWigReport {
  rows: number
  values: number
}

/** A bigWig that is being written. */
export interface TrackFile {
  addSites(batch: SiteBatch): Promise<void>
  addCounts(batch: CountsBatch): Promise<void>
  /** Writes the file. */
  finish(): Promise<BigWigReport>
}

/** What all the tracks of a run share. */
export interface TrackSetup {
  contigs: readonly Contig[]
  options: TrackOptions
  onNotice?(notice: Notice): void
}

/**
 * Returns a function that opens a bigWig. The blocks of all of them wait in one temporary file beside the first,
 * since there can be more partitions than file descriptors.
 */
export function trackFileOpener(
  files: OutputFiles,
  { contigs, options, onNotice }: TrackSetup,
): (path: string | undefined) => TrackFile {
  let store: BlockStore | undefined
  return path => {
    const sink = files.create(path)
    if (!store) {
      store = temporaryFileStore(temporaryFolderFor(path))
      files.afterwards(store.close)
    }
    const writer = new BigWigWriter(contigs, deflateZlibAsync, store)
    const track = new PercentTrack(writer, options)
    async function finish(): Promise<BigWigReport> {
      for (const { level, message } of track.finish()) {
        onNotice?.({ level, message: isStdout(path) ? message : `${path}: ${message}` })
      }
      await writeOutput(sink, writer.finish())
      return { rows: track.rowCount, values: writer.valueCount }
    }
    return {
      addSites(batch) {
        track.addSites(batch)
        return writer.storeBlocks()
      },
      addCounts(batch) {
        track.addCounts(batch)
        return writer.storeBlocks()
      },
      finish,
    }
  }
}
