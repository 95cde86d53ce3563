// Tabix indexes for the commands. This file indexes an output while it is written, and index-bed.ts an existing file.

import { locate } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { Contig } from '../../io/genome/header.ts'
import { needsCsi } from '../../io/index/build.ts'
import { type BedIndex, TabixBuilder } from '../../io/index/tabix-build.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { type OutputFiles, statOf } from '../../io/node/output-files.ts'
import type { Sink } from '../../io/node/sink.ts'

/** How to index an output. */
export interface IndexRequest {
  /** The contigs, if they are known. With one that is too long for a TBI, the index is a CSI wherever the rows lie. */
  contigs?: readonly Contig[]
  onNotice?(notice: Notice): void
}

/** Warns of an index of the other format beside a file. tabix prefers a CSI, and does not notice that it is outdated. */
export function warnOfOtherIndex(path: string, format: BedIndex['format'], onNotice: IndexRequest['onNotice']): void {
  const otherIndex = `${path}.${format === 'tbi' ? 'csi' : 'tbi'}`
  if (!statOf(otherIndex)) return
  const message = `${otherIndex} is from an earlier run, and other tools may use it instead of the new index. Delete it.`
  onNotice?.({ level: 'warning', message })
}

/** Opens a bgzipped output for sorted BED text. Its index is written beside it, and the two appear together. */
export function createIndexed(files: OutputFiles, path: string, { contigs = [], onNotice }: IndexRequest): Sink {
  const builder = new TabixBuilder()

  function notingBlocks(file: Sink): Sink {
    return {
      write(blocks) {
        builder.addBlocks(blocks)
        return file.write(blocks)
      },
      end: () => file.end(),
    }
  }

  function notingText(compressor: Sink): Sink {
    return {
      async write(text) {
        try {
          builder.addText(text)
        } catch (error) {
          throw locate(error, { file: path, place: `line ${builder.line}` })
        }
        await compressor.write(text)
      },
      async end() {
        await compressor.end()
        // The index comes last, because other tools distrust an index that is older than its file.
        const { format, bytes } = builder.finish(needsCsi(contigs))
        await files.create(`${path}.${format}`, DEFAULT_LEVEL).write(bytes)
        warnOfOtherIndex(path, format, onNotice)
      },
    }
  }

  return files.create(path, undefined, { beforeCompression: notingText, afterCompression: notingBlocks })
}
