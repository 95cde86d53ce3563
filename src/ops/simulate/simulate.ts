import { ByteWriter } from '../../core/byte-writer.ts'
import { MB } from '../../core/limits.ts'
import { REVERSE, UNMAPPED } from '../../io/bam/flags.ts'
import { NO_MAPQ, type Origin } from '../../io/bam/read.ts'
import { RecordSplitter } from '../../io/bam/records.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import { SamEncoder } from '../../io/sam/record.ts'
import { PHRED_ZERO, samHeaderText } from '../../io/sam/write.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { MotifPattern, referenceBits } from '../motif.ts'
import { randomSeed } from '../reads/filter.ts'
import { blockCalls, modelCalls } from './calls.ts'
import { type Config, checkConfig, type SimulationConfig } from './config.ts'
import { edit } from './edits.ts'
import { Genome, STREAM } from './genome.ts'
import { type Planned, planRecords } from './plan.ts'
import { Random } from './random.ts'

export interface Simulation {
  /** The one that was given, or the one that was drawn. */
  seed: number
  header: Header
  /** Sorted by position. Each call gives the same reads again. */
  reads(): ReadStream
  /** The reference as FASTA text, which `openFasta` takes. */
  fasta(): AsyncIterable<Uint8Array>
}

const BITS = referenceBits(false)

function uuid(random: Random): string {
  const digit = (mark: string): string => (mark === 'x' ? random.below(16) : 8 + random.below(4)).toString(16)
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, digit)
}

/** Writes planned records as SAM lines. */
class RecordMaker {
  private readonly config: Config
  private readonly genome: Genome
  private readonly seed: number
  private readonly motifs: { pattern: MotifPattern; code: string; fraction: number }[]
  private readonly line = new ByteWriter()

  constructor(config: Config, genome: Genome, seed: number) {
    this.config = config
    this.genome = genome
    this.seed = seed
    this.motifs = config.motifs.map(({ motif, offset, code, fraction }) => ({
      pattern: new MotifPattern({ sequence: motif, offset }),
      code,
      fraction,
    }))
  }

  /** The line holds until the next. */
  make({ group, index, namesake, flag, contig, start, length }: Planned): Uint8Array {
    const { genome, seed, line, motifs } = this
    const config = this.config.reads[group]
    const random = new Random(seed, STREAM.read, group, index)
    const reverse = (flag & REVERSE) !== 0
    // A motif may reach past the read's ends.
    const flank = Math.max(0, ...motifs.map(({ pattern }) => pattern.length))
    const before = Math.min(start, flank)
    const around = genome.bases(contig, start - before, Math.min(genome.contigs[contig].length, start + length + flank))
    const { letters, origins, cigar } = edit(
      around.subarray(before, before + length),
      config,
      random,
      `reads[${group}]`,
    )
    function truthAt(at: number): string | undefined {
      const origin = origins[reverse ? letters.length - 1 - at : at]
      if (origin < 0) return undefined
      return motifs.find(
        ({ pattern, fraction }) =>
          pattern.matches(around, before + origin, reverse ? 1 : 0, BITS) && random.next() < fraction,
      )?.code
    }
    const asSequenced = reverse ? reverseComplement(letters) : letters
    const groups = [
      ...config.mods.flatMap(mod => blockCalls(asSequenced, mod, random) ?? []),
      ...config.calls.map(model => modelCalls(asSequenced, model, truthAt, random)),
    ]

    const place =
      flag & UNMAPPED
        ? ['*', 0, NO_MAPQ, '*']
        : [genome.contigs[contig].name, start + 1, random.within(config.mapq_range), cigar]
    line.length = 0
    line.text(
      [`${group}.${uuid(new Random(seed, STREAM.name, group, namesake))}`, flag, ...place, '*', 0, 0, ''].join('\t'),
    )
    line.append(letters)
    line.text('\t')
    const at = line.advance(letters.length)
    for (let i = 0; i < letters.length; i++) line.bytes[at + i] = PHRED_ZERO + random.within(config.base_qual_range)
    line.text(`\tRG:Z:${group}`)
    if (groups.length > 0)
      line.text(
        `\tMM:Z:${groups.map(({ mm }) => mm).join('')}\tML:B:C${groups.map(({ ml }) => (ml.length > 0 ? `,${ml}` : '')).join('')}`,
      )
    if (config.calls.length > 0) line.text(`\tMN:i:${letters.length}`)
    if (config.haplotype !== undefined) line.text(`\tHP:i:${config.haplotype}`)
    return line.bytes.subarray(0, line.length)
  }
}

/** Makes a reference and reads with known modifications. Throws `bad-config`, naming the key, if it cannot. */
export function simulate(given: SimulationConfig): Simulation {
  const config = checkConfig(given)
  const seed = config.seed ?? randomSeed()
  const genome = new Genome(config.contigs, seed)
  const planned = planRecords(config.reads, genome.contigs, seed)
  const groups = config.reads.map((_, id) => `@RG\tID:${id}\tPL:ONT\tLB:blank\tSM:blank\tPU:blank\n`).join('')
  const header = new Header(
    genome.contigs,
    () => `${samHeaderText(new Header(genome.contigs, () => ''))}${groups}@CO\tsimulated BAM file, not real data\n`,
  )
  const origin: Origin = { file: 'simulation', header, region: EVERYTHING }

  async function* batches(): ReturnType<ReadStream['batches']> {
    const [maker, encoder, out, splitter] = [
      new RecordMaker(config, genome, seed),
      new SamEncoder(header),
      new ByteWriter(),
      new RecordSplitter(origin),
    ]
    for (const record of planned) {
      encoder.encode(maker.make(record), out)
      if (out.length >= MB / 4) yield splitter.push(out.take())
    }
    if (out.length > 0) yield splitter.push(out.take())
  }
  return {
    seed,
    header,
    reads: () =>
      new ReadStream({
        origin,
        rereadable: true,
        remote: false,
        fetch: batches,
        head: batches,
        slices: async () => [batches],
      }),
    async *fasta() {
      yield* genome.fasta()
    },
  }
}
