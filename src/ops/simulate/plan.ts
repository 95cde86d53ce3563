import { badConfig } from '../../core/schema.ts'
import { NON_PRIMARY, REVERSE, SECONDARY, SUPPLEMENTARY, UNMAPPED } from '../../io/bam/flags.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { AlignmentType } from '../reads/alignment-type.ts'
import type { ReadGroup } from './config.ts'
import { STREAM } from './genome.ts'
import { Random } from './random.ts'

/** Where one record comes from. All are planned first, so that they can then be made in sorted order. */
export interface Planned {
  group: number
  /** Within its group. */
  index: number
  /** The index of the record whose name it has. */
  namesake: number
  flag: number
  contig: number
  start: number
  /** Of the stretch of contig, before any edit. */
  length: number
}

function flagOf(type: AlignmentType): number {
  const [kind, strand] = type.split('_')
  return (
    ({ secondary: SECONDARY, supplementary: SUPPLEMENTARY, unmapped: UNMAPPED }[kind] ?? 0) |
    (strand === 'reverse' ? REVERSE : 0)
  )
}

function lengthOf({ len_range = [0, 0], len_bases }: ReadGroup, contig: Contig, random: Random, path: string): number {
  if (len_bases) return Math.min(contig.length, random.within(len_bases))
  const share = Math.fround(len_range[0] + random.next() * (len_range[1] - len_range[0]))
  const length = Math.min(contig.length, Math.floor(Math.fround(share * Math.fround(contig.length))))
  if (length > 0) return length
  throw badConfig(
    `${path}.len_range`,
    `this gives a read of no bases on a contig of ${contig.length}`,
    'Raise its lower end.',
  )
}

/** SAM wants a primary record for each read that has others, so those borrow the name of one. */
function shareNames(records: Planned[], random: Random): void {
  const others = records.filter(record => record.flag & NON_PRIMARY)
  const primaries = records.filter(record => !(record.flag & (NON_PRIMARY | UNMAPPED)))
  if (primaries.length === 0 && others.length > 0) {
    others[0].flag &= REVERSE
    primaries.push(others.shift() as Planned)
  }
  for (const record of others) record.namesake = primaries[random.below(primaries.length)].index
}

export function planRecords(groups: readonly ReadGroup[], contigs: readonly Contig[], seed: number): Planned[] {
  const records = groups.flatMap((config, group) => {
    const random = new Random(seed, STREAM.plan, group)
    const flags = config.alignment_types.map(flagOf)
    const planned = Array.from({ length: config.number }, (_, index): Planned => {
      const contig = random.below(contigs.length)
      const length = lengthOf(config, contigs[contig], random, `reads[${group}]`)
      const start = random.below(contigs[contig].length - length + 1)
      return { group, index, namesake: index, flag: flags[random.below(flags.length)], contig, start, length }
    })
    shareNames(planned, random)
    return planned
  })
  return records.sort(
    (a, b) =>
      (a.flag & UNMAPPED) - (b.flag & UNMAPPED) ||
      a.contig - b.contig ||
      a.start - b.start ||
      (a.flag & REVERSE) - (b.flag & REVERSE),
  )
}
