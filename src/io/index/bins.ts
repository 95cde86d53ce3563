/** The binning scheme of an index: `depth` levels below the root, each 8 times finer, down to 2^minShift bases. */
export interface Binning {
  minShift: number
  depth: number
}

export const BAI_BINNING: Binning = { minShift: 14, depth: 5 }

/** The number of the first bin on a level; the root is level 0. */
export const firstBin = (level: number): number => (8 ** level - 1) / 7

export const binWidth = ({ minShift, depth }: Binning, level: number): number => 2 ** (minShift + 3 * (depth - level))

/** The number of the bin on `level` that holds `position`. */
export function binAt(binning: Binning, level: number, position: number): number {
  return firstBin(level) + Math.min(8 ** level - 1, Math.floor(position / binWidth(binning, level)))
}

/** The first position of a bin. */
export function binStart(binning: Binning, bin: number): number {
  let level = binning.depth
  while (bin < firstBin(level)) level--
  return (bin - firstBin(level)) * binWidth(binning, level)
}

/** The smallest bin that holds all of [start, end). */
export function binOf(start: number, end: number, binning = BAI_BINNING): number {
  for (let level = binning.depth; level > 0; level--) {
    const bin = binAt(binning, level, start)
    if (bin === binAt(binning, level, end - 1)) return bin
  }
  return 0
}

/** The number of a made-up bin past the real ones, whose second chunk holds two counts of reads. */
export const countsBinOf = ({ depth }: Binning): number => firstBin(depth + 1) + 1
