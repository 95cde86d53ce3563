import type { ReadSource } from '../../io/bam/stream.ts'
import type { Layouts } from '../../io/fasta/layout.ts'
import type { Span } from '../../io/genome/span.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { filePasses } from '../../ops/calling/passes.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { countWindow } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import type { InputNames, Inputs } from '../inputs.ts'
import type { TextOptions } from './pieces.ts'

/** All that another thread or machine needs to count a part of a pileup. */
export interface SpanSetup {
  /** With the reference only if its bases are needed. The job has checked its contigs. */
  inputs: InputNames
  layouts?: Layouts
  region: string | undefined
  options: PileupOptions
  thresholds: Thresholds
  text: TextOptions
}

/** By default the window is that of the options' shard. A part that `continues` another leaves it the reads that they share. */
export type SpanCounter = (continues: boolean, window?: Span) => AsyncGenerator<SiteBatch, PileupCounts>

export async function spanCounter(
  { layouts, region, options, thresholds }: SpanSetup,
  inputs: Inputs,
): Promise<SpanCounter> {
  const bams = await inputs.bams(false)
  const reference = await inputs.reference(layouts)
  const passes = filePasses(mergeReads(bams.map(bam => bam.reads({ region }))).readSource as ReadSource)
  const scope = new PileupScope(passes.origin, pileupSettings({ ...options, reference }))
  return (continues, window = scope.window) => countWindow(passes, scope, thresholds, window, continues)
}
