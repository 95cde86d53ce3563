// The text of the columns that modkit's tables of sites, regions and segments share.

import { decodeText } from '../../../core/bytes.ts'
import { shortestDouble, shortestFloat } from '../../../core/numbers.ts'
import { putPercent, rowBuffer } from '../../../io/text/row-buffer.ts'
import { compareCodes } from '../../../modbam/codes.ts'
import type { PooledCounts } from './pooled-counts.ts'
import { cohensH } from './score.ts'

export const COHEN_COLUMNS = ['cohen_h', 'cohen_h_low', 'cohen_h_high'] as const

/** The cache of printed fractions is emptied at this size. Single sites have only a few thousand different ones. */
const MAX_CACHED_FRACTIONS = 2 ** 16

/** The names of the columns that start a row of sites or of regions. */
export function firstColumns(a = 'a', b = 'b'): string[] {
  return [
    ...['chrom', 'start', 'end', 'name', 'score', 'strand'],
    ...[`${a}_counts`, `${a}_total`, `${b}_counts`, `${b}_total`],
    ...[`${a}_mod_percentages`, `${b}_mod_percentages`, `${a}_pct_modified`, `${b}_pct_modified`],
  ]
}

export const headerLine = (columns: readonly string[]): string => `#${columns.join('\t')}\n`

/** The three `COHEN_COLUMNS`. */
export function cohenText(a: PooledCounts, b: PooledCounts): string {
  const { h, low, high } = cohensH(a, b)
  return `${shortestDouble(h)}\t${shortestDouble(low)}\t${shortestDouble(high)}`
}

/** The `effect_size` of a region or a segment, which is a - b in single precision. */
export const pooledEffectText = (a: PooledCounts, b: PooledCounts): string => shortestFloat(a.fraction - b.fraction)

/** Prints pooled counts, with their codes in the order of a pileup's rows. */
export class CountsPrinter {
  private sortedCodes: { name: string; code: number }[] = []
  private readonly fractionTexts = new Map<number, string>()

  /** Takes the `codes` of the latest joined sites. */
  setCodes(codes: readonly string[]): void {
    if (codes.length === this.sortedCodes.length) return
    this.sortedCodes = codes.map((name, code) => ({ name, code })).sort((a, b) => compareCodes(a.name, b.name))
  }

  /** The eight columns from `a_counts` to `b_pct_modified`. */
  bothSides(a: PooledCounts, b: PooledCounts): string {
    return `${this.counts(a)}\t${a.total}\t${this.counts(b)}\t${b.total}\t${this.levels(a, b)}`
  }

  /** The four columns of each side's percentages and each side's modified fraction. */
  levels(a: PooledCounts, b: PooledCounts): string {
    return `${this.percentages(a)}\t${this.percentages(b)}\t${this.fraction(a)}\t${this.fraction(b)}`
  }

  /** Such as `h:12,m:45`. */
  counts(pooled: PooledCounts): string {
    let text = ''
    for (const { name, code } of this.sortedCodes) {
      if (pooled.has(code)) text += `${text && ','}${name}:${pooled.countOf(code)}`
    }
    return text
  }

  /** Such as `h:0.68,m:2.53`. */
  private percentages(pooled: PooledCounts): string {
    let text = ''
    for (const { name, code } of this.sortedCodes) {
      if (!pooled.has(code)) continue
      const end = putPercent(0, pooled.countOf(code), pooled.total)
      text += `${text && ','}${name}:${decodeText(rowBuffer, 0, end)}`
    }
    return text
  }

  private fraction({ fraction }: PooledCounts): string {
    let text = this.fractionTexts.get(fraction)
    if (text === undefined) {
      if (this.fractionTexts.size === MAX_CACHED_FRACTIONS) this.fractionTexts.clear()
      text = shortestFloat(fraction)
      this.fractionTexts.set(fraction, text)
    }
    return text
  }
}
