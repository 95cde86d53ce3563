import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { alignWithMinimap2, type Minimap2Options } from '../../jobs/align/minimap2.ts'
import { AmbiguousBases } from '../../ops/amplicons/ambiguous-bases.ts'
import { moleculesOf } from '../../ops/amplicons/placement.ts'
import { alignerFlags } from './aligner-flags.ts'
import { alignerFasta, withTrueLengths } from './aligner-reference.ts'
import { amplifiedSegments, type LoadedTarget, sizeOf } from './target.ts'

/** Secondary alignments of a read: enough that the one at its amplicon is among them, in a repeat of many copies. */
const MAX_SECONDARY = 20
/** With a smaller share of IUPAC letters, a wrong guess at each disturbs the aligner no more than a few variants do. */
const MIN_AMBIGUOUS_SHARE = 0.005
/** Short seeds and cheap mismatches, for reads that differ from the guessed bases at up to a fifth of their positions. */
const SENSITIVE_FLAGS = ['-x', 'map-ont', '-k', '9', '-w', '3', '-B', '2', '-m', '25', '-s', '60', '-K', '5M']
/** The IUPAC letters are resolved from the first reads, up to this mean depth. */
const MAX_RESOLVING_DEPTH = 1000

export interface SampleAlignerOptions extends Omit<Minimap2Options, 'args' | 'onHeader'> {
  minimap2: string
  preset: string
  secondary: boolean
  target: LoadedTarget
  /** Makes a folder that lasts as long as the sample's work. */
  makeFolder(): string
}

function withoutNmAndMd(read: Read): Read {
  const tags = tagsOf(read)
  tags.delete('NM')
  tags.delete('MD')
  return withTags(read, tags)
}

/** Yields reads until they total `wanted` bases. The remainder is read and dropped, so that the files are closed as usual. */
async function* firstBases(reads: ReadBatches, wanted: number): ReadBatches {
  let bases = 0
  for await (const batch of reads) {
    if (bases < wanted) yield batch
    for (const read of batch) bases += read.length
  }
}

/** Aligns a sample's reads. On a circular contig, records may reach past its end until they are placed. */
export class SampleAligner {
  private readonly options: SampleAlignerOptions
  private readonly ambiguous: AmbiguousBases
  /** The folder of the reference that was made for the aligner, if one was. */
  private folder: string | undefined
  private reference: string

  constructor(options: SampleAlignerOptions) {
    this.options = options
    this.ambiguous = new AmbiguousBases(options.target.segments.map(({ bases }) => bases))
    this.reference = options.reference
    this.writeReference()
  }

  /** If the reference has many IUPAC letters, learns from a first alignment which bases this sample has there. */
  async resolveAmbiguous(openReads: () => Promise<ReadBatches>): Promise<void> {
    const { minimap2, target, threads, signal } = this.options
    const size = sizeOf(amplifiedSegments(target))
    if (this.ambiguous.count < MIN_AMBIGUOUS_SHARE * size) return
    const reads = firstBases(await openReads(), MAX_RESOLVING_DEPTH * size)
    const options = { reference: this.reference, args: SENSITIVE_FLAGS, threads, signal, onHeader: () => {} }
    for await (const batch of alignWithMinimap2(minimap2, options, reads)) {
      for (const read of batch) this.ambiguous.add(read)
    }
    this.writeReference()
  }

  /** The records of each molecule. With primers, secondary ones are always among them. */
  async *molecules(reads: ReadBatches, onHeader: (header: Header) => void = () => {}): AsyncIterable<Read[][]> {
    const { minimap2, preset, secondary, target, threads, signal, onNotice } = this.options
    const args = target.amplicons
      ? [...alignerFlags({ preset, secondary: true }), '-N', `${MAX_SECONDARY}`]
      : alignerFlags({ preset, secondary })
    const alignments = alignWithMinimap2(
      minimap2,
      {
        reference: this.reference,
        args,
        threads,
        signal,
        onNotice,
        onHeader: header => onHeader(this.headerForUser(header)),
      },
      reads,
    )
    // Where the aligner saw other letters than the user's, its tags NM and MD would be wrong.
    const corrected = (read: Read): Read => (this.ambiguous.hasAny(read.contigId) ? withoutNmAndMd(read) : read)
    for await (const molecules of moleculesOf(alignments)) yield molecules.map(records => records.map(corrected))
  }

  private writeReference(): void {
    const fasta = alignerFasta(this.options.target, this.ambiguous)
    if (!fasta) return
    this.folder ??= this.options.makeFolder()
    const path = join(this.folder, 'aligner-reference.fa')
    withFileErrors(path, () => writeFileSync(path, fasta.join('')))
    this.reference = path
  }

  /** The header in terms of the user's reference, and without the name of a folder that differs from run to run. */
  private headerForUser(header: Header): Header {
    if (this.folder === undefined) return header
    const { contigs, text } = withTrueLengths(header, this.options.target.segments)
    return new Header(contigs, () => text.replaceAll(`${this.folder}/`, ''))
  }
}
