// What `adjust-mods`, `call-mods` and `update-tags` do once their flags have been read, in either form.
import { countWithNoun, shortestFloat, withCommas } from '../core/numbers.ts'
import { DEFAULT_EDITING_LEVEL } from '../io/node/bgzip.ts'
import { type EditJob, runEdit } from '../jobs/calls/edit.ts'
import { TAG_FAULTS, type TagFault } from '../modbam/tags.ts'
import type { ThresholdReport } from '../ops/calling/report.ts'
import { type Edit, type EditReport, editSettings } from '../ops/editing/options.ts'
import { SKIP_REASONS, sumOf } from '../ops/reads/counts.ts'
import type { TAG_FLAGS } from './flags/editing.ts'
import type { Values } from './flags/flag.ts'
import { readsJobOf, refuseBamOnTerminal } from './flags/reads.ts'
import { describeThresholds } from './report.ts'
import type { Terminal } from './terminal.ts'
import { packageVersion } from './version.ts'

/** The values of the flags that say what is read and what is written. */
type FileValues = Parameters<typeof readsJobOf>[1] &
  Values<typeof TAG_FLAGS> & { format: EditJob['format']; level?: number }

function skippedBasesFlags({ skippedBases = {} }: Edit): string[] {
  if (typeof skippedBases === 'string') return [`--skipped-bases ${skippedBases}`]
  return Object.entries(skippedBases).map(([base, meaning]) =>
    base === 'default' ? `--skipped-bases ${meaning}` : `--skipped-bases ${base}:${meaning}`,
  )
}

/** The command that repeats an edit, for the @PG line. It names no input, since a URL or a header may hold a secret. */
function commandLineOf(edit: Edit, { bases, codes }: ThresholdReport): string {
  const words = [
    `modstream ${edit.kind}`,
    edit.edgeFilter !== undefined && `--edge-filter ${edit.edgeFilter}`,
    edit.invertEdgeFilter && '--invert-edge-filter',
    ...[edit.ignore ?? []].flat().map(code => `--ignore ${code}`),
    ...Object.entries(edit.convert ?? {}).map(([from, to]) => `--convert ${from} ${to}`),
    edit.filterProbs && '--filter-probs',
    ...Object.entries(bases).map(([base, value]) => `--threshold ${base}:${shortestFloat(value)}`),
    ...Object.entries(codes).map(([code, value]) => `--mod-threshold ${code}:${shortestFloat(value)}`),
    ...(edit.motifs ?? []).map(({ sequence, offset }) => `--motif ${sequence} ${offset}`),
    edit.cpg && '--cpg',
    edit.discardMotifs && '--discard-motifs',
    edit.mode && `--mode ${edit.mode}`,
    edit.noImplicitProbs && '--no-implicit-probs',
    ...skippedBasesFlags(edit),
  ]
  return words.filter(Boolean).join(' ')
}

function describeEdit(report: EditReport, seconds: number): string[] {
  const { records, counted, skipped, untagged, invalidTags } = report
  const { filtered = 0, noSequence = 0, unverifiedNonPrimary = 0 } = skipped
  const edited = counted - untagged - sumOf(invalidTags)
  const leftUnchanged = (count: number, reason: string): string | false =>
    count > 0 && `left ${countWithNoun(count, 'record')} unchanged: ${reason}`
  const removed = (count: number, reason: string): string | false =>
    count > 0 && `removed ${countWithNoun(count, 'call')} ${reason}`
  const details = [
    filtered > 0 && `skipped ${countWithNoun(filtered, 'record')}: ${SKIP_REASONS.filtered}`,
    leftUnchanged(noSequence, SKIP_REASONS.noSequence),
    leftUnchanged(unverifiedNonPrimary, SKIP_REASONS.unverifiedNonPrimary),
    leftUnchanged(untagged, 'no MM tag'),
    ...Object.entries(TAG_FAULTS).map(([fault, reason]) => leftUnchanged(invalidTags[fault as TagFault] ?? 0, reason)),
    removed(report.failedCalls, 'below the threshold'),
    removed(report.overfullCalls, 'whose probabilities sum to more than 1'),
    removed(report.callsOnAmbiguousBases ?? 0, 'on a base that is not A, C, G or T'),
  ]
  return [
    `Wrote ${countWithNoun(records - filtered, 'record')}, with new tags on ${withCommas(edited)}, in ${seconds.toFixed(1)} s.`,
    ...details.filter(Boolean).map(line => `  ${line}`),
  ]
}

/** Edits the calls of one input, and prints the closing report. */
export async function runEditCommand(edit: Edit, input: string, values: FileValues, terminal: Terminal): Promise<void> {
  const { format, output, skippedBases, strict } = values
  const options = { ...edit, skippedBases, strict }
  const { usesThresholds } = editSettings(options)
  const isBam = format === 'bam'
  if (isBam) refuseBamOnTerminal(output)
  const job: EditJob = {
    ...readsJobOf([input], values, isBam || undefined),
    level: isBam ? (values.level ?? DEFAULT_EDITING_LEVEL) : undefined,
    format,
    options,
    program: thresholds => ({
      name: 'modstream',
      version: packageVersion(),
      commandLine: commandLineOf(options, thresholds),
    }),
  }
  const report = await runEdit(job, terminal.listener(output))
  const thresholdLines = usesThresholds ? [describeThresholds(report.thresholds)] : []
  terminal.report([...describeEdit(report, terminal.seconds), ...thresholdLines])
}
