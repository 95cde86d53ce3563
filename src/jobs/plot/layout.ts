// What a plot of reads and a plot of bedMethyl share: the request, and how the region is divided into columns.

import { badOption } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { type Levels, MARGINS } from '../../figures/molecule-plot.ts'
import type { PileupOptions } from '../../ops/pileup/options.ts'
import type { ReadsJob } from '../job.ts'

/** What `runPlot` draws, and from which files. */
export interface PlotJob extends ReadsJob {
  region: string
  options: PileupOptions
  /** The tag to group the reads by, or false for no groups. By default HP, if any read has it. */
  groupBy?: string | false
  /** Draw each file by itself, instead of merging them. Reads are then grouped only if `groupBy` names a tag. */
  byFile?: boolean
  /** Whether the user set the threshold, which `options` always has. */
  hasThreshold?: boolean
  maxReads: number
  width: number
  title?: string
}

/** The plot keeps a byte for each base of the region, and a longer region would show no detail. */
export const MAX_REGION = 5_000_000
const PIXELS_PER_COLUMN = 2
/** The limit on reads times columns, which keeps the file under about 3 MB. */
const MAX_CELLS = 200_000

/** Throws if a region is too long to draw. */
export function checkRegionLength(length: number): void {
  if (length <= MAX_REGION) return
  throw badOption(
    `the region has ${countWithNoun(length, 'base')}, and a plot takes ${withCommas(MAX_REGION)} at most`,
    'modstream report draws whole contigs.',
  )
}

/** The most columns that fit both the plot's width and the limit on the file's size. */
export function maxColumnsFor(width: number, drawnReads: number): number {
  const plotWidth = width - MARGINS.marginLeft - MARGINS.marginRight
  return Math.floor(Math.min(plotWidth / PIXELS_PER_COLUMN, MAX_CELLS / drawnReads))
}

/** Adds calls to a column's sums. */
export function addToLevels(levels: Levels, code: string, column: number, modified: number, valid: number): void {
  const sums = levels.get(code) ?? new Map()
  const sum = sums.get(column) ?? { modified: 0, valid: 0 }
  sums.set(column, { modified: sum.modified + modified, valid: sum.valid + valid })
  levels.set(code, sums)
}
