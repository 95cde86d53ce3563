// A mapped read is stored as its features: the places at which it differs from the reference (CRAM specification,
// section 10.6). They are read here, without the reference. bases.ts then fills in the bases that match it.

import { LIMITS, tooLarge } from '../../core/limits.ts'
import { cigarWord, DELETION, HARD_CLIP, INSERTION, INTRON, SOFT_CLIP } from '../bam/cigar.ts'
import { NO_QUALITY } from '../bam/read.ts'
import { corrupt } from './errors.ts'
import type { ArraySeries, ByteSeries, IntegerSeries, SliceData } from './series.ts'
import type { CompressionHeader } from './slices.ts'

// The CIGAR operations M and P.
export const MATCH = 0
const PADDING = 6

/** Stands in place of a substitution code for a base that is stored outright. */
export const STORED_BASE = -1
/** If a read has qualities for only some bases, the others get this one, as in samtools. */
const DEFAULT_QUALITY = 30

/** A read as far as it is known without the reference. The arrays are used again for the next read. */
export class ReadFeatures {
  length = 0
  /** The bases that are stored outright, each at its place. It may be longer than the read. */
  bases = new Uint8Array(0)
  /** It may be longer than the read. */
  qualities = new Uint8Array(0)
  /** CIGAR words. Neighbours may have the same operation. */
  readonly cigar: number[] = []
  /** The positions in the read of the aligned bases that are not simply the reference's, in order. */
  readonly mismatchPositions: number[] = []
  /** For each of those, its substitution code or `STORED_BASE`. */
  readonly mismatchCodes: number[] = []
  /** How many bases of the reference the alignment covers. */
  referenceLength = 0

  /** Forgets the last read, and makes room for the next. */
  reset(length: number): void {
    if (length < 0) throw corrupt('a read has a negative length')
    if (length > LIMITS.recordBytes) throw tooLarge("a read's stated length", LIMITS.recordBytes)
    if (length > this.bases.length) {
      this.bases = new Uint8Array(2 * length)
      this.qualities = new Uint8Array(2 * length)
    }
    this.length = length
    this.qualities.fill(NO_QUALITY, 0, length)
    this.cigar.length = 0
    this.mismatchPositions.length = 0
    this.mismatchCodes.length = 0
    this.referenceLength = 0
  }
}

/** Reads the features of one read after another from a slice. */
export class FeatureReader {
  private readonly read: ReadFeatures
  private readonly counts: IntegerSeries
  private readonly codes: ByteSeries
  private readonly distances: IntegerSeries
  private readonly substitutions: ByteSeries
  private readonly singleBases: ByteSeries
  private readonly singleQualities: ByteSeries
  private readonly baseRuns: ArraySeries
  private readonly qualityRuns: ArraySeries
  private readonly insertions: ArraySeries
  private readonly softClips: ArraySeries
  private readonly deletions: IntegerSeries
  private readonly introns: IntegerSeries
  private readonly hardClips: IntegerSeries
  private readonly paddings: IntegerSeries
  /** How many bases of the read the CIGAR has accounted for, with those of `openMatch`. */
  private position = 0
  /** The length of an M operation that may still grow. */
  private openMatch = 0

  constructor(data: SliceData, { seriesEncodings }: CompressionHeader, read: ReadFeatures) {
    const values = (name: string): IntegerSeries & ByteSeries => data.values(seriesEncodings[name], name)
    const arrays = (name: string): ArraySeries => data.arrays(seriesEncodings[name], name)
    this.read = read
    this.counts = values('FN')
    this.codes = values('FC')
    this.distances = values('FP')
    this.substitutions = values('BS')
    this.singleBases = values('BA')
    this.singleQualities = values('QS')
    this.baseRuns = arrays('BB')
    this.qualityRuns = arrays('QQ')
    this.insertions = arrays('IN')
    this.softClips = arrays('SC')
    this.deletions = values('DL')
    this.introns = values('RS')
    this.hardClips = values('HC')
    this.paddings = values('PD')
  }

  /** Reads the next read's features into the `ReadFeatures`, which must have been reset. */
  readNext(): void {
    const { length } = this.read
    this.position = 0
    this.openMatch = 0
    // Features count their positions from 1.
    let featurePosition = -1
    for (let left = this.counts.integer(); left > 0; left--) {
      const code = this.codes.byte()
      featurePosition += this.distances.integer()
      if (featurePosition < 0) throw corrupt('a feature lies before the start of its read')
      this.matchUpTo(featurePosition)
      this.readFeature(String.fromCharCode(code), featurePosition)
    }
    // A read without SEQ may have a length of 0, whatever its CIGAR.
    if (length > 0 && this.position > length) throw corrupt('a feature lies past the end of its read')
    this.matchUpTo(length)
    this.closeMatch()
  }

  private readFeature(code: string, position: number): void {
    switch (code) {
      case 'X':
        this.addMismatch(this.substitutions.byte())
        break
      case 'I':
        this.addUnalignedBases(INSERTION, this.insertions.array())
        break
      case 'i':
        this.read.bases[this.position++] = this.singleBases.byte()
        this.addOperation(INSERTION, 1)
        break
      case 'S':
        this.addUnalignedBases(SOFT_CLIP, this.softClips.array())
        break
      case 'D':
        this.addGap(DELETION, this.deletions.integer())
        break
      case 'N':
        this.addGap(INTRON, this.introns.integer())
        break
      case 'H':
        this.addOperation(HARD_CLIP, this.hardClips.integer())
        break
      case 'P':
        this.addOperation(PADDING, this.paddings.integer())
        break
      case 'B':
        this.addStoredBase(this.singleBases.byte())
        this.setQualities(position, this.singleQualities.bytes(1))
        break
      case 'b':
        for (const base of this.baseRuns.array()) this.addStoredBase(base)
        break
      case 'Q':
        this.setQualities(position, this.singleQualities.bytes(1))
        break
      case 'q':
        this.setQualities(position, this.qualityRuns.array())
        break
      default:
        throw corrupt(`a read has a feature of the unknown kind ${code.charCodeAt(0)}`)
    }
  }

  /** The bases between two features match the reference. */
  private matchUpTo(position: number): void {
    if (position <= this.position) return
    this.openMatch += position - this.position
    this.position = position
  }

  private closeMatch(): void {
    if (this.openMatch === 0) return
    this.read.cigar.push(cigarWord(MATCH, this.openMatch))
    this.read.referenceLength += this.openMatch
    this.openMatch = 0
  }

  private addOperation(operation: number, length: number): void {
    if (length < 0) throw corrupt('a CIGAR operation has a negative length')
    this.closeMatch()
    this.read.cigar.push(cigarWord(operation, length))
  }

  private addGap(operation: number, length: number): void {
    this.addOperation(operation, length)
    this.read.referenceLength += length
  }

  private addUnalignedBases(operation: number, bases: Uint8Array): void {
    const { read, position } = this
    if (position + bases.length <= read.length) read.bases.set(bases, position)
    this.position += bases.length
    this.addOperation(operation, bases.length)
  }

  private addMismatch(code: number): void {
    this.read.mismatchPositions.push(this.position)
    this.read.mismatchCodes.push(code)
    this.position++
    this.openMatch++
  }

  private addStoredBase(base: number): void {
    this.read.bases[this.position] = base
    this.addMismatch(STORED_BASE)
  }

  private setQualities(position: number, qualities: Uint8Array): void {
    const { read } = this
    if (position + qualities.length > read.length) return
    if (read.qualities[0] === NO_QUALITY) read.qualities.fill(DEFAULT_QUALITY, 0, read.length)
    read.qualities.set(qualities, position)
  }
}
