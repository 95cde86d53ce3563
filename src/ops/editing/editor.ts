import { ByteWriter } from '../../core/byte-writer.ts'
import { viewOf } from '../../core/bytes.ts'
import { optionName } from '../../core/option-spelling.ts'
import { Read } from '../../io/bam/read.ts'
import { BASES } from '../../modbam/bases.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { ModEncoder, modTagNames, STANDARD_NAMES } from '../../modbam/encoder.ts'
import { invalidTags } from '../../modbam/tags.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { type Track, UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import { noteCalls, noteCodes, noteRecord } from '../calling/note-calls.ts'
import { addCallingCounts, type CallingCounts, noCalls } from '../calling/report.ts'
import { nonPrimaryReason, type SkipReason } from '../reads/counts.ts'
import { applyConversions, removeIgnoredCodes } from './code-steps.ts'
import { EditableCalls } from './editable-calls.ts'
import type { EditSettings, UpdateTagsOptions } from './options.ts'
import { keepIntervals, MotifFilter } from './position-steps.ts'
import { ThresholdFilter } from './threshold-steps.ts'
import { TrackEncoder } from './track-encoder.ts'

/** An edit's report while it is being counted. It is plain data. */
export interface EditCounts extends CallingCounts {
  failedCalls: number
}

const noEdits = (): EditCounts => ({ ...noCalls(), failedCalls: 0 })

/** Adds the counts of one part of the input to `total`, and returns that. */
export function addEditCounts(total: EditCounts, part: EditCounts): EditCounts {
  total.failedCalls += part.failedCalls
  return addCallingCounts(total, part)
}

/** Why a record's tags cannot be decoded with confidence. It then stays as it is. */
function reasonToLeave(read: Read): SkipReason | undefined {
  if (read.length === 0) return 'noSequence'
  return nonPrimaryReason(read) && read.tag('MN') !== read.length ? 'unverifiedNonPrimary' : undefined
}

/** The step of `update-tags`. */
function updateFlags(calls: EditableCalls, { mode, noImplicitProbs }: UpdateTagsOptions): void {
  if (noImplicitProbs) {
    calls.replaceValues(UNLISTED, UNKNOWN)
    calls.setMode('?')
  } else if (mode === 'explicit') {
    calls.makeExplicit()
  } else if (mode === 'implicit') {
    calls.replaceValues(UNKNOWN, UNLISTED)
    calls.setMode('.')
  } else {
    calls.codes = calls.codes.map(code => (code.mode === '' ? { ...code, mode: '.' } : code))
  }
}

/** Whether a track is only the mark of calls that an earlier edit removed, such as `C+C?;`. */
function isEmptyMark({ count, implicit, codes, base }: Track): boolean {
  return count === 0 && !implicit && codes.every(({ code }) => code === BASES[base])
}

/** Applies an edit to one read after another, and counts what it meets. */
export class CallEditor {
  private readonly settings: EditSettings
  private readonly decoded: ReadCalls
  private readonly calls = new EditableCalls()
  private readonly encoder = new ModEncoder()
  private readonly trackEncoder = new TrackEncoder(this.encoder)
  private readonly records = new ByteWriter()
  private readonly motifFilter: MotifFilter | undefined
  private readonly thresholdFilter: ThresholdFilter | undefined
  private counts = noEdits()

  constructor(settings: EditSettings, thresholds: Thresholds) {
    const { edit, motifs, usesThresholds } = settings
    this.settings = settings
    this.decoded = new ReadCalls(settings.calls)
    this.motifFilter = motifs.length > 0 ? new MotifFilter(motifs, edit.discardMotifs === true) : undefined
    this.thresholdFilter = usesThresholds ? new ThresholdFilter(thresholds, edit.kind === 'call-mods') : undefined
  }

  /** The edited reads as BAM records, one after another. The bytes are valid only until the next call. */
  editToRecords(reads: readonly Read[]): Uint8Array {
    const { records } = this
    records.length = 0
    for (const read of this.selected(reads)) this.writeEdited(read)
    return records.bytes.subarray(0, records.length)
  }

  /** The edited reads. */
  editToReads(reads: readonly Read[]): Read[] {
    const { records } = this
    records.length = 0
    const written = this.selected(reads).map(read => {
      const offset = records.length
      this.writeEdited(read)
      return { origin: read.origin, offset }
    })
    const bytes = records.take()
    const view = viewOf(bytes)
    return written.map(({ origin, offset }) => new Read(origin, bytes, view, offset))
  }

  /** Gives away the counts so far, and starts them again. */
  takeCounts(): EditCounts {
    const { counts } = this
    noteCodes(counts, this.decoded)
    this.counts = noEdits()
    return counts
  }

  /** The reads that pass the read filter, if there is one. The others are counted. */
  private selected(reads: readonly Read[]): readonly Read[] {
    const { keeps } = this.settings
    if (!keeps) return reads
    return reads.filter(read => keeps(read) || noteRecord(this.counts, read, 'filtered', this.settings))
  }

  private writeEdited(read: Read): void {
    const { decoded, encoder, records } = this
    if (!this.decode(read)) {
      records.append(read.record)
      return
    }
    encoder.start(read)
    for (const track of decoded.tracks) this.editTrack(read, track)
    const keepsNames = this.settings.edit.kind !== 'update-tags'
    encoder.writeRecord(records, keepsNames ? modTagNames(read, decoded.decoder.tags) : STANDARD_NAMES)
  }

  /** Counts and decodes a record. Returns whether it has tags that can be edited. */
  private decode(read: Read): boolean {
    const { decoded, counts, settings } = this
    if (!noteRecord(counts, read, reasonToLeave(read), settings)) return false
    const fault = decoded.load(read)
    if (fault && settings.edit.strict) {
      const strict = optionName('strict', '--strict (--ff)')
      throw invalidTags(read, fault, `Without ${strict}, such reads are left unchanged and counted in the report.`)
    }
    noteCalls(counts, read, decoded, fault)
    return decoded.decoder.tags.present && !fault
  }

  /** Does the steps on the calls of one base and strand, and encodes what is left of them. */
  private editTrack(read: Read, track: Track): void {
    const { calls, decoded, trackEncoder, counts, settings } = this
    if (isEmptyMark(track)) return
    calls.load(read, track, decoded.decoder)
    if (settings.calls.edges) keepIntervals(calls, decoded.kept)
    const hadCalls = calls.hasCalls()
    if (hadCalls && !counts.bases.includes(BASES[track.base])) counts.bases.push(BASES[track.base])

    if (settings.conversions.size > 0) applyConversions(calls, settings.conversions)
    this.motifFilter?.apply(calls, read)
    // The ignored codes are removed after the threshold, which then sees their shares before rounding, as the pileup does.
    this.thresholdFilter?.apply(calls, counts)
    removeIgnoredCodes(calls)
    if (settings.edit.kind === 'update-tags') updateFlags(calls, settings.edit)

    const hasGroups = trackEncoder.addGroups(calls)
    if (hadCalls && !hasGroups) trackEncoder.addEmptyGroup(calls)
  }
}
