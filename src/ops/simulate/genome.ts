import { ByteWriter } from '../../core/byte-writer.ts'
import { concat, encodeText } from '../../core/bytes.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { Config } from './config.ts'
import { Random } from './random.ts'

/** The four bases, as ASCII codes. */
export const LETTERS: Uint8Array = encodeText('ACGT')
const C = 'C'.charCodeAt(0)
const G = 'G'.charCodeAt(0)

/** Each purpose draws from a separate random stream, whose first key is given here. */
export const STREAM = { lengths: 0, bases: 1, plan: 2, name: 3, read: 4 } as const

const BLOCK_BASES = 2 ** 12
const FASTA_CHUNK_BYTES = 64 * BLOCK_BASES
const MAX_CACHED_BLOCKS = 2048

/** Contigs whose bases are made block by block as they are asked for, so a genome of any size takes no memory. */
export class Genome {
  readonly contigs: Contig[]
  private readonly config: Config['contigs']
  private readonly seed: number
  private readonly repeat: Uint8Array | undefined
  private readonly blocks = new Map<string, Uint8Array>()

  constructor(config: Config['contigs'], seed: number) {
    const random = new Random(seed, STREAM.lengths)
    this.config = config
    this.seed = seed
    this.repeat = config.repeated_seq === undefined ? undefined : encodeText(config.repeated_seq)
    this.contigs = Array.from({ length: config.number }, (_, i) => ({
      name: `contig_${String(i).padStart(5, '0')}`,
      length: random.within(config.len_range),
    }))
  }

  /** The bases [start, end), which must lie inside the contig and must not be changed. */
  bases(contig: number, start: number, end: number): Uint8Array {
    const { repeat } = this
    if (repeat) return new Uint8Array(end - start).map((_, i) => repeat[(start + i) % repeat.length])
    const parts: Uint8Array[] = []
    for (let blockStart = start - (start % BLOCK_BASES); blockStart < end; blockStart += BLOCK_BASES) {
      const block = this.block(contig, blockStart)
      const startInBlock = Math.max(0, start - blockStart)
      parts.push(block.subarray(startInBlock, end - blockStart))
    }
    return concat(parts)
  }

  /** Yields the genome as FASTA, with each contig on one line, as nanalogue writes it. */
  *fasta(): Generator<Uint8Array> {
    const out = new ByteWriter()
    for (const [contig, { name, length }] of this.contigs.entries()) {
      out.text(`>${name}\n`)
      for (let blockStart = 0; blockStart < length; blockStart += BLOCK_BASES) {
        out.append(this.bases(contig, blockStart, Math.min(length, blockStart + BLOCK_BASES)))
        if (out.length >= FASTA_CHUNK_BYTES) yield out.take()
      }
      out.text('\n')
    }
    yield out.take()
  }

  /** The block of bases that begins at `start`. It depends only on the seed and its position. */
  private block(contig: number, start: number): Uint8Array {
    const key = `${contig} ${start}`
    const cached = this.blocks.get(key)
    if (cached) return cached
    const random = new Random(this.seed, STREAM.bases, contig, start)
    const bases = new Uint8Array(Math.min(BLOCK_BASES, this.contigs[contig].length - start))
    let i = 0
    while (i < bases.length) {
      // The lowest two random bits choose one of the four bases.
      bases[i] = LETTERS[random.bits() & 3]
      const isCpG = bases[i] === G && i > 0 && bases[i - 1] === C
      const drawsAgain = isCpG && random.next() < this.config.cpg_depletion
      if (!drawsAgain) i++
    }
    if (this.blocks.size === MAX_CACHED_BLOCKS) this.blocks.clear()
    this.blocks.set(key, bases)
    return bases
  }
}
