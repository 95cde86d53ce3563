// This folder has the ops on whole reads: filtering, merging, trimming, counting and printing them. Start here.

import { encodeText, viewOf } from '../../core/bytes.ts'
import { badOption, quote } from '../../core/errors.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import { NO_MAPQ, type Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { type Region, regionLookup } from '../../io/genome/region.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import { ALIGNMENT_TYPES, type AlignmentType, alignmentLength, alignmentType } from './alignment-type.ts'
import { sipHash13 } from './siphash.ts'

/** A read is kept if it passes every test that is set. Minimums are inclusive. */
export interface ReadFilter {
  /** A MAPQ of 255 means that there is none, and passes any minimum. */
  minMapq?: number
  /** Drop the reads whose MAPQ is 255. */
  excludeMapqUnavailable?: boolean
  /** The fewest bases in SEQ. */
  minSeqLen?: number
  /** Keep the records whose SEQ is `*`, whatever `minSeqLen` says. */
  includeZeroLen?: boolean
  /** The fewest reference bases that the alignment may span. Unmapped reads never pass. */
  minAlignLen?: number
  /** Keep only the reads with these names. */
  readIds?: readonly string[] | ReadonlySet<string>
  /** Keep only these kinds of record, such as `primary_forward`. */
  types?: readonly AlignmentType[]
  /** All of these flag bits must be set. */
  requireFlags?: number
  /** None of these flag bits may be set. */
  excludeFlags?: number
  /** The alignment must span all of this region. */
  covering?: Region
  /** Keep each read, with all its records, with this probability. */
  sampleFraction?: number
  /** Makes the sample repeatable, and the same as nanalogue's for that seed. */
  sampleSeed?: number | bigint
  /** Any test of your own. It may see a read twice, when a threshold is estimated. */
  where?: (read: Read) => boolean
}

const FILTER_OPTIONS: KnownOptions<ReadFilter> = {
  minMapq: true,
  excludeMapqUnavailable: true,
  minSeqLen: true,
  includeZeroLen: true,
  minAlignLen: true,
  readIds: true,
  types: true,
  requireFlags: true,
  excludeFlags: true,
  covering: true,
  sampleFraction: true,
  sampleSeed: true,
  where: true,
}

const UINT64_BYTES = 8

type Test = (read: Read) => boolean

/** A seed for when the user gives none. */
export const randomSeed = (): number => Math.floor(Math.random() * 2 ** 48)

/** Keeps a read if the hash of its name and the seed, scaled to [0, 1), is below the fraction. */
function sampling(fraction: number, seed: number | bigint): Test {
  if (!(typeof seed === 'bigint' || Number.isSafeInteger(seed)) || seed < 0 || seed >= 2n ** 64n) {
    throw badOption(`the seed must be a whole number from 0 to 2^64 - 1, not ${seed}`)
  }
  const limit = checkProbability(fraction, 'the sample fraction')
  return read => {
    const name = encodeText(read.name)
    // These are the bytes that nanalogue hashes: the name's length in 64 bits, the name, and the seed in 64 bits.
    const message = new Uint8Array(UINT64_BYTES + name.length + UINT64_BYTES)
    message[0] = name.length
    message.set(name, UINT64_BYTES)
    viewOf(message).setBigUint64(UINT64_BYTES + name.length, BigInt(seed), true)
    return limit === 1 || sipHash13(message) / 2 ** 64 < limit
  }
}

function covers(region: Region): Test {
  const resolveRegion = regionLookup(region)
  return read => {
    const { contig, start, end } = resolveRegion(read.origin)
    return read.mapped && read.contigId === contig && read.start <= start && read.indexEnd >= end
  }
}

/** The name of one part of a filter. */
export type FilterName = keyof ReadFilter

/** Checks a filter, and returns a test for each part of it that is set. The tests keep no state. */
export function namedTests(filter: ReadFilter): [FilterName, Test][] {
  checkOptionNames(filter, FILTER_OPTIONS, 'filterReads')
  const { minMapq, minSeqLen, minAlignLen, requireFlags, excludeFlags, types, covering, sampleFraction, where } = filter
  checkWholeNumbers({ minMapq, minSeqLen, minAlignLen, requireFlags, excludeFlags })
  const badType = types?.find(type => !ALIGNMENT_TYPES.includes(type))
  if (badType !== undefined) throw badOption(`${quote(`${badType}`)} is not one of ${ALIGNMENT_TYPES.join(', ')}`)
  if (typeof filter.readIds === 'string') throw badOption('readIds must be a list of names')

  const tests: [FilterName, Test][] = []
  if (minMapq) tests.push(['minMapq', read => read.mapq >= minMapq])
  if (filter.excludeMapqUnavailable) tests.push(['excludeMapqUnavailable', read => read.mapq !== NO_MAPQ])
  if (minSeqLen) {
    const keepsEmpty = filter.includeZeroLen === true
    tests.push(['minSeqLen', read => read.length >= minSeqLen || (read.length === 0 && keepsEmpty)])
  }
  if (minAlignLen !== undefined) {
    tests.push(['minAlignLen', read => read.mapped && alignmentLength(read) >= minAlignLen])
  }
  if (requireFlags) tests.push(['requireFlags', read => (read.flag & requireFlags) === requireFlags])
  if (excludeFlags) tests.push(['excludeFlags', read => (read.flag & excludeFlags) === 0])
  if (types) tests.push(['types', read => types.includes(alignmentType(read))])
  if (covering !== undefined) tests.push(['covering', covers(covering)])
  if (filter.readIds) {
    const names = filter.readIds instanceof Set ? filter.readIds : new Set(filter.readIds)
    tests.push(['readIds', read => names.has(read.name)])
  }
  if (sampleFraction !== undefined) {
    tests.push(['sampleFraction', sampling(sampleFraction, filter.sampleSeed ?? randomSeed())])
  }
  if (typeof where === 'function') tests.push(['where', where])
  return tests
}

/** The filter as one test, which keeps no state. */
export function readTest(filter: ReadFilter): Test {
  const tests = namedTests(filter).map(([, test]) => test)
  return read => tests.every(test => test(read))
}

/**
 * An op that keeps the reads which pass a filter.
 *
 * @example
 * const longReads = pipe(bam.reads(), filterReads({ minMapq: 20, minSeqLen: 10_000 }))
 */
export function filterReads(filter: ReadFilter): Op<Items<Read>, ReadStream> {
  const keep = readTest(filter)
  return reads => ReadStream.from(reads).filter(keep)
}
