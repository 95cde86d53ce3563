// Ops for reads of PCR amplicons: find their primers, cut the primers off, and even out the coverage. Start here.
// scheme.ts reads a primer BED file. matcher.ts finds primers by their sequence before alignment, and placement.ts
// assigns alignments to amplicons afterwards.

import { encodeText } from '../../core/bytes.ts'
import { badOption, ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import { integersTag, stringTag, tagsOf, withTags } from '../../io/bam/edit.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import type { Op } from '../pipe.ts'
import { cutRead } from '../reads/cut.ts'
import { asSequenced } from '../reads/format.ts'
import { type Fragment, fragmentsOf, mapFragments } from '../reads/fragments.ts'
import { type Lengths, lengthTest } from '../reads/screen.ts'
import { sipHash13 } from '../reads/siphash.ts'
import { Matcher } from './matcher.ts'
import type { Amplicon } from './scheme.ts'
import { unalignedReads } from './unaligned-reads.ts'

/** The tag that holds the name of a read's amplicon. */
export const AMPLICON_TAG = 'an'
/** The tag that holds where a read's insert starts and ends, counted along the read as it was sequenced. */
const INSERT_TAG = 'ai'

/** The options of `completeAmplicons`. The limits on length apply to the insert between the primers. */
export interface AmpliconOptions extends Lengths {
  /** The primer scheme, as `readPrimers` returns it. */
  amplicons: readonly Amplicon[]
  /** The most substitutions, insertions and deletions allowed in each primer. Default 2. */
  maxMismatch?: number
}

/**
 * Keeps the primary reads, or pairs, that have both primers of an amplicon, with an insert of a length within the limits.
 * Each gets the name of its one amplicon in the tag `an`, and the ends of its insert in `ai`.
 *
 * @example
 * const amplicons = await readPrimers('primers.bed', { reference: await openFasta('ref.fa') })
 * const complete = completeAmplicons({ amplicons })(readFastq('reads.fastq'))
 * for await (const read of trimPrimers()(complete)) console.log(read.tag('an'), read.length)
 */
export function completeAmplicons(options: AmpliconOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(
    options,
    { amplicons: true, maxMismatch: true, minLength: true, maxLength: true },
    'completeAmplicons',
  )
  return matchingAmplicons(options)
}

/** The same as `completeAmplicons`, but calls `onPartial` for each read that has one primer without its partner. */
export function matchingAmplicons(options: AmpliconOptions, onPartial?: () => void): Op<Items<Read>, ReadStream> {
  const { amplicons, maxMismatch = 2 } = options
  checkArrays({ amplicons: amplicons ?? null })
  checkWholeNumbers({ maxMismatch })
  const matcher = new Matcher(amplicons, maxMismatch, lengthTest(options))
  return reads =>
    mapFragments(reads, fragment => {
      if (!isPrimary(fragment[0])) return []
      const sequences = fragment.map(read => asSequenced(read).letters)
      const match = matcher.match(sequences, onPartial)
      if (!match) return []
      const name = stringTag(match.amplicon.name)
      return fragment.map((read, i) =>
        withTags(read, tagsOf(read).set(AMPLICON_TAG, name).set(INSERT_TAG, integersTag(match.inserts[i]))),
      )
    })
}

function cutToInsert(unaligned: Read, original: Read): Read {
  // A missing or malformed tag gives NaN or undefined here, which fails the check below.
  const tagValues = [original.tag(INSERT_TAG)].flat()
  const [start, end] = tagValues.map(Number)
  if (start >= 0 && start < end && end <= original.length) return cutRead(unaligned, start, end, [INSERT_TAG])
  throw new ModstreamError('bad-option', 'its primers have not been found', {
    ...original.errorLocation(),
    remedy: 'Put completeAmplicons before trimPrimers.',
  })
}

/** Cuts the reads of `completeAmplicons` down to their inserts, with their qualities and calls. They come out unaligned. */
export function trimPrimers(options: { onNotice?: (notice: Notice) => void } = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { onNotice: true }, 'trimPrimers')
  return reads => unalignedReads(reads, options.onNotice, cutToInsert)
}

/** The options of `downsampleAmplicons`. */
export interface DownsampleOptions {
  /** The most reads, or pairs, of each amplicon. */
  reads: number
  /** Default 1. The choice depends on it and on the reads' names, and not on their order. */
  seed?: number
}

/** A read or a pair, with the hash of its name that decides whether it is kept. */
interface HashedFragment {
  hash: number
  fragment: Fragment
}

const lowestHashes = (candidates: HashedFragment[], count: number): HashedFragment[] =>
  candidates.sort((a, b) => a.hash - b.hash).slice(0, count)

/**
 * Keeps a random sample of the reads of each amplicon, which is named by the tag `an`.
 * The sampled reads are held in memory until the input ends.
 */
export function downsampleAmplicons(options: DownsampleOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { reads: true, seed: true }, 'downsampleAmplicons')
  const { reads: maxReads, seed = 1 } = options
  if (!(Number.isInteger(maxReads) && maxReads > 0)) throw badOption('the reads to keep must be a whole number above 0')
  checkWholeNumbers({ seed })
  return reads =>
    new ReadStream(async function* () {
      const byAmplicon = new Map<string, { kept: HashedFragment[]; hashLimit: number }>()
      for await (const fragments of fragmentsOf(reads)) {
        for (const fragment of fragments) {
          const amplicon = `${fragment[0].tag(AMPLICON_TAG)}`
          const hash = sipHash13(encodeText(`${seed} ${fragment[0].name}`))
          const sample = byAmplicon.get(amplicon) ?? { kept: [], hashLimit: Infinity }
          byAmplicon.set(amplicon, sample)
          if (hash >= sample.hashLimit) continue
          sample.kept.push({ hash, fragment: fragment.map(read => read.copy(true)) })
          // Sorting only when the list has doubled keeps the cost for each read low.
          if (sample.kept.length < 2 * maxReads) continue
          sample.kept = lowestHashes(sample.kept, maxReads)
          sample.hashLimit = sample.kept[maxReads - 1].hash
        }
      }
      for (const amplicon of [...byAmplicon.keys()].sort()) {
        yield lowestHashes(byAmplicon.get(amplicon)?.kept ?? [], maxReads).flatMap(({ fragment }) => fragment)
      }
    })
}
