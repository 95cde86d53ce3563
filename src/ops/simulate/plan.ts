import { badConfig } from '../../core/schema.ts'
import { NON_PRIMARY, REVERSE, SECONDARY, SUPPLEMENTARY, UNMAPPED } from '../../io/bam/flags.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { AlignmentType } from '../reads/alignment-type.ts'
import type { ReadGroup } from './config.ts'
import { STREAM } from './genome.ts'
import { Random } from './random.ts'

/** Where one record comes from. All are planned first, so that they can then be made in sorted order. */
export interface PlannedRecord {
  /** The index of its read group in the configuration's `reads`. */
  group: number
  /** The record's number within its read group. */
  index: number
  /** The index of the record whose name this one takes. For a primary record, that is the record itself. */
  nameIndex: number
  flag: number
  contig: number
  start: number
  /** The number of reference bases that the record is made from, before any edit. */
  length: number
}

function flagOf(type: AlignmentType): number {
  const [kind, strand] = type.split('_')
  const strandFlag = strand === 'reverse' ? REVERSE : 0
  if (kind === 'secondary') return SECONDARY | strandFlag
  if (kind === 'supplementary') return SUPPLEMENTARY | strandFlag
  return kind === 'unmapped' ? UNMAPPED : strandFlag
}

/** Draws a read's length, from `len_bases` or else as a fraction of the contig. */
function lengthOf({ len_range = [0, 0], len_bases }: ReadGroup, contig: Contig, random: Random, path: string): number {
  if (len_bases) return Math.min(contig.length, random.within(len_bases))
  const [low, high] = len_range
  // `Math.fround` keeps each step in single precision.
  const fraction = Math.fround(low + random.next() * (high - low))
  const unrounded = Math.fround(fraction * Math.fround(contig.length))
  const length = Math.min(contig.length, Math.floor(unrounded))
  if (length > 0) return length
  throw badConfig(
    `${path}.len_range`,
    `this gives a read of no bases on a contig of ${contig.length}`,
    'Raise its lower end.',
  )
}

/** SAM requires a primary record for every read, so each secondary or supplementary record takes the name of one. */
function shareNames(records: PlannedRecord[], random: Random): void {
  const nonPrimaries = records.filter(record => record.flag & NON_PRIMARY)
  const primaries = records.filter(record => !(record.flag & (NON_PRIMARY | UNMAPPED)))
  if (primaries.length === 0 && nonPrimaries.length > 0) {
    // The first record becomes primary, by losing every flag but its strand.
    nonPrimaries[0].flag &= REVERSE
    primaries.push(nonPrimaries.shift() as PlannedRecord)
  }
  for (const record of nonPrimaries) {
    const primary = primaries[random.below(primaries.length)]
    record.nameIndex = primary.index
  }
}

/** Orders by contig, start and strand, with the unmapped records last. */
function compareCoordinates(a: PlannedRecord, b: PlannedRecord): number {
  const unmappedOrder = (a.flag & UNMAPPED) - (b.flag & UNMAPPED)
  const strandOrder = (a.flag & REVERSE) - (b.flag & REVERSE)
  return unmappedOrder || a.contig - b.contig || a.start - b.start || strandOrder
}

/** Draws every record's place and flag, and returns them in coordinate order with the unmapped ones last. */
export function planRecords(groups: readonly ReadGroup[], contigs: readonly Contig[], seed: number): PlannedRecord[] {
  const records = groups.flatMap((config, group) => {
    const random = new Random(seed, STREAM.plan, group)
    const flags = config.alignment_types.map(flagOf)
    const planned = Array.from({ length: config.number }, (_, index): PlannedRecord => {
      const contig = random.below(contigs.length)
      const length = lengthOf(config, contigs[contig], random, `reads[${group}]`)
      const start = random.below(contigs[contig].length - length + 1)
      const flag = flags[random.below(flags.length)]
      return { group, index, nameIndex: index, flag, contig, start, length }
    })
    shareNames(planned, random)
    return planned
  })
  return records.sort(compareCoordinates)
}
