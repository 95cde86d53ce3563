import { badOption } from '../core/errors.ts'
import type { ReadStream } from '../io/bam/stream.ts'
import type { Output } from '../io/node/sink.ts'
import { runOnReads } from '../jobs/job.ts'
import type { ScopeOptions } from '../ops/calling/options.ts'
import type { CallingReport } from '../ops/calling/report.ts'
import { type CALL_FLAGS, callOptionsOf, type POSITION_FLAGS } from './flags/calling.ts'
import type { Values } from './flags/flag.ts'
import { readsJobOf } from './flags/reads.ts'
import { describeCalls, describeThresholds } from './report.ts'
import type { Terminal } from './terminal.ts'

/** Runs a command on `[ref.fa] reads.bam` (extract, summary or sample-probs). It opens the reads, writes the output
 * that `produce` makes from them, and prints the closing report. */
export async function printCalls(
  values: Values<typeof CALL_FLAGS & typeof POSITION_FLAGS> & Parameters<typeof readsJobOf>[1] & { ref?: string },
  operands: readonly string[],
  terminal: Terminal,
  usesThresholds: boolean,
  produce: (
    reads: ReadStream,
    options: ScopeOptions,
    onReport: (report: CallingReport) => void,
  ) => Output | Promise<Output>,
): Promise<void> {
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
  const reports: CallingReport[] = []
  await runOnReads({ ...job, inputs }, terminal.listener(values.output), async context =>
    produce(context.reads, { ...callOptionsOf(values), ...(await context.scopeOptions()) }, report =>
      reports.push(report),
    ),
  )
  const [report] = reports
  terminal.report([
    ...describeCalls(report, terminal.seconds),
    ...(usesThresholds ? [describeThresholds(report.thresholds)] : []),
  ])
}
