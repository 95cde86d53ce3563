// Reads bedMethyl as whole sites, for the library. The commands need only two of the counts, and read those faster
// with io/bedmethyl.ts.

import { badOption, locate, ModstreamError, quote } from '../../../core/errors.ts'
import { isObject } from '../../../core/item-kind.ts'
import { LIMITS } from '../../../core/limits.ts'
import { checkOptionNames } from '../../../core/schema.ts'
import { FORMAT_ADVICE, parseRow, splitRow, warnOfExtraColumns } from '../../../io/bedmethyl.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { type Input, openSource } from '../../../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../../../io/source/options.ts'
import { parseWholeNumber } from '../../../io/text/fields.ts'
import { LineSplitter, linesOf } from '../../../io/text/lines.ts'
import { contentOfLine, textOf, warnOfCodePage } from '../../../io/text/read.ts'
import { type Base, baseIndex } from '../../../modbam/bases.ts'
import { baseOfCode } from '../../../modbam/codes.ts'
import { Labels } from './labels.ts'
import * as Row from './rows.ts'
import { type Site, SiteBatch, SiteStream } from './site.ts'

/** The options of `readBedMethyl`. */
export interface BedMethylOptions extends InputOptions {
  /** bedMethyl does not say which base a code is on. For a code that is not well known, say so here: `{ x: 'C' }`. */
  bases?: Readonly<Record<string, Base>>
}

/** The counts that `parseRow` leaves out: the 0-based column, the field of a stored row, and the name for an error. */
const FURTHER_COUNTS = [
  [12, Row.CANONICAL, 'canonical count'],
  [13, Row.OTHER, 'count of other modifications'],
  [14, Row.DELETED, 'count of deletions'],
  [15, Row.FAILED, 'count of failed calls'],
  [16, Row.DIFFERENT, 'count of other bases'],
  [17, Row.NO_CALL, 'count of bases without a call'],
] as const

/** Packs the rows of one file into batches of sites. */
class SitePacker {
  private readonly bases: ReadonlyMap<string, Base>
  private readonly rows = new Row.RowBuffer()
  private readonly labels = new Labels()
  private readonly labelIds = new Map<string, number>()
  private contigs: { name: string }[] = []

  constructor(bases: ReadonlyMap<string, Base>) {
    this.bases = bases
  }

  add(fields: readonly string[]): void {
    const { contig, start, strand, label, valid, modified } = parseRow(fields)
    if (this.contigs.at(-1)?.name !== contig) this.contigs.push({ name: contig })
    const row = this.rows.add()
    const { values } = this.rows
    values[row + Row.CONTIG] = this.contigs.length - 1
    values[row + Row.START] = start
    values[row + Row.STRAND] = Row.STRAND_SIGNS.indexOf(strand as Site['strand'])
    values[row + Row.LABEL] = this.labelIds.get(label) ?? this.addLabel(label)
    values[row + Row.VALID] = valid
    values[row + Row.MODIFIED] = modified
    for (const [column, field, name] of FURTHER_COUNTS) {
      values[row + field] = parseWholeNumber(fields[column], name, FORMAT_ADVICE)
    }
  }

  /** The sites that were added since the last call. */
  takeBatch(): SiteBatch {
    const legend = { contigs: this.contigs, labels: this.labels, partition: undefined }
    this.contigs = []
    return new SiteBatch(this.rows.take(), legend)
  }

  /** A label is a code, such as `m`, or a code with a motif and an offset, such as `m,CG,0`. */
  private addLabel(label: string): number {
    const [code, ...motifParts] = label.split(',')
    const [motifBases, offset] = motifParts
    // A pileup that combines modifications writes the base itself as the code.
    const candidates = [this.bases.get(code), baseOfCode(code), code, motifBases?.[Number(offset)]]
    const base = candidates.map(letter => baseIndex(letter ?? '')).find(index => index >= 0)
    if (base === undefined) {
      throw new ModstreamError('bad-option', `the base that the code ${quote(code)} is on is not known`, {
        remedy: `Give it in the option \`bases\`, as in { ${quote(code)}: 'C' }.`,
      })
    }
    const id = this.labels.idOf(base, code, motifParts.join(',') || undefined, label)
    this.labelIds.set(label, id)
    return id
  }
}

/** This is `readBedMethyl`, for any runtime. */
export function readBedMethylWith(runtime: Runtime, input: Input, options: BedMethylOptions = {}): SiteStream {
  checkOptionNames(options, { ...INPUT_OPTIONS, bases: true }, 'readBedMethyl')
  const { bases = {}, ...inputOptions } = options
  if (!isObject(bases) || Object.values(bases).some(base => baseIndex(base) < 0)) {
    throw badOption("`bases` must give A, C, G or T for each code, as in { x: 'C' }")
  }
  return new SiteStream(async function* () {
    const source = await openSource(input, runtime, { ...inputOptions, readsAll: true })
    const splitter = new LineSplitter(LIMITS.textLineBytes)
    const packer = new SitePacker(new Map(Object.entries(bases)))
    const onExtraColumns = (): void => warnOfExtraColumns(source, splitter.number)
    try {
      for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
        for (const bytes of lines) {
          const line = contentOfLine(bytes)
          const fields = line === undefined ? undefined : splitRow(line, onExtraColumns)
          if (!fields) continue
          warnOfCodePage(source, bytes, splitter.number)
          packer.add(fields)
        }
        const batch = packer.takeBatch()
        if (batch.length > 0) yield batch
      }
    } catch (error) {
      throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
    } finally {
      await source.close()
    }
  })
}
