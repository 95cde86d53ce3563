import { grownTo } from '../core/arrays.ts'
import { concat, encodeText, plain } from '../core/bytes.ts'
import { locate, ModstreamError, quote } from '../core/errors.ts'
import { LIMITS, tooLarge } from '../core/limits.ts'
import { Stream } from '../core/stream.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { separatorOf, splitFields, wholeField } from './text/fields.ts'
import { LF } from './text/lines.ts'
import { contentOfLine, textOf, warnOfCodePage } from './text/read.ts'

/** The part of a site that a bedMethyl row is needed for. */
export interface SiteCounts {
  contig: string
  start: number
  strand: string
  /** The code, followed by the motif if the pileup had several. */
  label: string
  valid: number
  modified: number
}

const COLUMNS = 18
const FORM = `bedMethyl has ${COLUMNS} columns, as modstream pileup and modkit pileup write them.`

function parseRow(line: string, onExtraColumns: () => void): SiteCounts | undefined {
  const separator = separatorOf(line)
  // Older modkit parts the last columns with spaces.
  const fields = separator === '\t' && !line.includes('"') ? line.trim().split(/\s+/) : splitFields(line, separator)
  if (fields.every(field => field === '') || /^(track\b|browser\b|"?chrom"?\W+chromStart\b)/i.test(line))
    return undefined
  if (fields.length < COLUMNS)
    throw new ModstreamError('wrong-format', `${quote(line)} has ${fields.length} columns`, { remedy: FORM })
  if (fields.length > COLUMNS) onExtraColumns()
  const [contig, start, , label, , strand, , , , valid, , modified] = fields
  const site = {
    contig,
    start: wholeField(start, 'start', FORM),
    strand,
    label,
    valid: wholeField(valid, 'valid count', FORM),
    modified: wholeField(modified, 'modified count', FORM),
  }
  if (site.modified <= site.valid && /^[-+.]$/.test(strand)) return site
  throw new ModstreamError('corrupt', 'the row has no strand, or more modified calls than valid ones', { remedy: FORM })
}

/** Rows as integers. These are their fields, of which the texts are indexes. */
export const COUNTS = { contig: 0, start: 1, strand: 2, label: 3, valid: 4, modified: 5, size: 6 } as const
const STRANDS = '+-.'

/** The rows are lent: they hold until the next are asked for. The lists only grow. */
export interface CountsBatch {
  rows: Int32Array
  contigs: readonly string[]
  labels: readonly string[]
}

const [TAB, ZERO] = [9, 48]
const STRAND_OF = Int8Array.from({ length: 256 }, (_, byte) => STRANDS.indexOf(String.fromCharCode(byte)))
const MAX_DIGITS = 9
/** Where each field of the present line ends. */
const ends = new Int32Array(COLUMNS + 1)

/** -1 unless the field is a few plain digits. */
function numberIn(bytes: Uint8Array, field: number): number {
  const [from, to] = [ends[field - 1] + 1, ends[field]]
  let value = to > from && to - from <= MAX_DIGITS ? 0 : -1
  for (let at = from; at < to && value >= 0; at++)
    value = (bytes[at] - ZERO) >>> 0 > 9 ? -1 : 10 * value + bytes[at] - ZERO
  return value
}

/** Numbers texts. The few that came last are known by their bytes, without making a string. */
class Names {
  readonly all: string[] = []
  private readonly ids = new Map<string, number>()
  private readonly recent: { bytes: Uint8Array; id: number }[] = []

  /** -1 if it is not among the recent ones. */
  find(bytes: Uint8Array, from: number, to: number): number {
    for (const { bytes: known, id } of this.recent) {
      let same = known.length === to - from ? 0 : -1
      while (same >= 0 && same < known.length) same = known[same] === bytes[from + same] ? same + 1 : -1
      if (same >= 0) return id
    }
    return -1
  }

  idOf(name: string): number {
    const id = this.ids.get(name) ?? this.all.push(name) - 1
    this.ids.set(name, id)
    if (!this.recent.some(each => each.id === id) && this.recent.unshift({ bytes: encodeText(name), id }) > 16)
      this.recent.pop()
    return id
  }
}

/** A pileup has a row for most bases of a genome, so a row in its plain form never becomes a string. */
class RowParser {
  readonly contigs = new Names()
  readonly labels = new Names()
  line = 0
  private rows: Int32Array = new Int32Array(0)
  private length = 0
  private readonly source: PeekableSource

  constructor(source: PeekableSource) {
    this.source = source
  }

  /** `bytes` end with a line. */
  parse(bytes: Uint8Array): void {
    for (let from = 0; from < bytes.length; ) {
      let [at, fields] = [from, 0]
      for (let byte = bytes[at]; byte !== LF; byte = bytes[++at])
        if (byte === TAB && fields < COLUMNS) ends[fields++] = at
      this.line++
      if (fields !== COLUMNS - 1 || !this.addPlain(bytes, from)) this.addAnyhow(bytes.subarray(from, at))
      from = at + 1
    }
  }

  lend(): CountsBatch {
    const rows = this.rows.subarray(0, this.length)
    this.length = 0
    return { rows, contigs: this.contigs.all, labels: this.labels.all }
  }

  private addPlain(bytes: Uint8Array, from: number): boolean {
    const contig = this.contigs.find(bytes, from, ends[0])
    const label = this.labels.find(bytes, ends[2] + 1, ends[3])
    const strand = ends[5] - ends[4] === 2 ? STRAND_OF[bytes[ends[4] + 1]] : -1
    const start = numberIn(bytes, 1)
    const valid = numberIn(bytes, 9)
    const modified = numberIn(bytes, 11)
    if ((contig | label | strand | start | modified) < 0 || modified > valid) return false
    this.add(contig, start, strand, label, valid, modified)
    return true
  }

  private readonly warnOfExtraColumns = (): void =>
    this.source.warn('columns', `the columns after bedMethyl's ${COLUMNS} are ignored.`, `line ${this.line}`)

  private addAnyhow(bytes: Uint8Array): void {
    const line = contentOfLine(bytes)
    const site = line === undefined ? undefined : parseRow(line, this.warnOfExtraColumns)
    if (!site) return
    warnOfCodePage(this.source, bytes, this.line)
    const { contig, start, strand, label, valid, modified } = site
    this.add(this.contigs.idOf(contig), start, STRANDS.indexOf(strand), this.labels.idOf(label), valid, modified)
  }

  private add(contig: number, start: number, strand: number, label: number, valid: number, modified: number): void {
    const at = this.length
    this.length += COUNTS.size
    if (this.length > this.rows.length) this.rows = grownTo(this.rows, this.length)
    const { rows } = this
    rows[at + COUNTS.contig] = contig
    rows[at + COUNTS.start] = start
    rows[at + COUNTS.strand] = strand
    rows[at + COUNTS.label] = label
    rows[at + COUNTS.valid] = valid
    rows[at + COUNTS.modified] = modified
  }
}

export async function* bedMethylBatches(source: PeekableSource, runtime: Runtime): AsyncIterable<CountsBatch> {
  const parser = new RowParser(source)
  let held: Uint8Array[] = []
  try {
    for await (const chunk of await textOf(source, runtime)) {
      const [first, last] = [chunk.indexOf(LF) + 1, chunk.lastIndexOf(LF) + 1]
      if (first > 0) {
        parser.parse(concat([...held, plain(chunk.subarray(0, first))]))
        parser.parse(plain(chunk.subarray(first, last)))
        held = []
        yield parser.lend()
      }
      held.push(chunk.subarray(last))
      if (held.reduce((sum, piece) => sum + piece.length, 0) > LIMITS.textLineBytes)
        throw tooLarge(`line ${parser.line + 1}`, LIMITS.textLineBytes)
    }
    if (held.some(piece => piece.length > 0)) parser.parse(concat([...held, Uint8Array.of(LF)]))
    yield parser.lend()
  } catch (error) {
    throw locate(error, { file: source.name, place: parser.line > 0 ? `line ${parser.line}` : undefined })
  }
}

export function bedMethylSites(source: PeekableSource, runtime: Runtime): Stream<SiteCounts> {
  return new Stream(async function* () {
    for await (const { rows, contigs, labels } of bedMethylBatches(source, runtime)) {
      yield Array.from({ length: rows.length / COUNTS.size }, (_, row): SiteCounts => {
        const at = row * COUNTS.size
        return {
          contig: contigs[rows[at + COUNTS.contig]],
          start: rows[at + COUNTS.start],
          strand: STRANDS[rows[at + COUNTS.strand]],
          label: labels[rows[at + COUNTS.label]],
          valid: rows[at + COUNTS.valid],
          modified: rows[at + COUNTS.modified],
        }
      })
    }
  })
}
