// This folder edits the calls in reads' MM and ML tags. Start here, with the ops. Each describes an `Edit` (options.ts)
// and hands it to a `CallEditor` (editor.ts), which decodes a read, copies each track into `EditableCalls`, applies the
// steps (code-steps.ts, position-steps.ts, threshold-steps.ts), and encodes the result (track-encoder.ts). No op drops
// or reorders a read.

import { badOption } from '../../core/errors.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadHints, ReadStream } from '../../io/bam/stream.ts'
import { THRESHOLD_OPTIONS } from '../calling/options.ts'
import { withPasses } from '../calling/passes.ts'
import { emptyReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import type { Op } from '../pipe.ts'
import { derivedStream } from '../reads/derived-stream.ts'
import { CallEditor } from './editor.ts'
import {
  type AdjustModsOptions,
  type CallModsOptions,
  type EdgeEditOptions,
  type Edit,
  type EditOptions,
  type EditSettings,
  editSettings,
  type MotifEditOptions,
  type ThresholdEditOptions,
  type UpdateTagsOptions,
} from './options.ts'
import { findEditThresholds, finishEdit } from './run.ts'

function commonOptions(): KnownOptions<EditOptions> {
  return { skippedBases: true, strict: true, onNotice: true, onReport: true }
}

function edgeOptions(): KnownOptions<EdgeEditOptions> {
  return { ...commonOptions(), edgeFilter: true, invertEdgeFilter: true }
}

function motifOptions(): KnownOptions<MotifEditOptions> {
  return { ...commonOptions(), motifs: true, cpg: true, discardMotifs: true }
}

function thresholdOptions(): KnownOptions<ThresholdEditOptions> {
  return { ...commonOptions(), ...THRESHOLD_OPTIONS, mappedOnly: true }
}

function callModsOptions(): KnownOptions<CallModsOptions> {
  return { ...edgeOptions(), ...motifOptions(), ...thresholdOptions(), ignore: true }
}

function editedBatches(reads: ReadStream, settings: EditSettings, hints: ReadHints): ReadBatches {
  const { onReport } = settings.edit
  return withPasses(reads, { margin: hints.margin, needsQualities: true }, async function* (passes) {
    if (!passes) {
      onReport?.({ ...emptyReport(), failedCalls: 0 })
      return
    }
    const scope = new Scope(passes.origin, settings)
    const thresholds = await findEditThresholds(passes, scope, settings)
    const editor = new CallEditor(settings, thresholds)
    for await (const batch of passes.read(hints)) yield editor.editToReads(batch)
    const report = finishEdit(scope, settings, editor.takeCounts(), thresholds)
    onReport?.(report)
  })
}

function editOp(edit: Edit): Op<Items<Read>, ReadStream> {
  const settings = editSettings(edit)
  return items => {
    const reads = ReadStream.from(items)
    return derivedStream(reads, hints => editedBatches(reads, settings, hints))
  }
}

/**
 * An op that removes codes from the reads. Their probability is shared equally among the other codes and the
 * unmodified base.
 *
 * @example
 * const without5hmC = pipe(bam.reads(), ignoreCodes('h'))
 */
export function ignoreCodes(codes: string | readonly string[], options: EditOptions = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, commonOptions(), 'ignoreCodes')
  return editOp({ ...options, kind: 'adjust-mods', ignore: codes })
}

/**
 * An op that renames codes, all at once. The probabilities of codes that end up with one name are added.
 *
 * @example
 * const likeBisulfite = pipe(bam.reads(), convertCodes({ h: 'm' }))
 */
export function convertCodes(
  conversions: Readonly<Record<string, string>>,
  options: EditOptions = {},
): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, commonOptions(), 'convertCodes')
  return editOp({ ...options, kind: 'adjust-mods', convert: conversions })
}

/**
 * An op that removes the calls which fail their threshold. The other calls keep their probabilities.
 *
 * @example
 * const confident = pipe(bam.reads(), thresholdCalls({ threshold: 0.8 }))
 */
export function thresholdCalls(options: ThresholdEditOptions = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, thresholdOptions(), 'thresholdCalls')
  return editOp({ ...options, kind: 'adjust-mods', filterProbs: true })
}

/**
 * An op that keeps only the calls at the sites of motifs in each read's own bases, or only the other calls.
 *
 * @example
 * const cpgOnly = pipe(bam.reads(), filterCallsByMotif({ cpg: true }))
 */
export function filterCallsByMotif(options: MotifEditOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, motifOptions(), 'filterCallsByMotif')
  if (!options.cpg && !options.motifs?.length) throw badOption('filterCallsByMotif needs `motifs` or `cpg`')
  return editOp({ ...options, kind: 'adjust-mods' })
}

/**
 * An op that removes the calls near the ends of each read, or keeps only those.
 *
 * @example
 * const trimmed = pipe(bam.reads(), filterCallsByEdge({ edgeFilter: [50, 10] }))
 */
export function filterCallsByEdge(options: EdgeEditOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, edgeOptions(), 'filterCallsByEdge')
  if (options.edgeFilter === undefined) throw badOption('filterCallsByEdge needs `edgeFilter`')
  return editOp({ ...options, kind: 'adjust-mods' })
}

/**
 * An op that does several of the edits above in one pass, as the command `adjust-mods` does.
 *
 * @example
 * const adjusted = pipe(bam.reads(), adjustMods({ ignore: 'h', cpg: true, filterProbs: true }))
 */
export function adjustMods(options: AdjustModsOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { ...callModsOptions(), convert: true, filterProbs: true }, 'adjustMods')
  return editOp({ ...options, kind: 'adjust-mods' })
}

/**
 * An op that decides each call as the pileup does. The winning code gets the ML byte 255 and the other codes 0, and a
 * call that fails is removed.
 *
 * @example
 * const called = pipe(bam.reads(), callMods({ threshold: 0.8 }))
 */
export function callMods(options: CallModsOptions = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, callModsOptions(), 'callMods')
  return editOp({ ...options, kind: 'call-mods' })
}

/**
 * An op that renames the old tags Mm and Ml to MM and ML, and gives each group the flag `.` or `?`.
 *
 * @example
 * const fromCpgCaller = pipe(bam.reads(), updateTags({ noImplicitProbs: true }))
 */
export function updateTags(options: UpdateTagsOptions = {}): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { ...commonOptions(), mode: true, noImplicitProbs: true }, 'updateTags')
  return editOp({ ...options, kind: 'update-tags' })
}
