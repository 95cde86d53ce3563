// Reads the records of one slice, field by field, in the order of the CRAM specification's section 10.

import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, NO_BYTES } from '../../core/bytes.ts'
import { MATE_REVERSE, MATE_UNMAPPED, PAIRED, UNMAPPED } from '../bam/flags.ts'
import { writeSequence } from '../sam/record.ts'
import { BaseRestorer } from './bases.ts'
import { SEVERAL_CONTIGS } from './container.ts'
import { corrupt } from './errors.ts'
import { FeatureReader, ReadFeatures } from './features.ts'
import { type CramRecord, joinedCigar } from './record.ts'
import type { ArraySeries, ByteSeries, IntegerSeries, SliceData } from './series.ts'
import type { CompressionHeader, SliceHeader } from './slices.ts'

// The bits of a record's CRAM flags.
const HAS_ALL_QUALITIES = 0x1
const HAS_MATE_FIELDS = 0x2
const HAS_MATE_LATER_IN_SLICE = 0x4
const HAS_NO_SEQUENCE = 0x8

// The bits of the mate flags.
const MATE_IS_REVERSE = 0x1
const MATE_IS_UNMAPPED = 0x2

/** A tag that samtools adds for itself. Its bits say that the read had no MD, or no NM, so that none is to be made. */
const SAMTOOLS_FLAGS_TAG = 'cFC'
const HAD_NO_MD = 0x1
const HAD_NO_NM = 0x2

/** BAM's unsigned integer types, with their sizes in bytes. */
const UNSIGNED_TYPES = [
  { type: 'C', size: 1 },
  { type: 'S', size: 2 },
  { type: 'I', size: 4 },
] as const

/** What decoding needs to know from the SAM header. It is plain data, so another thread can be given it. */
export interface HeaderFacts {
  contigLengths: Int32Array
  /** The id of each read group, in the order of the header. */
  readGroups: readonly string[]
  /** What the names of reads start with, if the file stores none. */
  namePrefix: string
}

interface TagSeries {
  /** Its name and type, such as `MMZ`. */
  key: string
  keyBytes: Uint8Array
  values: ArraySeries
}

/** The series of a record's numbers, by what they mean. `values` opens a series by its name in the specification. */
function integerSeries(values: (name: string) => IntegerSeries) {
  return {
    flag: values('BF'),
    cramFlags: values('CF'),
    contig: values('RI'),
    length: values('RL'),
    position: values('AP'),
    readGroup: values('RG'),
    mateFlags: values('MF'),
    mateContig: values('NS'),
    matePosition: values('NP'),
    templateLength: values('TS'),
    recordsBeforeMate: values('NF'),
    tagList: values('TL'),
    mapq: values('MQ'),
  }
}

/**
 * Each record is read in two steps. `readNext` says which bases of the reference the record needs, and `finish` is then
 * given them.
 */
export class RecordReader {
  /** SEQ, QUAL and the tags of all the records so far, as BAM stores them. */
  readonly data = new ByteWriter()
  /** Whether `finish` has a use for the reference. */
  wantsReference = false
  private readonly slice: SliceHeader
  private readonly compression: CompressionHeader
  private readonly facts: HeaderFacts
  private readonly read = new ReadFeatures()
  private readonly features: FeatureReader
  private readonly restorer: BaseRestorer
  private readonly integers: ReturnType<typeof integerSeries>
  private readonly names: ArraySeries
  private readonly bases: ByteSeries
  private readonly qualities: ByteSeries
  private readonly tagLists: TagSeries[][]
  private recordsRead = 0
  private previousStart: number
  // These describe the record that is being read.
  private readonly storedTags = new ByteWriter()
  private readGroup = -1
  private lacksMd = false
  private lacksNm = false

  constructor(data: SliceData, slice: SliceHeader, compression: CompressionHeader, facts: HeaderFacts) {
    const { seriesEncodings, tagEncodings } = compression
    const values = (name: string): IntegerSeries & ByteSeries => data.values(seriesEncodings[name], name)
    this.slice = slice
    this.compression = compression
    this.facts = facts
    this.previousStart = slice.start
    this.features = new FeatureReader(data, compression, this.read)
    this.restorer = new BaseRestorer(compression.substitutionCodes)
    this.integers = integerSeries(values)
    this.names = data.arrays(seriesEncodings.RN, 'RN')
    this.bases = values('BA')
    this.qualities = values('QS')
    this.tagLists = compression.tagLists.map(keys =>
      keys.map(key => ({ key, keyBytes: encodeText(key), values: data.arrays(tagEncodings[key], key) })),
    )
  }

  readNext(): CramRecord {
    const { integers, read } = this
    const flag = integers.flag.integer()
    const cramFlags = integers.cramFlags.integer()
    const contig = this.slice.contig === SEVERAL_CONTIGS ? integers.contig.integer() : this.slice.contig
    if (contig < -1 || contig >= this.facts.contigLengths.length) {
      throw corrupt(`a record is on contig ${contig + 1}, of ${this.facts.contigLengths.length}`)
    }
    read.reset(integers.length.integer())
    const start = this.readStart()
    this.readGroup = integers.readGroup.integer()
    const record: CramRecord = {
      flag,
      contig,
      start,
      end: start + 1,
      mapq: 0,
      name: this.compression.hasReadNames ? this.names.array() : NO_BYTES,
      length: read.length,
      cigar: [],
      nextMate: undefined,
      mateContig: -1,
      mateStart: -1,
      templateLength: 0,
      dataStart: 0,
      dataEnd: 0,
    }
    this.recordsRead++
    if (cramFlags & HAS_MATE_FIELDS) this.readMateFields(record)
    else if (cramFlags & HAS_MATE_LATER_IN_SLICE)
      record.nextMate = this.recordsRead + integers.recordsBeforeMate.integer()
    this.readTags()

    const isMapped = (flag & UNMAPPED) === 0
    if (isMapped) this.readAlignment(record)
    else if (read.length > 0) read.bases.set(this.bases.bytes(read.length))
    if (cramFlags & HAS_ALL_QUALITIES && read.length > 0) read.qualities.set(this.qualities.bytes(read.length))
    const hasSequence = !isMapped || (cramFlags & HAS_NO_SEQUENCE) === 0
    if (!hasSequence) record.length = 0
    this.wantsReference = isMapped && hasSequence && contig >= 0
    return record
  }

  /** Completes the record that `readNext` gave. `reference` holds the bases from the record's start on. */
  finish(record: CramRecord, reference: Uint8Array | undefined): void {
    const { data, read, restorer, storedTags } = this
    if (reference) restorer.restore(read, reference)
    else if (record.length > 0) restorer.restoreWithoutReference(read)
    record.dataStart = data.length
    writeSequence(data, read.bases.subarray(0, record.length))
    data.append(read.qualities.subarray(0, record.length))
    data.append(storedTags.bytes.subarray(0, storedTags.length))
    if (reference && this.lacksMd) this.writeTextTag('MD', restorer.md.bytes.subarray(0, restorer.md.length))
    if (reference && this.lacksNm) this.writeEditDistance(restorer.editDistance)
    this.writeReadGroup()
    record.dataEnd = data.length
  }

  private readStart(): number {
    const stored = this.integers.position.integer()
    this.previousStart = this.compression.hasPositionDeltas ? this.previousStart + stored : stored - 1
    return this.previousStart
  }

  private readMateFields(record: CramRecord): void {
    const { integers } = this
    const mateFlags = integers.mateFlags.integer()
    if (mateFlags & MATE_IS_REVERSE) record.flag |= PAIRED | MATE_REVERSE
    if (mateFlags & MATE_IS_UNMAPPED) record.flag |= MATE_UNMAPPED
    if (!this.compression.hasReadNames) record.name = this.names.array()
    const mateContig = integers.mateContig.integer()
    record.mateContig = record.flag & PAIRED ? mateContig : -1
    record.mateStart = integers.matePosition.integer() - 1
    record.templateLength = integers.templateLength.integer()
  }

  /** A tag's value is stored as BAM stores it, so it keeps its type. */
  private readTags(): void {
    const { storedTags } = this
    const tags = this.tagLists[this.integers.tagList.integer()]
    if (!tags) throw corrupt("a record's list of tags is not in its container")
    storedTags.length = 0
    this.lacksMd = true
    this.lacksNm = true
    for (const { key, keyBytes, values } of tags) {
      const value = values.array()
      if (key === SAMTOOLS_FLAGS_TAG) {
        if (value[0] & HAD_NO_MD) this.lacksMd = false
        if (value[0] & HAD_NO_NM) this.lacksNm = false
        continue
      }
      if (key.startsWith('MD')) this.lacksMd = false
      if (key.startsWith('NM')) this.lacksNm = false
      storedTags.append(keyBytes)
      storedTags.append(value)
    }
  }

  private readAlignment(record: CramRecord): void {
    if (record.start < 0) throw corrupt('a mapped read has no position')
    this.features.readNext()
    record.cigar = joinedCigar(this.read.cigar)
    record.end = record.start + Math.max(1, this.read.referenceLength)
    record.mapq = this.integers.mapq.integer()
  }

  private writeTextTag(name: string, text: Uint8Array): void {
    this.writeTagStart(name, 'Z')
    this.data.append(text)
    this.data.byte(0)
  }

  /** NM gets the smallest unsigned type that holds it. */
  private writeEditDistance(value: number): void {
    const { type, size } = UNSIGNED_TYPES.find(each => value < 2 ** (8 * each.size)) ?? UNSIGNED_TYPES[2]
    this.writeTagStart('NM', type)
    for (let i = 0; i < size; i++) this.data.byte(value >> (8 * i))
  }

  private writeReadGroup(): void {
    if (this.readGroup === -1) return
    const { readGroups } = this.facts
    const id = readGroups[this.readGroup]
    if (id === undefined) throw corrupt(`a record is in read group ${this.readGroup + 1}, of ${readGroups.length}`)
    // Early Java tools added this group at the end, for the reads that had none.
    const standsForNone = id === 'UNKNOWN' && this.readGroup === readGroups.length - 1
    if (!standsForNone) this.writeTextTag('RG', encodeText(id))
  }

  private writeTagStart(name: string, type: string): void {
    this.data.byte(name.charCodeAt(0))
    this.data.byte(name.charCodeAt(1))
    this.data.byte(type.charCodeAt(0))
  }
}
