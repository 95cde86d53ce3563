import { badOption, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { CallOptions } from '../../modbam/call-rules.ts'
import { parseCode, preferredCode } from '../../modbam/codes.ts'
import { type CallingSettings, callingSettings, THRESHOLD_OPTIONS, type ThresholdOptions } from '../calling/options.ts'
import type { CallingReport } from '../calling/report.ts'
import type { Motif } from '../motif.ts'
import type { ReadFilter } from '../reads/filter.ts'

/** What an edit met. `counted` includes the reads with invalid tags or none. Those and the `skipped` are unchanged. */
export interface EditReport extends CallingReport {
  /** The calls that were removed because no state reached its threshold. */
  failedCalls: number
}

/** The options of every op that edits calls. */
export interface EditOptions extends Pick<CallOptions, 'skippedBases'> {
  /** Throw at the first read with invalid tags, instead of passing it on unchanged. */
  strict?: boolean
  /** Hears what bears on whether the result is the one that was wanted. */
  onNotice?: (notice: Notice) => void
  /** Is called after the last read. */
  onReport?: (report: EditReport) => void
}

/** The options of `filterCallsByEdge`. */
export interface EdgeEditOptions extends EditOptions, Pick<CallOptions, 'edgeFilter' | 'invertEdgeFilter'> {}

/** The options of `filterCallsByMotif`. */
export interface MotifEditOptions extends EditOptions {
  /** Keep only the calls at the sites of these motifs in the read's own bases. No reference is used. */
  motifs?: readonly Motif[]
  /** Adds the motif CG, offset 0. */
  cpg?: boolean
  /** Remove the calls at those sites, and keep the others. */
  discardMotifs?: boolean
}

/** The options of `thresholdCalls`. */
export interface ThresholdEditOptions extends EditOptions, ThresholdOptions {
  /** Estimate the threshold from aligned calls only, as the pileup does. All calls are then tested against it. */
  mappedOnly?: boolean
}

/** The options of `callMods`. */
export interface CallModsOptions
  extends EdgeEditOptions,
    MotifEditOptions,
    ThresholdEditOptions,
    Pick<CallOptions, 'ignore'> {}

/** The options of `adjustMods`. */
export interface AdjustModsOptions extends CallModsOptions {
  /** The code that each code becomes, as in `{ h: 'm' }`. */
  convert?: Readonly<Record<string, string>>
  /** Remove the calls that fail their threshold. */
  filterProbs?: boolean
}

/** The options of `updateTags`. */
export interface UpdateTagsOptions extends EditOptions {
  /**
   * `implicit` gives every group the flag `.`. `explicit` gives it `?`, and lists the calls that were implied. Without
   * a mode, only the groups that have no flag change, to `.`.
   */
  mode?: 'explicit' | 'implicit'
  /** Give every group the flag `?`, and drop the calls that were implied. */
  noImplicitProbs?: boolean
}

/** One pass over the reads. Every op and command that edits calls is a case of this. */
export interface Edit extends AdjustModsOptions, UpdateTagsOptions {
  kind: 'adjust-mods' | 'call-mods' | 'update-tags'
  /** For the commands: the records that fail it are left out, and counted. */
  readFilter?: ReadFilter
}

/** The code that each code becomes. The keys are spelled as by `preferredCode`. */
export type Conversions = ReadonlyMap<string, string>

/** An `Edit`, checked. */
export interface EditSettings extends CallingSettings {
  readonly edit: Edit
  readonly conversions: Conversions
  readonly usesThresholds: boolean
}

/** Checks pairs of a code and the code that it becomes. */
export function conversionsOf(pairs: readonly (readonly [from: string, to: string])[]): Conversions {
  const conversions = new Map<string, string>()
  for (const [from, to] of pairs) {
    const key = preferredCode(parseCode(from))
    if (conversions.has(key)) throw badOption(`the code ${from} is converted twice`, 'Give it one new code.')
    conversions.set(key, parseCode(to))
  }
  return conversions
}

function checkMode({ mode, noImplicitProbs }: Edit): void {
  if (mode !== undefined && mode !== 'explicit' && mode !== 'implicit') {
    throw badOption(`the mode must be explicit or implicit, not ${quote(`${mode}`)}`)
  }
  if (mode === 'implicit' && noImplicitProbs) {
    throw badOption(`${optionName('noImplicitProbs')} and the mode implicit cannot be used together`)
  }
}

/** A threshold that is silently not applied would leave doubtful calls in a file that is thought to have none. */
function checkNoThresholdIsGiven(edit: Edit): void {
  const names = [...Object.keys(THRESHOLD_OPTIONS), 'mappedOnly'] as (keyof Edit)[]
  if (names.every(name => edit[name] === undefined || edit[name] === false)) return
  const filterProbs = optionName('filterProbs')
  throw badOption(`the options for thresholds have no effect without ${filterProbs}`, `Add ${filterProbs}.`)
}

function checkSteps({ edit, calls, motifs, conversions, usesThresholds }: EditSettings): void {
  if (calls.ignored.size > 0 && conversions.size > 0) {
    const both = `${optionName('ignore')} and ${optionName('convert')}`
    throw badOption(`${both} cannot be used together`, 'The result depends on their order, so run one after the other.')
  }
  if (edit.discardMotifs && motifs.length === 0) throw badOption(`${optionName('discardMotifs')} needs a motif`)
  if (!usesThresholds) checkNoThresholdIsGiven(edit)
  const changesCodes = calls.ignored.size > 0 || conversions.size > 0
  const removesCalls = usesThresholds || calls.edges !== undefined || motifs.length > 0
  if (edit.kind === 'adjust-mods' && !changesCodes && !removesCalls) {
    const steps = ['ignore', 'convert', 'edgeFilter', 'filterProbs', 'cpg'].map(name => optionName(name))
    throw badOption('there is nothing to adjust', `Give ${steps.join(', ')} or ${optionName('motifs', '--motif')}.`)
  }
}

/** Checks an edit, and returns it in the form that the editor needs. */
export function editSettings(edit: Edit): EditSettings {
  const { convert = {} } = edit
  if (typeof convert !== 'object' || convert === null || Array.isArray(convert)) {
    throw badOption("the conversions must name the codes, as { h: 'm' } does")
  }
  checkMode(edit)
  const settings = {
    ...callingSettings(edit, !edit.mappedOnly),
    edit,
    conversions: conversionsOf(Object.entries(convert)),
    usesThresholds: edit.kind === 'call-mods' || edit.filterProbs === true,
  }
  checkSteps(settings)
  return settings
}
