import { badOption } from '../core/errors.ts'
import type { CallsJob } from '../jobs/calls/opened.ts'
import type { ScopeOptions } from '../ops/calling/options.ts'
import type { CallingReport } from '../ops/calling/report.ts'
import { type CALL_FLAGS, callOptionsOf, type POSITION_FLAGS } from './flags/calling.ts'
import type { Values } from './flags/flag.ts'
import { readsJobOf } from './flags/reads.ts'
import { describeCalls, describeThresholds } from './report.ts'
import type { Terminal } from './terminal.ts'

type CallingValues = Values<typeof CALL_FLAGS & typeof POSITION_FLAGS> &
  Parameters<typeof readsJobOf>[1] & { ref?: string }

/** Builds the job of a command on `[ref.fa] reads.bam`, from the flags that such commands share and its own options. */
export function callsJobOf<Options>(
  values: CallingValues,
  operands: readonly string[],
  ownOptions: Options,
): CallsJob<ScopeOptions & Options> {
  if (values.ref !== undefined && operands.length > 1) {
    throw badOption('with --ref, give only the BAM', 'Name the output with -o.')
  }
  const job = readsJobOf(operands.slice(-1), values)
  const inputs = {
    ...job.inputs,
    reference: operands.length > 1 ? operands[0] : values.ref,
    includeBed: values.includeBed,
    excludeBed: values.excludeBed,
  }
  return { ...job, inputs, options: { ...callOptionsOf(values), ...ownOptions } }
}

/** Prints the closing report of such a command. */
export function reportCalls(
  terminal: Terminal,
  report: CallingReport,
  { usesThresholds }: { usesThresholds: boolean },
): void {
  terminal.report([
    ...describeCalls(report, terminal.seconds),
    ...(usesThresholds ? [describeThresholds(report.thresholds)] : []),
  ])
}
