import { encodeText } from '../../core/bytes.ts'
import { badOption, ModstreamError } from '../../core/errors.ts'
import { lists, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import type { Items } from '../../core/stream.ts'
import { integersTag, stringTag, tagsOf, withTags } from '../../io/bam/edit.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import type { Op } from '../pipe.ts'
import { noRecords } from '../reads/counts.ts'
import { cutRead } from '../reads/cut.ts'
import { asSequenced } from '../reads/format.ts'
import { type Fragment, fragmentsOf, mapFragments } from '../reads/fragments.ts'
import { type Lengths, lengthTest } from '../reads/screen.ts'
import { sipHash13 } from '../reads/siphash.ts'
import { ModTagKeeper } from '../reads/unalign.ts'
import { Matcher } from './matcher.ts'
import type { Amplicon } from './scheme.ts'

/** The name of a read's amplicon. */
export const AMPLICON_TAG = 'an'
/** Where its insert starts and ends, as sequenced. */
const INSERT_TAG = 'ai'

export interface AmpliconOptions extends Lengths {
  amplicons: readonly Amplicon[]
  /** Substitutions, insertions and deletions in each primer. Default 2. */
  maxMismatch?: number
}

/**
 * Keeps the primary reads, or pairs, that have both primers of an amplicon, with an insert of a length within the limits.
 * Each gets the name of its one amplicon in the tag `an`, and the ends of its insert in `ai`.
 */
export function completeAmplicons(options: AmpliconOptions): Op<Items<Read>, ReadStream> {
  refuseUnknown(options, { amplicons: true, maxMismatch: true, minLength: true, maxLength: true }, 'completeAmplicons')
  return matchingAmplicons(options)
}

/** `completeAmplicons`, which also tells of each read that has one primer without its partner. */
export function matchingAmplicons(options: AmpliconOptions, onPartial?: () => void): Op<Items<Read>, ReadStream> {
  const { amplicons, maxMismatch = 2 } = options
  lists({ amplicons: amplicons ?? null })
  wholeNumbers({ maxMismatch })
  const matcher = new Matcher(amplicons, maxMismatch, lengthTest(options))
  return reads =>
    mapFragments(reads, fragment => {
      const match =
        isPrimary(fragment[0]) &&
        matcher.match(
          fragment.map(read => asSequenced(read).letters),
          onPartial,
        )
      if (!match) return []
      const name = stringTag(match.amplicon.name)
      return fragment.map((read, i) =>
        withTags(read, tagsOf(read).set(AMPLICON_TAG, name).set(INSERT_TAG, integersTag(match.inserts[i]))),
      )
    })
}

/** Cuts the reads of `completeAmplicons` down to their inserts, with their qualities and calls. They come out unaligned. */
export function trimPrimers(options: { onNotice?: (notice: Notice) => void } = {}): Op<Items<Read>, ReadStream> {
  refuseUnknown(options, { onNotice: true }, 'trimPrimers')
  return reads =>
    new ReadStream(async function* () {
      const keeper = new ModTagKeeper(noRecords())
      function trimmed(read: Read): Read {
        const [from, to] = [read.tag(INSERT_TAG)].flat().map(Number)
        if (from >= 0 && from < to && to <= read.length) return cutRead(keeper.before(read), from, to, [INSERT_TAG])
        throw new ModstreamError('bad-option', 'its primers have not been found', {
          ...read.whereabouts(),
          remedy: 'Put completeAmplicons before trimPrimers.',
        })
      }
      for await (const batch of ReadStream.from(reads).batches()) yield batch.map(trimmed)
      for (const message of keeper.warnings) options.onNotice?.({ level: 'warning', message })
    })
}

export interface DownsampleOptions {
  /** The most reads, or pairs, of each amplicon. */
  reads: number
  /** Default 1. The choice depends on it and on the reads' names, and not on their order. */
  seed?: number
}

/** Keeps a random few for each value of the tag `an`. They are held until the input ends. */
export function downsampleAmplicons(options: DownsampleOptions): Op<Items<Read>, ReadStream> {
  refuseUnknown(options, { reads: true, seed: true }, 'downsampleAmplicons')
  const { reads: most, seed = 1 } = options
  if (!(Number.isInteger(most) && most > 0)) throw badOption('the reads to keep must be a whole number above 0')
  wholeNumbers({ seed })
  type Kept = { rank: number; fragment: Fragment }[]
  const lowest = (kept: Kept): Kept => kept.sort((a, b) => a.rank - b.rank).slice(0, most)
  return reads =>
    new ReadStream(async function* () {
      const groups = new Map<string, { kept: Kept; limit: number }>()
      for await (const fragments of fragmentsOf(reads)) {
        for (const fragment of fragments) {
          const [name, rank] = [
            `${fragment[0].tag(AMPLICON_TAG)}`,
            sipHash13(encodeText(`${seed} ${fragment[0].name}`)),
          ]
          const group = groups.get(name) ?? { kept: [], limit: Infinity }
          groups.set(name, group)
          if (
            rank >= group.limit ||
            group.kept.push({ rank, fragment: fragment.map(read => read.copy(true)) }) < 2 * most
          ) {
            continue
          }
          group.kept = lowest(group.kept)
          group.limit = group.kept[most - 1].rank
        }
      }
      for (const name of [...groups.keys()].sort()) {
        yield lowest(groups.get(name)?.kept ?? []).flatMap(({ fragment }) => fragment)
      }
    })
}
