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

// The sequencing summary, with the columns that dorado has written since 1.3.1. dorado computes in single precision,
// and so does this file. Each function for cells gives them in the order of its group in COLUMN_GROUPS.

type Cells = (string | number)[]
const UNKNOWN = 'unknown'
const ZERO = sixDecimals(0)
const MINUS_ONE = sixDecimals(-1)
/** The number of values in dorado's tags bi (barcode positions and scores) and pa (poly(A) positions). */
const BI_LENGTH = 7
const PA_LENGTH = 5
/** The poly(A) tail length of a read without the tag pt. */
const NO_TAIL_ESTIMATE = -2

/** What one header says of its reads. */
interface HeaderInfo {
  groups: Map<string, ReadGroup>
  minQscore: number
}

/** By read name: how many secondary and supplementary records it has. Most reads have none, and no entry. */
export type OtherAlignments = NameMap<[secondary: number, supplementary: number]>

interface Row {
  read: Read
  group: ReadGroup | undefined
  headerInfo: HeaderInfo
}

/** A line that lacks only what other records of its read decide. It is plain data, so any thread can make it. */
export interface OpenLine {
  text: string
  /** The name of a mapped read, whose line still needs its numbers of alignments. */
  mappedName: string | undefined
}

/** A secondary or supplementary record. */
export type OtherAlignment = Pick<Read, 'name' | 'flag'>

interface ColumnGroup {
  columns: readonly string[]
  /** Whether a file with this header needs these columns. Without this function, every file does. */
  isNeeded?(header: Header): boolean
  cells(row: Row): Cells
}

const numberTag = (read: Read, tag: string, absent = 0): number => {
  const value = read.tag(tag)
  return typeof value === 'number' ? value : absent
}
const textTag = (read: Read, tag: string, absent: string): string => {
  const value = read.tag(tag)
  return typeof value === 'string' ? value : absent
}
/** The values of an array tag, or -1 for each if the tag is missing or has another length. */
const arrayTag = (read: Read, tag: string, length: number): number[] => {
  const value = read.tag(tag)
  return Array.isArray(value) && value.length === length ? value : Array(length).fill(-1)
}

/** The basecaller's command lines in the header. A file that was joined from several has several. */
const basecallerCommands = (header: Header): string[] =>
  headerLines(header, 'PG').flatMap(({ ID, CL = '' }) => (ID?.startsWith('basecaller') ? [CL] : []))

function generalCells({ read, group, headerInfo }: Row): Cells {
  const {
    runid = '00000000-0000-0000-0000-000000000000',
    acquisition_start_time,
    model_stride,
  } = group?.described ?? {}
  // Before 1.3.1 the header has only the start of the run, which the table then counted from.
  const milliseconds =
    Date.parse(textTag(read, 'st', '')) - Date.parse(acquisition_start_time ?? group?.fields.DT ?? '')
  const start = fractionOf(milliseconds || 0, 1000)
  const duration = numberTag(read, 'du')
  const samples = numberTag(read, 'ns')
  const trimmed = numberTag(read, 'ts')
  const rate = duration > 0 ? fractionOf(samples, duration) : 0
  return [
    textTag(read, 'fn', UNKNOWN),
    0, // batch_id
    textTag(read, 'pi', read.name),
    read.name,
    runid,
    numberTag(read, 'ch'),
    numberTag(read, 'mx'),
    numberTag(read, 'me'),
    sixDecimals(start),
    sixDecimals(duration),
    numberTag(read, 'qs', Infinity) >= headerInfo.minQscore ? 'TRUE' : 'FALSE',
    sixDecimals(rate && Math.fround(start + fractionOf(trimmed, rate))),
    Number(model_stride) > 0 ? Math.trunc((samples - trimmed) / Number(model_stride)) : 0,
    sixDecimals(rate && fractionOf(samples - trimmed, rate)),
    read.length,
    sixDecimals(numberTag(read, 'qs')),
  ]
}

function barcodeCells({ read, group }: Row): Cells {
  const { al, SM = '', bk } = group?.fields ?? {}
  const label = textTag(read, 'BC', UNCLASSIFIED)
  const tagged = label === UNCLASSIFIED ? undefined : parseLabel(label)
  // Up to 1.0, SM is the run's sample id, and only the read's own tag tells its barcode.
  const arrangement = [SM, tagged?.name ?? ''].find(name => /^barcode\d+$/.test(name))
  const alias = al ?? tagged?.name ?? arrangement
  if (alias === undefined) return [...Array(5).fill(UNKNOWN), MINUS_ONE, MINUS_ONE, -1, -1, MINUS_ONE, -1, -1]
  const [score, frontStart, frontLength, frontScore, rearEnd, rearLength, rearScore] = arrayTag(read, 'bi', BI_LENGTH)
  return [
    alias,
    'na',
    arrangement ?? UNKNOWN,
    bk ?? tagged?.kit ?? UNCLASSIFIED,
    textTag(read, 'bv', 'n/a'),
    sixDecimals(score),
    sixDecimals(frontScore),
    Math.trunc(frontLength),
    Math.trunc(frontStart),
    sixDecimals(rearScore),
    Math.trunc(rearLength),
    Math.trunc(rearEnd),
  ]
}

/** For a mapped read, the last three cells are left to `finishLines`. */
function alignmentCells({ read }: Row): Cells {
  if (!read.mapped) return ['*', '*', -1, -1, -1, -1, 0, 0, 0, 0, ZERO, ZERO, 0, ZERO, 0, 0, 0, 0, 0]
  const { length } = read
  const { aligned, inserted, deleted, from, to, correct = aligned } = alignmentCounts(read)
  const identity = fractionOf(correct, aligned)
  const accuracy = fractionOf(correct, aligned + inserted + deleted)
  const coverage = fractionOf(to - from, length)
  return [
    read.contig ?? '*',
    read.reverse ? '-' : '+',
    read.start,
    read.indexEnd,
    from,
    to,
    inserted,
    deleted,
    aligned,
    correct,
    sixDecimals(identity),
    sixDecimals(accuracy),
    numberTag(read, 'AS'),
    sixDecimals(coverage),
    numberTag(read, 'bh'),
    read.mapq,
  ]
}

const COLUMN_GROUPS: readonly ColumnGroup[] = [
  {
    columns: [
      'input_filename',
      'batch_id',
      'parent_read_id',
      'read_id',
      'run_id',
      'channel',
      'mux',
      'minknow_events',
      'start_time',
      'duration',
      'passes_filtering',
      'template_start',
      'num_events_template',
      'template_duration',
      'sequence_length_template',
      'mean_qscore_template',
    ],
    cells: generalCells,
  },
  {
    columns: ['poly_tail_length', 'poly_tail_start', 'poly_tail_end', 'poly_tail2_start', 'poly_tail2_end'],
    isNeeded: header => basecallerCommands(header).some(command => command.includes('estimate-poly-a')),
    cells: ({ read }) => [numberTag(read, 'pt', NO_TAIL_ESTIMATE), ...arrayTag(read, 'pa', PA_LENGTH).slice(1)],
  },
  {
    columns: ['pore_type', 'experiment_id', 'sample_id', 'end_reason'],
    cells: ({ read, group }) => [
      textTag(read, 'po', 'not_set'),
      group?.described.experiment_id || UNKNOWN,
      group?.fields.LB || 'no_sample',
      textTag(read, 'er', UNKNOWN),
    ],
  },
  {
    columns: [
      'alias',
      'type',
      'barcode_arrangement',
      'barcode_kit',
      'barcode_variant',
      'barcode_score',
      'barcode_front_score',
      'barcode_front_foundseq_length',
      'barcode_front_begin_index',
      'barcode_rear_score',
      'barcode_rear_foundseq_length',
      'barcode_rear_end_index',
    ],
    isNeeded: header => headerLines(header, 'RG').some(({ SM }) => SM !== undefined),
    cells: barcodeCells,
  },
  {
    columns: [
      'alignment_genome',
      'alignment_direction',
      'alignment_genome_start',
      'alignment_genome_end',
      'alignment_strand_start',
      'alignment_strand_end',
      'alignment_num_insertions',
      'alignment_num_deletions',
      'alignment_num_aligned',
      'alignment_num_correct',
      'alignment_identity',
      'alignment_accuracy',
      'alignment_score',
      'alignment_coverage',
      'alignment_bed_hits',
      'alignment_mapping_quality',
      'alignment_num_alignments',
      'alignment_num_secondary_alignments',
      'alignment_num_supplementary_alignments',
    ],
    isNeeded: header => header.contigs.length > 0,
    cells: alignmentCells,
  },
]

/** The secondary and supplementary alignments among some records. */
export function otherAlignmentsIn(reads: readonly Read[]): OtherAlignment[] {
  return reads.filter(read => read.mapped && !isPrimary(read)).map(({ name, flag }) => ({ name, flag }))
}

export function addOtherAlignments(others: OtherAlignments, records: readonly OtherAlignment[]): void {
  for (const { name, flag } of records) {
    const [secondary, supplementary] = others.get(name) ?? [0, 0]
    others.set(name, [secondary + (flag & SECONDARY ? 1 : 0), supplementary + (flag & SUPPLEMENTARY ? 1 : 0)])
  }
}

/** Ends each line, after the numbers of its read's alignments if it needs them. */
export function finishLines(lines: readonly OpenLine[], others: OtherAlignments): string {
  let finished = ''
  for (const { text, mappedName } of lines) {
    finished += text
    if (mappedName !== undefined) {
      const [secondary, supplementary] = others.get(mappedName) ?? [0, 0]
      finished += `\t${1 + secondary + supplementary}\t${secondary}\t${supplementary}`
    }
    finished += '\n'
  }
  return finished
}

/** Counts each read's secondary and supplementary records, adding to `others`. */
export async function countOtherAlignments(
  reads: ReadBatches,
  others: OtherAlignments = new NameMap(),
): Promise<OtherAlignments> {
  for await (const batch of reads) addOtherAlignments(others, otherAlignmentsIn(batch))
  return others
}

/** Writes dorado's sequencing summary, with the blocks of columns that a header calls for. */
export class SummaryTable {
  readonly heading: string
  private readonly columnGroups: readonly ColumnGroup[]
  private readonly hasAlignments: boolean
  private readonly headerInfos = new WeakMap<Header, HeaderInfo>()

  constructor(header: Header) {
    this.columnGroups = COLUMN_GROUPS.filter(({ isNeeded }) => isNeeded?.(header) ?? true)
    this.hasAlignments = this.columnGroups.some(({ cells }) => cells === alignmentCells)
    this.heading = `${this.columnGroups.flatMap(({ columns }) => columns).join('\t')}\n`
  }

  /** A line for each primary record. */
  lines(reads: readonly Read[], others: OtherAlignments): string {
    return finishLines(this.openLines(reads), others)
  }

  /** The same lines, for `finishLines` to complete. */
  openLines(reads: readonly Read[]): OpenLine[] {
    return reads.filter(isPrimary).map(read => {
      const headerInfo = this.infoOf(read.origin.header)
      const row = { read, headerInfo, group: headerInfo.groups.get(textTag(read, 'RG', '')) }
      const text = this.columnGroups.map(columnGroup => columnGroup.cells(row).join('\t')).join('\t')
      return { text, mappedName: this.hasAlignments && read.mapped ? read.name : undefined }
    })
  }

  private infoOf(header: Header): HeaderInfo {
    const headerInfo = this.headerInfos.get(header) ?? {
      groups: readGroupsOf(header),
      minQscore: Number(/--min-qscore"?[ =]"?(\d+)/.exec(basecallerCommands(header)[0] ?? '')?.[1] ?? 0),
    }
    this.headerInfos.set(header, headerInfo)
    return headerInfo
  }
}
