import { counted } from '../../core/numbers.ts'
import { integerTag, type Tags, tagsOf, unalignedRead, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import { Header } from '../../io/genome/header.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { noteTags, type RecordCounts, sumOf } from './counts.ts'
import { asSequenced } from './format.ts'
import { STRAND_MOVED_TO_XS, withOneTsTag } from './transcript-strand.ts'

/** What minimap2, dorado and others say of an alignment. dorado's own ts is a number; minimap2's is a letter. */
const OF_ALIGNMENT = 'NM MD SA AS XA XS CG ms nn tp cm s1 s2 de dv rl zd cs cg bh mc mg MC MQ'.split(' ')
const LETTER = 'A'.charCodeAt(0)
const MOD_TAGS = ['MM', 'ML', 'MN', 'Mm', 'Ml']

function without(tags: Tags, names: readonly string[]): Tags {
  for (const name of names) tags.delete(name)
  return tags
}

/** dorado would keep them, and number the new ones as if they were not there. */
export const withoutContigs = ({ text }: Header): Header => new Header([], () => text.replace(/^@SQ\t.*\n/gm, ''))

/** Takes a read's modification tags through an aligner, so that every record that has them can be trusted. */
export class ModTagKeeper {
  private readonly decoder = new ModDecoder()
  private readonly counts: RecordCounts
  private hasMovedStrand = false

  constructor(counts: RecordCounts) {
    this.counts = counts
  }

  get warnings(): string[] {
    const stale = sumOf(this.counts.invalidTags)
    const warnings: string[] = []
    if (stale > 0)
      warnings.push(`The modification tags of ${counted(stale, 'read')} did not fit the bases, and were left out.`)
    if (this.hasMovedStrand) warnings.push(STRAND_MOVED_TO_XS)
    return warnings
  }

  /** The read as it was sequenced. Tags that do not fit it are dropped, since a fresh MN would vouch for them. */
  before(read: Read): Read {
    const tags = without(tagsOf(withOneTsTag(read)), OF_ALIGNMENT)
    const fault = this.decoder.decode(read)
    const [mm, ml] = [tags.get('MM') ?? tags.get('Mm'), tags.get('ML') ?? tags.get('Ml')]
    noteTags(this.counts, this.decoder.tags, fault)
    if (tags.get('ts')?.[0] === LETTER) tags.delete('ts')
    without(tags, MOD_TAGS)
    if (mm && !fault) {
      tags.set('MN', integerTag(read.length)).set('MM', mm)
      if (ml) tags.set('ML', ml)
    }
    return unalignedRead({ name: read.name, flag: read.flag, ...asSequenced(read), tags }, read.origin)
  }

  /** A record that lacks some of the read's bases loses the modification tags. No tag stands twice afterwards. */
  after(aligned: Read): Read {
    const read = withOneTsTag(aligned)
    this.hasMovedStrand ||= read !== aligned
    const tags = tagsOf(read)
    return withTags(read, read.tag('MN') === read.length ? tags : without(tags, MOD_TAGS))
  }
}
