// Reads any number of samples side by side, and joins their sites by contig, position, strand and base. Every
// comparison of samples starts here:
//
//   const samples = [{ bedMethyl: 'a.bed.gz', group: 'a' }, { name: 'b.bam', sites: sites.batches(), group: 'b' }]
//   for await (const { contig, length, start, samples: [a, b] } of joinSamples(runtime, samples, { codes: ['m'] })) {
//     for (let site = 0; site < length; site++) {
//       if (a.total[site] > 0 && b.total[site] > 0) console.log(contig, start[site], a.modified[site], b.modified[site])
//     }
//   }
//
// It is an outer join: a site is given if any sample has it. Each contig comes once, with its sites in order. The
// samples may list contigs in different orders, or lack some. An unsorted sample is an error. Some samples that cannot be
// compared (no shared sites, or a pipe with other contig names) are found out only at their end, so the last step of the
// loop may throw.
//
//   samples/input.ts        opens a bedMethyl file or a stream of sites, as rows of integers.
//   samples/selection.ts    checks the order of the rows, and keeps those that the options ask for.
//   samples/reader.ts       gives a sample's rows for any contig, and holds those that are not wanted yet.
//   samples/align.ts        chooses the order of contigs, and cuts all samples at the same positions.
//   samples/columns.ts      turns those rows into columns.
//   samples/comparable.ts   says why samples cannot be compared. early-check.ts does so at the start, where it can.
//   merge.ts, modkit/       build on these: `bedmethyl merge`, and the tables of `modkit dmr`.

import type { FastaFile } from '../../io/fasta/file.ts'
import type { Runtime } from '../../io/runtime.ts'
import type { InputOptions } from '../../io/source/options.ts'
import type { Base } from '../../modbam/bases.ts'
import { alignSamples } from './samples/align.ts'
import { ColumnBuilder, JOINED_ROW_LENGTH } from './samples/columns.ts'
import { ComparabilityCheck } from './samples/comparable.ts'
import { checkBeforeJoining } from './samples/early-check.ts'
import type { SampleInput } from './samples/input.ts'
import type { JoinedSites } from './samples/joined-sites.ts'
import { SampleSet } from './samples/reader.ts'
import { ReferenceFilter } from './samples/reference-filter.ts'
import type { RowSelection, SampleReport } from './samples/selection.ts'

export type { SampleInput } from './samples/input.ts'
export type { JoinedSites, SampleColumns } from './samples/joined-sites.ts'
export type { SampleReport } from './samples/selection.ts'

/** The options of `joinSamples`. Rows without a valid call are always dropped. */
export interface JoinOptions
  extends InputOptions,
    Pick<RowSelection, 'regions' | 'usesStrandsOfRegions' | 'minCoverage'> {
  /** Keep only the rows of these codes. Calls of other codes then count as unmodified. */
  codes?: readonly string[]
  /** Keep only the rows of codes on these bases. */
  onlyBases?: readonly Base[]
  /** The base of each code that is not well known: `{ x: 'C' }`. Rows of other such codes are dropped with a warning. */
  bases?: Readonly<Record<string, Base>>
  /** Keep only the sites whose base is the reference's, or its complement on the `-` strand. */
  reference?: FastaFile
  /** The reference's lower-case bases match nothing. */
  mask?: boolean
  /** Groups that share contigs but no site get a warning, and not an error. That suits sums over regions. */
  allowNoSharedSites?: boolean
  /** Called after the last batch, with an entry for each sample. */
  onReport?: (samples: SampleReport[]) => void
}

/** Joins the sites of several samples. The inputs are opened at the first step, and closed when the loop ends. */
export async function* joinSamples(
  runtime: Runtime,
  samples: readonly SampleInput[],
  options: JoinOptions = {},
): AsyncIterable<JoinedSites> {
  yield* joinOpenSamples(await openSamples(runtime, samples, options), options)
}

/** The first half of `joinSamples`, for a caller that looks at the samples' first rows before it joins them. */
export function openSamples(
  runtime: Runtime,
  samples: readonly SampleInput[],
  options: JoinOptions,
): Promise<SampleSet> {
  const minCoverage = Math.max(1, options.minCoverage ?? 1)
  return SampleSet.open(runtime, samples, { ...options, minCoverage, rowLength: JOINED_ROW_LENGTH, needsBases: true })
}

/** The second half of `joinSamples`. It closes the samples. */
export async function* joinOpenSamples(samples: SampleSet, options: JoinOptions): AsyncIterable<JoinedSites> {
  const referenceFilter = options.reference && new ReferenceFilter(options.reference, samples, options.mask)
  const builder = new ColumnBuilder(samples, options.codes === undefined, options.onNotice)
  const check = new ComparabilityCheck(samples, options)
  try {
    await checkBeforeJoining(samples.readers, options.regions)
    for await (const { contig, rows } of alignSamples(samples.readers)) {
      options.signal?.throwIfAborted()
      const sites = builder.build(contig, referenceFilter ? await referenceFilter.filter(contig, rows) : rows)
      if (sites.length === 0) continue
      check.add(sites)
      yield sites
    }
  } finally {
    await samples.close()
  }
  referenceFilter?.finish(options.onNotice)
  check.finish()
  options.onReport?.(samples.reports)
}
