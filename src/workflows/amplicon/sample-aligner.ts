import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { explaining } from '../../io/node/system-error.ts'
import { moleculesOf } from '../../ops/amplicons/placement.ts'
import { alignWithMinimap2, type Minimap2Options } from '../align/minimap2.ts'
import { alignerFlags } from './aligner-flags.ts'
import { alignerFasta, isAmbiguous, withTrueLengths } from './aligner-reference.ts'
import type { LoadedTarget } from './target.ts'

/** Secondary alignments of a read: enough that the one at its amplicon is among them, in a repeat of many copies. */
const MAX_SECONDARY = 20

export interface SampleAlignerOptions extends Omit<Minimap2Options, 'words' | 'onHeader'> {
  minimap2: string
  preset: string
  secondary: boolean
  target: LoadedTarget
  /** Makes a folder that lasts as long as the sample's work. */
  makeFolder(): string
}

function withoutDifferences(read: Read): Read {
  const tags = tagsOf(read)
  tags.delete('NM')
  tags.delete('MD')
  return withTags(read, tags)
}

/** Aligns a sample's reads. On a circular contig, records may reach past its end until they are placed. */
export class SampleAligner {
  private readonly options: SampleAlignerOptions
  /** The folder of the reference that was made for the aligner, if one was. */
  private readonly folder: string | undefined
  private readonly reference: string
  /** By contig: whether the aligner saw other letters than the user's, so that its tags NM and MD would be wrong. */
  private readonly isAltered: boolean[]

  constructor(options: SampleAlignerOptions) {
    this.options = options
    this.isAltered = options.target.segments.map(isAmbiguous)
    this.reference = options.reference
    const fasta = alignerFasta(options.target)
    if (!fasta) return
    this.folder = options.makeFolder()
    const path = join(this.folder, 'aligner-reference.fa')
    explaining(path, () => writeFileSync(path, fasta.join('')))
    this.reference = path
  }

  /** The records of each molecule. With primers, secondary ones are always among them. */
  async *molecules(reads: ReadBatches, onHeader: (header: Header) => void = () => {}): AsyncIterable<Read[][]> {
    const { minimap2, preset, secondary, target, threads, signal, onNotice } = this.options
    const words = target.amplicons
      ? [...alignerFlags({ preset, secondary: true }), '-N', `${MAX_SECONDARY}`]
      : alignerFlags({ preset, secondary })
    const alignments = alignWithMinimap2(
      minimap2,
      { reference: this.reference, words, threads, signal, onNotice, onHeader: header => onHeader(this.shown(header)) },
      reads,
    )
    for await (const molecules of moleculesOf(alignments))
      yield molecules.map(records =>
        records.map(read => (this.isAltered[read.contigId] ? withoutDifferences(read) : read)),
      )
  }

  /** The header in terms of the user's reference, and without the name of a folder that differs from run to run. */
  private shown(header: Header): Header {
    if (this.folder === undefined) return header
    const { contigs, text } = withTrueLengths(header, this.options.target.segments)
    return new Header(contigs, () => text.replaceAll(`${this.folder}/`, ''))
  }
}
