import { countWithNoun } from '../../core/numbers.ts'
import { integerTag, type Tags, tagsOf, unalignedRead, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import { Header } from '../../io/genome/header.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { countTagProblems, type RecordCounts, sumOf } from './counts.ts'
import { asSequenced } from './format.ts'
import { STRAND_MOVED_TO_XS, withOneTsTag } from './transcript-strand.ts'

/** Tags in which minimap2, dorado and others describe an alignment. They are wrong once the read is aligned again. */
const ALIGNMENT_TAGS = 'NM MD SA AS XA XS CG ms nn tp cm s1 s2 de dv rl zd cs cg bh mc mg MC MQ'.split(' ')
/** The type of minimap2's ts tag, which describes an alignment. dorado's ts is a number, and is kept. */
const CHARACTER_TYPE = 'A'.charCodeAt(0)
const MOD_TAGS = ['MM', 'ML', 'MN', 'Mm', 'Ml']

function deleteTags(tags: Tags, names: readonly string[]): Tags {
  for (const name of names) tags.delete(name)
  return tags
}

/** The header without its @SQ lines. dorado would keep them, and number the new contigs as if they were not there. */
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
    const invalidReads = sumOf(this.counts.invalidTags)
    const warnings: string[] = []
    if (invalidReads > 0) {
      warnings.push(
        `The modification tags of ${countWithNoun(invalidReads, 'read')} did not fit the bases, and were left out.`,
      )
    }
    if (this.hasMovedStrand) warnings.push(STRAND_MOVED_TO_XS)
    return warnings
  }

  /**
   * Prepares a read for the aligner: unaligned, and as it was sequenced. Modification tags that do not fit its bases
   * are dropped, since the new MN tag would make them look valid.
   */
  before(read: Read): Read {
    const tags = deleteTags(tagsOf(withOneTsTag(read)), ALIGNMENT_TAGS)
    const fault = this.decoder.decode(read)
    const mm = tags.get('MM') ?? tags.get('Mm')
    const ml = tags.get('ML') ?? tags.get('Ml')
    countTagProblems(this.counts, this.decoder.tags, fault)
    if (tags.get('ts')?.[0] === CHARACTER_TYPE) tags.delete('ts')
    deleteTags(tags, MOD_TAGS)
    if (mm && !fault) {
      tags.set('MN', integerTag(read.length))
      tags.set('MM', mm)
      if (ml) tags.set('ML', ml)
    }
    return unalignedRead({ name: read.name, flag: read.flag, ...asSequenced(read), tags }, read.origin)
  }

  /**
   * Cleans a record from the aligner. If it lacks some of the read's bases, it loses the modification tags. No tag
   * occurs twice afterwards.
   */
  after(aligned: Read): Read {
    const read = withOneTsTag(aligned)
    if (read !== aligned) this.hasMovedStrand = true
    const tags = tagsOf(read)
    return withTags(read, read.tag('MN') === read.length ? tags : deleteTags(tags, MOD_TAGS))
  }
}
