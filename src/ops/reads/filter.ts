import { encodeText, viewOf } from '../../core/bytes.ts'
import { badOption, quote } from '../../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../../core/known-options.ts'
import type { Items } from '../../core/stream.ts'
import { NO_MAPQ, type Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { type Region, regionLookup } from '../../io/genome/region.ts'
import { probability } from '../../modbam/thresholds.ts'
import type { Op } from '../pipe.ts'
import { ALIGNMENT_TYPES, type AlignmentType, alignmentLength, alignmentType } from './alignment-type.ts'
import { sipHash13 } from './siphash.ts'

/** A read is kept if it passes all that are given. Minimums are inclusive. */
export interface ReadFilter {
  /** A MAPQ of 255 means that there is none, and passes any minimum. */
  minMapq?: number
  /** Drop the reads whose MAPQ is 255. */
  excludeMapqUnavailable?: boolean
  /** Bases in SEQ. */
  minSeqLen?: number
  /** Keep the records whose SEQ is `*`, whatever `minSeqLen` says. */
  includeZeroLen?: boolean
  /** Reference bases that the alignment spans. Unmapped reads never pass. */
  minAlignLen?: number
  readIds?: readonly string[] | ReadonlySet<string>
  types?: readonly AlignmentType[]
  /** All of these flag bits must be set. */
  requireFlags?: number
  /** None of these may be. */
  excludeFlags?: number
  /** The alignment must span all of this region. */
  covering?: Region
  /** Keep each read, with all its records, by this chance. */
  sampleFraction?: number
  /** Makes the sample repeatable, and the same as nanalogue's for that seed. */
  sampleSeed?: number | bigint
  /** Any test of your own. It may see a read twice, when a threshold is estimated. */
  where?: (read: Read) => boolean
}

const KNOWN: KnownOptions<ReadFilter> = {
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

type Test = (read: Read) => boolean

export const randomSeed = (): number => Math.floor(Math.random() * 2 ** 48)

function sampling(fraction: number, seed: number | bigint): Test {
  if (!(typeof seed === 'bigint' || Number.isSafeInteger(seed)) || seed < 0 || seed >= 2n ** 64n) {
    throw badOption(`the seed must be a whole number from 0 to 2^64 - 1, not ${seed}`)
  }
  const limit = probability(fraction, 'the sample fraction')
  return read => {
    const name = encodeText(read.name)
    const message = new Uint8Array(name.length + 16)
    message[0] = name.length
    message.set(name, 8)
    viewOf(message).setBigUint64(8 + name.length, BigInt(seed), true)
    return limit === 1 || sipHash13(message) / 2 ** 64 < limit
  }
}

function covers(region: Region): Test {
  const placeIn = regionLookup(region)
  return read => {
    const { contig, start, end } = placeIn(read.origin)
    return read.mapped && read.contigId === contig && read.start <= start && read.reach >= end
  }
}

export type FilterName = keyof ReadFilter

/** A test for each part of the filter that is given. None keeps state. */
export function namedTests(filter: ReadFilter): [FilterName, Test][] {
  refuseUnknown(filter, KNOWN, 'filterReads')
  const { minMapq, minSeqLen, minAlignLen, requireFlags, excludeFlags, types, covering, sampleFraction, where } = filter
  wholeNumbers({ minMapq, minSeqLen, minAlignLen, requireFlags, excludeFlags })
  const badType = types?.find(type => !ALIGNMENT_TYPES.includes(type))
  if (badType !== undefined) throw badOption(`${quote(`${badType}`)} is not one of ${ALIGNMENT_TYPES.join(', ')}`)
  if (typeof filter.readIds === 'string') throw badOption('readIds must be a list of names')
  const ids = filter.readIds instanceof Set ? filter.readIds : filter.readIds && new Set(filter.readIds)
  const tests: Partial<Record<FilterName, Test | false | 0>> = {
    minMapq: minMapq && (read => read.mapq >= minMapq),
    excludeMapqUnavailable: filter.excludeMapqUnavailable && (read => read.mapq !== NO_MAPQ),
    minSeqLen: minSeqLen && (read => read.length >= minSeqLen || (read.length === 0 && filter.includeZeroLen === true)),
    minAlignLen: minAlignLen !== undefined && (read => read.mapped && alignmentLength(read) >= minAlignLen),
    requireFlags: requireFlags && (read => (read.flag & requireFlags) === requireFlags),
    excludeFlags: excludeFlags && (read => (read.flag & excludeFlags) === 0),
    types: types && (read => types.includes(alignmentType(read))),
    covering: covering !== undefined && covers(covering),
    readIds: ids && (read => ids.has(read.name)),
    sampleFraction: sampleFraction !== undefined && sampling(sampleFraction, filter.sampleSeed ?? randomSeed()),
    where,
  }
  return Object.entries(tests).filter((entry): entry is [FilterName, Test] => typeof entry[1] === 'function')
}

/** The filter as one test, which keeps no state. */
export function readTest(filter: ReadFilter): Test {
  const tests = namedTests(filter).map(([, test]) => test)
  return read => tests.every(test => test(read))
}

export function filterReads(filter: ReadFilter): Op<Items<Read>, ReadStream> {
  const keep = readTest(filter)
  return reads => ReadStream.from(reads).filter(keep)
}
