// Simulates a reference and reads with known modifications. Start here. config.ts checks the configuration, genome.ts
// makes the reference, plan.ts places the reads, edits.ts adds their errors, and calls.ts makes their MM and ML tags.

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
import { blockCalls, modelCalls, type SimulatedGroup } from './calls.ts'
import { type Config, checkConfig, type SimulationConfig } from './config.ts'
import { edit } from './edits.ts'
import { Genome, STREAM } from './genome.ts'
import { type PlannedRecord, planRecords } from './plan.ts'
import { Random } from './random.ts'

/** A simulated reference and its reads. Both are generated as they are read. */
export interface Simulation {
  /** The configuration's seed, or the one that was drawn if it had none. */
  seed: number
  /** The reads' header, with the contigs and a read group for each entry of `reads`. */
  header: Header
  /** The reads, sorted by position. Each call gives the same reads again. */
  reads(): ReadStream
  /** The reference as FASTA text, which `openFasta` takes. */
  fasta(): AsyncIterable<Uint8Array>
}

const BATCH_BYTES = MB / 4
const LETTER_BITS = referenceBits(false)

/** A version 4 UUID. In its template, x is any hexadecimal digit, and y is one from 8 to b. */
function uuid(random: Random): string {
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, placeholder => {
    const digit = placeholder === 'x' ? random.below(16) : 8 + random.below(4)
    return digit.toString(16)
  })
}

/** The MM and ML tags as SAM text, each after a tab. */
function modTagsText(groups: readonly SimulatedGroup[]): string {
  const mm = groups.map(group => group.mm).join('')
  const groupsWithCalls = groups.filter(group => group.ml.length > 0)
  const ml = groupsWithCalls.map(group => `,${group.ml.join(',')}`).join('')
  return `\tMM:Z:${mm}\tML:B:C${ml}`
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

  /** Returns a record's SAM line, which is valid until the next call. */
  make(planned: PlannedRecord): Uint8Array {
    const { group, index, nameIndex, flag, contig, start } = planned
    const { genome, seed, line } = this
    const config = this.config.reads[group]
    const random = new Random(seed, STREAM.read, group, index)
    const { letters, cigar, modGroups } = this.makeRead(planned, random)
    const name = `${group}.${uuid(new Random(seed, STREAM.name, group, nameIndex))}`
    // These are SAM's columns RNAME, POS, MAPQ and CIGAR, and then RNEXT, PNEXT and TLEN.
    const alignmentColumns =
      flag & UNMAPPED
        ? ['*', 0, NO_MAPQ, '*']
        : [genome.contigs[contig].name, start + 1, random.within(config.mapq_range), cigar]
    const mateColumns = ['*', 0, 0]

    line.length = 0
    line.text([name, flag, ...alignmentColumns, ...mateColumns].join('\t'))
    line.text('\t')
    line.append(letters)
    line.text('\t')
    const qualitiesStart = line.advance(letters.length)
    for (let i = 0; i < letters.length; i++) {
      line.bytes[qualitiesStart + i] = PHRED_ZERO + random.within(config.base_qual_range)
    }
    line.text(`\tRG:Z:${group}`)
    if (modGroups.length > 0) line.text(modTagsText(modGroups))
    if (config.calls.length > 0) line.text(`\tMN:i:${letters.length}`)
    if (config.haplotype !== undefined) line.text(`\tHP:i:${config.haplotype}`)
    return line.bytes.subarray(0, line.length)
  }

  /** Makes a record's bases, in the reference's orientation, with their CIGAR and modification calls. */
  private makeRead(
    { group, flag, contig, start, length }: PlannedRecord,
    random: Random,
  ): { letters: Uint8Array; cigar: string; modGroups: SimulatedGroup[] } {
    const { genome, motifs } = this
    const config = this.config.reads[group]
    const isReverse = (flag & REVERSE) !== 0
    // A motif may reach past the read's ends, so the reference is taken with a flank on each side.
    const flank = Math.max(0, ...motifs.map(({ pattern }) => pattern.length))
    const leftFlank = Math.min(start, flank)
    const flankedEnd = Math.min(genome.contigs[contig].length, start + length + flank)
    const flanked = genome.bases(contig, start - leftFlank, flankedEnd)
    const template = flanked.subarray(leftFlank, leftFlank + length)
    const { letters, origins, cigar } = edit(template, config, random, `reads[${group}]`)

    /** Draws the modification that a base really has, if any. `index` counts along the read as it was sequenced. */
    function truthAt(index: number): string | undefined {
      const indexInSeq = isReverse ? letters.length - 1 - index : index
      const origin = origins[indexInSeq]
      if (origin < 0) return undefined
      const strand = isReverse ? 1 : 0
      for (const { pattern, fraction, code } of motifs) {
        const isInMotif = pattern.matches(flanked, leftFlank + origin, strand, LETTER_BITS)
        if (isInMotif && random.next() < fraction) return code
      }
      return undefined
    }

    const asSequenced = isReverse ? reverseComplement(letters) : letters
    const modGroups = [
      ...config.mods.flatMap(mod => blockCalls(asSequenced, mod, random) ?? []),
      ...config.calls.map(model => modelCalls(asSequenced, model, truthAt, random)),
    ]
    return { letters, cigar, modGroups }
  }
}

/** A header with the genome's contigs, and a read group for each entry of `reads`. */
function simulatedHeader(config: Config, { contigs }: Genome): Header {
  function text(): string {
    const contigLines = samHeaderText(new Header(contigs, () => ''))
    const readGroupLines = config.reads.map((_, id) => `@RG\tID:${id}\tPL:ONT\tLB:blank\tSM:blank\tPU:blank\n`)
    return `${contigLines}${readGroupLines.join('')}@CO\tsimulated BAM file, not real data\n`
  }
  return new Header(contigs, text)
}

/**
 * Makes a reference and reads with known modifications. A bad configuration throws `bad-config`, naming the key.
 *
 * @example
 * const simulation = simulate({
 *   seed: 1,
 *   contigs: { len_range: [5000, 5000] },
 *   reads: [{ number: 100, len_bases: [500, 1000], mods: [{ base: 'C', mod_code: 'm' }] }],
 * })
 * for await (const read of simulation.reads()) console.log(read.name)
 */
export function simulate(simulationConfig: SimulationConfig): Simulation {
  const config = checkConfig(simulationConfig)
  const seed = config.seed ?? randomSeed()
  const genome = new Genome(config.contigs, seed)
  const planned = planRecords(config.reads, genome.contigs, seed)
  const header = simulatedHeader(config, genome)
  const origin: Origin = { file: 'simulation', header, region: EVERYTHING }

  async function* batches(): ReturnType<ReadStream['batches']> {
    const maker = new RecordMaker(config, genome, seed)
    const encoder = new SamEncoder(header)
    const out = new ByteWriter()
    const splitter = new RecordSplitter(origin)
    for (const record of planned) {
      encoder.encode(maker.make(record), out)
      if (out.length >= BATCH_BYTES) yield splitter.push(out.take())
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
        slices: async () => [{ open: batches }],
      }),
    async *fasta() {
      yield* genome.fasta()
    },
  }
}
