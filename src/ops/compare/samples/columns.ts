import { ensureCapacity } from '../../../core/arrays.ts'
import { ModstreamError, quote } from '../../../core/errors.ts'
import { type OnNotice, withoutRepeats } from '../../../core/notices.ts'
import { BASES } from '../../../modbam/bases.ts'
import { BOTH, CANONICAL, CONTIG, LABEL, MINUS, MODIFIED, PLUS, START, STRAND, VALID } from '../../pileup/sites/rows.ts'
import type { JoinedSites, SampleColumns } from './joined-sites.ts'
import type { SampleSet } from './reader.ts'

/** A join needs the fields of a row up to its canonical count. */
export const JOINED_ROW_LENGTH = CANONICAL + 1
/** A row's contig is known, so its field is reused for the index of the row's site. */
const SITE = CONTIG
/** Each code needs a bit of a 32-bit integer. */
const MAX_CODES = 32
/** The columns that each sample has besides its counts of single codes. */
const FIXED_COLUMNS = 3

// The sites of one position are told apart by a slot: 0 to 3 are A, C, G and T on `+` or `.`, and 4 to 7 those on `-`.
const FIRST_MINUS_SLOT = BASES.length
const SLOTS = 2 * BASES.length

/** Turns the rows that several samples have in one stretch into a batch of joined sites. */
export class ColumnBuilder {
  private readonly samples: SampleSet
  /** Whether to say so if the rows of a site do not account for all of its modified calls. */
  private readonly expectsAllCodes: boolean
  private readonly onNotice: OnNotice
  private codes: readonly string[] = []
  /** For each label, the index of its code in `codes`, or -1 if no row has had it yet. */
  private readonly codeOfLabel: number[] = []
  private readonly baseOfLabel: number[] = []
  private readonly samplesWithUnequalTotals = new Set<number>()
  private hasNotedMissingCodes = false
  // The sites of the batch that is being built.
  private starts: Int32Array = new Int32Array(0)
  private strands: Int32Array = new Int32Array(0)
  private bases: Int32Array = new Int32Array(0)

  constructor(samples: SampleSet, expectsAllCodes: boolean, onNotice: OnNotice | undefined) {
    this.samples = samples
    this.expectsAllCodes = expectsAllCodes
    this.onNotice = withoutRepeats(onNotice)
  }

  build(contig: string, rowsOfSamples: readonly Int32Array[]): JoinedSites {
    for (const { base } of this.samples.labels.all.slice(this.baseOfLabel.length)) {
      this.baseOfLabel.push(base)
      this.codeOfLabel.push(-1)
    }
    const length = this.findSites(rowsOfSamples)
    const { codes } = this
    const memory = new Int32Array(length * rowsOfSamples.length * (FIXED_COLUMNS + codes.length))
    let used = 0
    function newColumn(): Int32Array {
      used += length
      return memory.subarray(used - length, used)
    }
    const samples = rowsOfSamples.map((rows, sample) => {
      const columns = { total: newColumn(), modified: newColumn(), codeBits: newColumn(), counts: codes.map(newColumn) }
      this.fillColumns(contig, sample, rows, columns)
      this.checkSums(contig, sample, rows, columns)
      return columns
    })
    return {
      contig,
      length,
      start: this.starts.slice(0, length),
      strand: new Uint8Array(this.strands.subarray(0, length)),
      base: new Uint8Array(this.bases.subarray(0, length)),
      codes,
      samples,
    }
  }

  /** Lists the sites that any sample has, and writes into each row the index of its site. Returns their number. */
  private findSites(rowsOfSamples: readonly Int32Array[]): number {
    const rowCount = rowsOfSamples.reduce((sum, rows) => sum + rows.length / JOINED_ROW_LENGTH, 0)
    this.starts = ensureCapacity(this.starts, rowCount)
    this.strands = ensureCapacity(this.strands, rowCount)
    this.bases = ensureCapacity(this.bases, rowCount)
    const { starts, strands, bases, baseOfLabel, codeOfLabel } = this
    const sampleCount = rowsOfSamples.length
    const nextRows = new Int32Array(sampleCount)
    const siteOfSlot = new Int32Array(SLOTS)
    let length = 0
    let position = Math.min(...rowsOfSamples.map(rows => (rows.length > 0 ? rows[START] : Infinity)))
    while (position !== Infinity) {
      // These two have a bit for each slot.
      let usedSlots = 0
      let strandedSlots = 0
      for (let sample = 0; sample < sampleCount; sample++) {
        const rows = rowsOfSamples[sample]
        for (
          let row = nextRows[sample];
          row < rows.length && rows[row + START] === position;
          row += JOINED_ROW_LENGTH
        ) {
          const label = rows[row + LABEL]
          if (codeOfLabel[label] < 0) this.addCodeOf(label)
          const slot = baseOfLabel[label] + (rows[row + STRAND] === MINUS ? FIRST_MINUS_SLOT : 0)
          rows[row + SITE] = slot
          usedSlots |= 1 << slot
          if (rows[row + STRAND] !== BOTH) strandedSlots |= 1 << slot
        }
      }
      for (let slot = 0; usedSlots >> slot !== 0; slot++) {
        if ((usedSlots & (1 << slot)) === 0) continue
        const strand = slot >= FIRST_MINUS_SLOT ? MINUS : PLUS
        starts[length] = position
        strands[length] = strandedSlots & (1 << slot) ? strand : BOTH
        bases[length] = slot % BASES.length
        siteOfSlot[slot] = length
        length++
      }
      let nextPosition = Infinity
      for (let sample = 0; sample < sampleCount; sample++) {
        const rows = rowsOfSamples[sample]
        let row = nextRows[sample]
        for (; row < rows.length && rows[row + START] === position; row += JOINED_ROW_LENGTH) {
          rows[row + SITE] = siteOfSlot[rows[row + SITE]]
        }
        nextRows[sample] = row
        if (row < rows.length && rows[row + START] < nextPosition) nextPosition = rows[row + START]
      }
      position = nextPosition
    }
    return length
  }

  private addCodeOf(label: number): void {
    const { code } = this.samples.labels.all[label]
    // Earlier batches keep their own, shorter list.
    if (!this.codes.includes(code)) this.codes = [...this.codes, code]
    if (this.codes.length > MAX_CODES) {
      throw new ModstreamError('too-large', `the samples have more than ${MAX_CODES} modification codes`, {
        remedy: 'Compare one code, or one base, at a time.',
      })
    }
    this.codeOfLabel[label] = this.codes.indexOf(code)
  }

  private fillColumns(contig: string, sample: number, rows: Int32Array, columns: SampleColumns): void {
    const { total, modified, codeBits, counts } = columns
    const { codeOfLabel } = this
    for (let row = 0; row < rows.length; row += JOINED_ROW_LENGTH) {
      const site = rows[row + SITE]
      const code = codeOfLabel[rows[row + LABEL]]
      if (codeBits[site] & (1 << code)) {
        this.checkRepeatedRow(contig, sample, rows, row)
        continue
      }
      const valid = rows[row + VALID]
      if (total[site] !== 0 && total[site] !== valid) this.warnOfUnequalTotals(contig, sample, rows[row + START])
      total[site] = Math.max(total[site], valid)
      codeBits[site] |= 1 << code
      counts[code][site] = rows[row + MODIFIED]
      modified[site] += rows[row + MODIFIED]
    }
  }

  /** Compares the sum of each site's codes with its total, and with its canonical count. */
  private checkSums(contig: string, sample: number, rows: Int32Array, { total, modified }: SampleColumns): void {
    for (let row = 0; row < rows.length; row += JOINED_ROW_LENGTH) {
      const site = rows[row + SITE]
      const unmodified = total[site] - modified[site]
      if (unmodified < 0) {
        throw new ModstreamError('corrupt', 'the rows of this site have more modified calls than valid ones', {
          file: this.nameOf(sample),
          place: `${contig}:${rows[row + START]}`,
          remedy: 'Were pileups with different codes put into one file? Compare one code at a time.',
        })
      }
      if (unmodified > rows[row + CANONICAL] && rows[row + VALID] === total[site]) this.noteMissingCodes(sample)
    }
  }

  /** A row that repeats a code for a second motif counts once. But a second row with other counts would be lost. */
  private checkRepeatedRow(contig: string, sample: number, rows: Int32Array, row: number): void {
    const start = rows[row + START]
    for (let other = row - JOINED_ROW_LENGTH; other >= 0 && rows[other + START] === start; other -= JOINED_ROW_LENGTH) {
      const isSame = (field: number): boolean => rows[other + field] === rows[row + field]
      if (!isSame(SITE) || !isSame(LABEL)) continue
      if (isSame(VALID) && isSame(MODIFIED)) return
      const { text } = this.samples.labels.all[rows[row + LABEL]]
      throw new ModstreamError('corrupt', `this site has two rows for ${quote(text)}, with different counts`, {
        file: this.nameOf(sample),
        place: `${contig}:${start}`,
        remedy: 'If several pileups were put into this file, sum their rows with modstream bedmethyl merge.',
      })
    }
  }

  private warnOfUnequalTotals(contig: string, sample: number, start: number): void {
    if (this.samplesWithUnequalTotals.has(sample)) return
    this.samplesWithUnequalTotals.add(sample)
    const problem = 'the codes of one site disagree on its valid calls, as after merging pileups with different codes'
    this.onNotice({
      level: 'warning',
      message: `${this.nameOf(sample)}, ${contig}:${start}: ${problem}. The greatest number is used for each such site.`,
    })
  }

  private noteMissingCodes(sample: number): void {
    if (!this.expectsAllCodes || this.hasNotedMissingCodes) return
    this.hasNotedMissingCodes = true
    this.onNotice({
      level: 'info',
      message: `${this.nameOf(sample)} counts calls of codes that it has no rows for. They are taken as unmodified.`,
    })
  }

  private nameOf(sample: number): string {
    return this.samples.readers[sample].report.name
  }
}
