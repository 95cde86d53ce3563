import { NameMap } from '../core/name-map.ts'
import { fractionOf, sixDecimals } from '../core/numbers.ts'
import { isPrimary, SECONDARY, SUPPLEMENTARY } from '../io/bam/flags.ts'
import { headerLines } from '../io/bam/header-lines.ts'
import type { Read } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { alignmentCounts } from '../ops/reads/alignment-counts.ts'
import { parseLabel, UNCLASSIFIED } from '../ops/reads/barcodes.ts'
import { type ReadGroup, readGroupsOf } from '../ops/reads/read-groups.ts'

// dorado's table since 1.3.1. It computes in single precision, and so do these.

type Cells = (string | number)[]
const UNKNOWN = 'unknown'
const [ZERO, NONE] = [0, -1].map(sixDecimals)

/** What one header says of its reads. */
interface Context {
  groups: Map<string, ReadGroup>
  minQscore: number
}

/** A read's records other than the primary one. Most have none, and no entry. */
export type OtherAlignments = NameMap<[secondary: number, supplementary: number]>

interface Row {
  read: Read
  group: ReadGroup | undefined
  context: Context
  others: OtherAlignments
}

interface Block {
  columns: string
  /** Whether a file with this header needs the block, unless all do. */
  wanted?(header: Header): boolean
  cells(row: Row): Cells
}

const numberIn = (read: Read, tag: string, absent = 0): number => {
  const value = read.tag(tag)
  return typeof value === 'number' ? value : absent
}
const textIn = (read: Read, tag: string, absent: string): string => {
  const value = read.tag(tag)
  return typeof value === 'string' ? value : absent
}
const listIn = (read: Read, tag: string, length: number): number[] => {
  const value = read.tag(tag)
  return Array.isArray(value) && value.length === length ? value : Array(length).fill(-1)
}

/** Where files were joined, there are several. */
const commandsOf = (header: Header): string[] =>
  headerLines(header, 'PG').flatMap(({ ID, CL = '' }) => (ID?.startsWith('basecaller') ? [CL] : []))

function generalCells({ read, group, context }: Row): Cells {
  const {
    runid = '00000000-0000-0000-0000-000000000000',
    acquisition_start_time,
    model_stride,
  } = group?.described ?? {}
  // Before 1.3.1 the header has only the start of the run, which the table then counted from.
  const milliseconds = Date.parse(textIn(read, 'st', '')) - Date.parse(acquisition_start_time ?? group?.fields.DT ?? '')
  const start = fractionOf(milliseconds || 0, 1000)
  const [duration, samples, trimmed] = ['du', 'ns', 'ts'].map(tag => numberIn(read, tag))
  const rate = duration > 0 ? fractionOf(samples, duration) : 0
  return [
    textIn(read, 'fn', UNKNOWN),
    0,
    textIn(read, 'pi', read.name),
    read.name,
    runid,
    ...['ch', 'mx', 'me'].map(tag => numberIn(read, tag)),
    sixDecimals(start),
    sixDecimals(duration),
    numberIn(read, 'qs', Infinity) >= context.minQscore ? 'TRUE' : 'FALSE',
    sixDecimals(rate && Math.fround(start + fractionOf(trimmed, rate))),
    Number(model_stride) > 0 ? Math.trunc((samples - trimmed) / Number(model_stride)) : 0,
    sixDecimals(rate && fractionOf(samples - trimmed, rate)),
    read.length,
    sixDecimals(numberIn(read, 'qs')),
  ]
}

function barcodeCells({ read, group }: Row): Cells {
  const { al, SM = '', bk } = group?.fields ?? {}
  const label = textIn(read, 'BC', UNCLASSIFIED)
  const tagged = label === UNCLASSIFIED ? undefined : parseLabel(label)
  // Up to 1.0, SM is the run's sample id, and only the read's own tag tells its barcode.
  const arrangement = [SM, tagged?.name ?? ''].find(name => /^barcode\d+$/.test(name))
  const alias = al ?? tagged?.name ?? arrangement
  if (alias === undefined) return [...Array(5).fill(UNKNOWN), NONE, NONE, -1, -1, NONE, -1, -1]
  const [score, frontStart, frontLength, frontScore, rearEnd, rearLength, rearScore] = listIn(read, 'bi', 7)
  return [
    ...[alias, 'na', arrangement ?? UNKNOWN, bk ?? tagged?.kit ?? UNCLASSIFIED, textIn(read, 'bv', 'n/a')],
    ...[score, frontScore].map(sixDecimals),
    ...[frontLength, frontStart].map(Math.trunc),
    sixDecimals(rearScore),
    ...[rearLength, rearEnd].map(Math.trunc),
  ]
}

function alignmentCells({ read, others }: Row): Cells {
  if (!read.mapped) return ['*', '*', -1, -1, -1, -1, 0, 0, 0, 0, ZERO, ZERO, 0, ZERO, 0, 0, 0, 0, 0]
  const { length } = read
  const { aligned, inserted, deleted, from, to, correct = aligned } = alignmentCounts(read)
  const [secondary, supplementary] = others.get(read.name) ?? [0, 0]
  return [
    ...[read.contig ?? '*', read.reverse ? '-' : '+', read.start, read.reach, from, to],
    ...[inserted, deleted, aligned, correct],
    ...[aligned, aligned + inserted + deleted].map(whole => sixDecimals(fractionOf(correct, whole))),
    ...[numberIn(read, 'AS'), sixDecimals(fractionOf(to - from, length)), numberIn(read, 'bh'), read.mapq],
    ...[1 + secondary + supplementary, secondary, supplementary],
  ]
}

const BLOCKS: readonly Block[] = [
  {
    columns:
      'input_filename batch_id parent_read_id read_id run_id channel mux minknow_events start_time duration passes_filtering template_start num_events_template template_duration sequence_length_template mean_qscore_template',
    cells: generalCells,
  },
  {
    columns: 'poly_tail_length poly_tail_start poly_tail_end poly_tail2_start poly_tail2_end',
    wanted: header => commandsOf(header).some(command => command.includes('estimate-poly-a')),
    cells: ({ read }) => [numberIn(read, 'pt', -2), ...listIn(read, 'pa', 5).slice(1)],
  },
  {
    columns: 'pore_type experiment_id sample_id end_reason',
    cells: ({ read, group }) => [
      textIn(read, 'po', 'not_set'),
      group?.described.experiment_id || UNKNOWN,
      group?.fields.LB || 'no_sample',
      textIn(read, 'er', UNKNOWN),
    ],
  },
  {
    columns:
      'alias type barcode_arrangement barcode_kit barcode_variant barcode_score barcode_front_score barcode_front_foundseq_length barcode_front_begin_index barcode_rear_score barcode_rear_foundseq_length barcode_rear_end_index',
    wanted: header => headerLines(header, 'RG').some(({ SM }) => SM !== undefined),
    cells: barcodeCells,
  },
  {
    columns:
      'genome direction genome_start genome_end strand_start strand_end num_insertions num_deletions num_aligned num_correct identity accuracy score coverage bed_hits mapping_quality num_alignments num_secondary_alignments num_supplementary_alignments'.replace(
        /\w+/g,
        'alignment_$&',
      ),
    wanted: header => header.contigs.length > 0,
    cells: alignmentCells,
  },
]

export async function countOtherAlignments(
  reads: ReadBatches,
  others: OtherAlignments = new NameMap(),
): Promise<OtherAlignments> {
  for await (const batch of reads) {
    for (const { name, flag } of batch.filter(read => read.mapped && !isPrimary(read))) {
      const [secondary, supplementary] = others.get(name) ?? [0, 0]
      others.set(name, [secondary + (flag & SECONDARY ? 1 : 0), supplementary + (flag & SUPPLEMENTARY ? 1 : 0)])
    }
  }
  return others
}

/** Writes dorado's sequencing summary, with the blocks of columns that a header calls for. */
export class SummaryTable {
  readonly heading: string
  private readonly blocks: readonly Block[]
  private readonly contexts = new WeakMap<Header, Context>()

  constructor(header: Header) {
    this.blocks = BLOCKS.filter(({ wanted }) => wanted?.(header) ?? true)
    this.heading = `${this.blocks.flatMap(({ columns }) => columns.split(' ')).join('\t')}\n`
  }

  /** A line for each primary record. */
  lines(reads: readonly Read[], others: OtherAlignments): string {
    let text = ''
    for (const read of reads.filter(isPrimary)) {
      const context = this.contextOf(read.origin.header)
      const row = { read, context, others, group: context.groups.get(textIn(read, 'RG', '')) }
      text += `${this.blocks.flatMap(block => block.cells(row)).join('\t')}\n`
    }
    return text
  }

  private contextOf(header: Header): Context {
    const context = this.contexts.get(header) ?? {
      groups: readGroupsOf(header),
      minQscore: Number(/--min-qscore"?[ =]"?(\d+)/.exec(commandsOf(header)[0] ?? '')?.[1] ?? 0),
    }
    this.contexts.set(header, context)
    return context
  }
}
