// An aligner puts a read where it fits best, which may be a repeat or a related segment. Its primers say where it is from.

import { encodeText } from '../../core/bytes.ts'
import { stringTag, tagsOf } from '../../io/bam/edit.ts'
import {
  isPrimary,
  MATE_REVERSE,
  MATE_UNMAPPED,
  NON_PRIMARY,
  PAIRED,
  PROPER_PAIR,
  READ2,
  REVERSE,
  SECONDARY,
  SUPPLEMENTARY,
} from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { type Piece, piecesOf, queryStretchOf, type RecordFields, rewritten } from './alignments.ts'
import { AMPLICON_TAG } from './amplicons.ts'
import { baseSetsOf, bestMatch } from './finder.ts'
import { type Amplicon, insertParts, overlapOf, type Primer, type Stretch } from './geometry.ts'
import { PositionIndex } from './position-index.ts'

/** A read is placed at its amplicon if its score there is this fraction of its best: about 3% more differences. */
const MIN_SCORE_RATIO = 0.9
/** Primers this alike may be taken for each other in a read, and prime each other's sites. */
const MAX_EDITS_BETWEEN_ALIKE = 2
/** What minimap2 gives an alignment that has no competitor. */
const UNIQUE_MAPQ = 60

/** Each molecule's records. An aligner writes them together, and begins with a primary one. */
export async function* moleculesOf(alignments: ReadBatches): AsyncIterable<Read[][]> {
  let current: Read[] = []
  for await (const batch of alignments) {
    const molecules: Read[][] = []
    for (const read of batch) {
      if (isPrimary(read) && !(read.flag & READ2) && current.length > 0) {
        molecules.push(current)
        current = []
      }
      current.push(read)
    }
    if (molecules.length > 0) yield molecules
  }
  if (current.length > 0) yield [current]
}

/** The records of a read, or those of each mate. The primary record comes first. */
export function byMate(records: readonly Read[]): Read[][] {
  const mates = [records.filter(({ flag }) => !(flag & READ2)), records.filter(({ flag }) => flag & READ2)]
  return mates.filter(mate => mate.length > 0)
}

const isSecondary = ({ flag }: Read): boolean => (flag & SECONDARY) !== 0
const scoreOf = (read: Read): number => Number(read.tag('AS') ?? 0)
const totalScore = (reads: readonly Read[]): number => reads.reduce((sum, read) => sum + scoreOf(read), 0)

/** Whether two records are alignments of mostly the same bases of a read. */
function alignSameBases(one: Read, other: Read): boolean {
  const [start, end] = queryStretchOf(one)
  const [otherStart, otherEnd] = queryStretchOf(other)
  const shorterLength = Math.min(end - start, otherEnd - otherStart)
  return overlapOf({ start, end }, [[otherStart, otherEnd]]) > shorterLength / 2
}

const haveSame = (some: readonly Primer[], others: readonly Primer[]): boolean =>
  some.some(one => others.some(other => one.sequence === other.sequence))

function haveAlike(some: readonly Primer[], others: readonly Primer[]): boolean {
  const isWithin = (one: Primer, other: Primer): boolean =>
    bestMatch(baseSetsOf(encodeText(one.sequence)), encodeText(other.sequence), 0, other.sequence.length).edits <=
    MAX_EDITS_BETWEEN_ALIKE
  return haveSame(some, others) || some.some(one => others.some(other => isWithin(one, other) || isWithin(other, one)))
}

/** How far the primers of two amplicons are the same. */
type SharedPrimers = 'both same' | 'both alike' | 'one' | 'none'

function sharedPrimersOf(one: Amplicon, other: Amplicon): SharedPrimers {
  // A copy in an inverted repeat has its sides exchanged.
  const layouts = [
    [other.left, other.right],
    [other.right, other.left],
  ]
  if (layouts.some(([left, right]) => haveSame(one.left, left) && haveSame(one.right, right))) return 'both same'
  const alike = layouts.map(([left, right]) => Number(haveAlike(one.left, left)) + Number(haveAlike(one.right, right)))
  return (['none', 'one', 'both alike'] as const)[Math.max(...alike)]
}

export interface PlacementOptions {
  amplicons: readonly Amplicon[]
  /** The true length of each contig. */
  lengths: ReadonlyMap<string, number>
  /** Alignments that are not chosen stay, as secondary records. */
  keepSecondary: boolean
}

export interface Placed {
  /** The amplicon at which the molecule is aligned. Undefined if it is now unmapped. */
  amplicon: Amplicon | undefined
  records: readonly Read[]
  /** `outscored`: it is placed at its amplicon, but aligns better elsewhere. `elsewhere`: it aligns only away from it. */
  doubt?: 'outscored' | 'elsewhere'
}

/** Chooses among an aligner's records, secondary ones included, those that lie at a read's amplicon. */
export class Placer {
  private readonly options: PlacementOptions
  private readonly byName: Map<string, Amplicon>
  private readonly inserts: Map<Amplicon, Stretch[]>
  private readonly index = new PositionIndex<Amplicon>()
  private readonly shared = new Map<string, SharedPrimers>()

  constructor(options: PlacementOptions) {
    this.options = options
    this.byName = new Map(options.amplicons.map(amplicon => [amplicon.name, amplicon]))
    this.inserts = new Map(options.amplicons.map(amplicon => [amplicon, insertParts(amplicon)]))
    for (const [amplicon, parts] of this.inserts) {
      for (const part of parts) this.index.add(amplicon.contig, part, amplicon)
    }
  }

  /** Places a molecule whose primers have been found, and whose amplicon is therefore in its tag. */
  place(records: readonly Read[]): Placed {
    const tagged = this.byName.get(`${records[0].tag(AMPLICON_TAG)}`)
    const proposed = records.filter(read => read.mapped && !isSecondary(read))
    if (proposed.length === 0) return { amplicon: undefined, records }
    const isUsual = (read: Read, amplicon: Amplicon): boolean =>
      this.liesAt(read, amplicon) && read.end <= this.contigLengthOf(read)
    if (tagged && records.every(read => !read.mapped || (!isSecondary(read) && isUsual(read, tagged)))) {
      return { amplicon: tagged, records }
    }

    const amplicon = tagged && this.ampliconOf(records, tagged)
    const chosen = amplicon ? this.chosenAt(records, amplicon) : []
    const placed = this.rewriteRecords(records, chosen, amplicon)
    if (chosen.length === 0) return { amplicon: undefined, records: placed, doubt: 'elsewhere' }
    const isOutscored = chosen.some(isSecondary) && totalScore(chosen) < totalScore(proposed)
    return { amplicon, records: placed, doubt: isOutscored ? 'outscored' : undefined }
  }

  /** For a fragment, whose primers are not known: the amplicon that holds the most of it, with its records there. */
  locate(records: readonly Read[]): { amplicon: Amplicon; chosen: Read[] } | undefined {
    const mapped = records.filter(read => read.mapped)
    for (const read of [...mapped.filter(isPrimary), ...mapped.filter(other => !isPrimary(other))]) {
      let best: { amplicon: Amplicon; chosen: Read[]; bases: number } | undefined
      for (const amplicon of this.ampliconsUnder(read)) {
        const chosen = this.chosenAt(records, amplicon)
        const bases = chosen.reduce((sum, other) => sum + this.basesIn(other, amplicon), 0)
        if (bases > (best?.bases ?? 0)) best = { amplicon, chosen, bases }
      }
      if (best) return best
    }
    return undefined
  }

  private contigLengthOf({ contig = '' }: Read): number {
    return this.options.lengths.get(contig) ?? Infinity
  }

  /** How many reference bases of an alignment are in an amplicon's insert. */
  private basesIn(read: Read, amplicon: Amplicon): number {
    if (read.contig !== amplicon.contig) return 0
    const parts = this.inserts.get(amplicon) ?? []
    const length = this.contigLengthOf(read)
    const pastOrigin = read.end > length ? overlapOf({ start: read.start - length, end: read.end - length }, parts) : 0
    return overlapOf(read, parts) + pastOrigin
  }

  /** Whether half of the alignment is in the insert, or it covers half of the insert. */
  private liesAt(read: Read, amplicon: Amplicon): boolean {
    const insert = (this.inserts.get(amplicon) ?? []).reduce((sum, [start, end]) => sum + end - start, 0)
    return this.basesIn(read, amplicon) >= Math.min(read.end - read.start, insert) / 2
  }

  /** The amplicons that an alignment lies at. Those that hold the most of it come first. */
  private ampliconsUnder(read: Read): Amplicon[] {
    const pieces = piecesOf(read, this.contigLengthOf(read))
    const near = new Set(pieces.flatMap(({ start, end }) => this.index.near(read.contig ?? '', [start, end])))
    return [...near]
      .filter(other => this.liesAt(read, other))
      .sort((a, b) => this.basesIn(read, b) - this.basesIn(read, a))
  }

  private sharedPrimers(one: Amplicon, other: Amplicon): SharedPrimers {
    const key = `${one.name}\t${other.name}`
    const shared = this.shared.get(key) ?? sharedPrimersOf(one, other)
    this.shared.set(key, shared)
    return shared
  }

  /** Primers cannot tell apart amplicons that share them, as influenza's segments do. Between those, the alignment decides. */
  private ampliconOf(records: readonly Read[], tagged: Amplicon): Amplicon {
    const primaries = records.filter(read => read.mapped && isPrimary(read))
    if (primaries.length === 0 || primaries.some(read => this.liesAt(read, tagged))) return tagged
    const atTagged = this.chosenAt(records, tagged)
    const isBetter = (other: Amplicon): boolean => {
      const shared = this.sharedPrimers(tagged, other)
      if (shared === 'both same') return true
      if (shared === 'both alike') return totalScore(this.chosenAt(records, other)) > totalScore(atTagged)
      return shared === 'one' && atTagged.length === 0
    }
    return this.ampliconsUnder(primaries[0]).find(isBetter) ?? tagged
  }

  /** The aligner's choices that lie at the amplicon, and secondary records that stand in for those that do not. */
  private chosenAt(records: readonly Read[], amplicon: Amplicon): Read[] {
    return byMate(records).flatMap(mate => {
      const proposed = mate.filter(read => read.mapped && !isSecondary(read))
      const chosen = proposed.filter(read => this.liesAt(read, amplicon))
      const secondaries = mate.filter(read => isSecondary(read) && this.liesAt(read, amplicon))
      for (const secondary of secondaries.sort((a, b) => scoreOf(b) - scoreOf(a))) {
        const competitors = proposed.filter(read => alignSameBases(read, secondary))
        const isGood = competitors.every(competitor => scoreOf(secondary) >= MIN_SCORE_RATIO * scoreOf(competitor))
        if (isGood && !chosen.some(read => alignSameBases(read, secondary))) chosen.push(secondary)
      }
      return chosen
    })
  }

  /** Rewrites the molecule's records. Each mate gets one primary record, which is unmapped if none of its records was chosen. */
  private rewriteRecords(records: readonly Read[], chosen: readonly Read[], amplicon: Amplicon | undefined): Read[] {
    const mates = byMate(records).map(mate => this.draftsOf(mate, chosen))
    return mates.flatMap((drafts, mate) =>
      drafts.map(draft => {
        const { read, piece, isWhole } = draft
        const tags = tagsOf(read)
        for (const name of isWhole ? ['SA', 'tp'] : ['SA', 'tp', 'NM', 'MD']) tags.delete(name)
        if (amplicon) tags.set(AMPLICON_TAG, stringTag(amplicon.name))
        return rewritten(read, { piece, tags, mapq: draft.mapq, ...pairFields(draft, mates[1 - mate]?.[0]) })
      }),
    )
  }

  private draftsOf(records: readonly Read[], chosen: readonly Read[]): Draft[] {
    const mapped = records.filter(read => read.mapped)
    const placeOf = (read: Read): string => `${read.contigId} ${read.start % this.contigLengthOf(read)}`
    const kept = mapped.filter(read => chosen.includes(read))
    const others = mapped.filter(read => !kept.some(other => placeOf(other) === placeOf(read)))
    // The repeated first bases of a circular contig are no true competitor, but the aligner has taken them for one.
    const hasOnlyCopies = others.length === 0 && kept.length < mapped.length
    const drafts: Draft[] = kept.flatMap(read => {
      const pieces = piecesOf(read, this.contigLengthOf(read))
      const mapq = hasOnlyCopies ? UNIQUE_MAPQ : read.mapq
      return pieces.map(piece => ({ read, piece, mapq, kind: SUPPLEMENTARY, isWhole: pieces.length === 1 }))
    })
    if (drafts.length === 0) return [{ read: records[0], piece: undefined, mapq: 0, kind: 0, isWhole: false }]
    drafts[0].kind = 0
    for (const read of this.options.keepSecondary ? others : []) {
      const pieces = piecesOf(read, this.contigLengthOf(read))
      drafts.push({ read, piece: pieces[0], mapq: 0, kind: SECONDARY, isWhole: pieces.length === 1 })
    }
    return drafts
  }
}

/** A record that is yet to be written. */
interface Draft {
  read: Read
  piece: Piece | undefined
  mapq: number
  /** 0 for the primary record, or else the flag SUPPLEMENTARY or SECONDARY. */
  kind: number
  /** True if the aligner's record was not cut at the origin, so that its NM and MD tags are still right. */
  isWhole: boolean
}

/** The flag, and what a record says of its mate's primary record. */
function pairFields({ read, piece, kind }: Draft, mate: Draft | undefined): Pick<RecordFields, 'flag' | 'mate'> {
  let flag = (read.flag & ~(NON_PRIMARY | PROPER_PAIR | MATE_UNMAPPED | MATE_REVERSE)) | kind
  if (!(flag & PAIRED) || !mate) return { flag, mate: undefined }
  if (!mate.piece) return { flag: flag | MATE_UNMAPPED, mate: undefined }
  if (mate.read.flag & REVERSE) flag |= MATE_REVERSE
  let templateLength = 0
  if (piece && kind !== SECONDARY) {
    const span = Math.max(piece.end, mate.piece.end) - Math.min(piece.start, mate.piece.start)
    const isLeftmost = piece.start === mate.piece.start ? !(flag & READ2) : piece.start < mate.piece.start
    templateLength = isLeftmost ? span : -span
    if (read.reverse !== mate.read.reverse) flag |= PROPER_PAIR
  }
  return { flag, mate: { contigId: mate.read.contigId, start: mate.piece.start, templateLength } }
}
