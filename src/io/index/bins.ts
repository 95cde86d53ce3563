// An index files each read under the smallest "bin" that contains it (SAM specification, section 5). Bin 0, on level
// 0, covers the whole contig. Each further level splits every bin into 8, and bins are numbered level by level.

/** The binning scheme of an index. */
export interface Binning {
  /** The smallest bins are 2^minShift bases wide. */
  minShift: number
  /** The number of levels below bin 0. */
  depth: number
}

/** A BAI always has this scheme. A CSI states its scheme in its header. */
export const BAI_BINNING: Binning = { minShift: 14, depth: 5 }
/** The scheme of the CSIs that we write. With one more level than a BAI, it reaches past any position that BAM can hold. */
export const CSI_BINNING: Binning = { minShift: 14, depth: 6 }

/** The number of the first bin on a level, which is 1 + 8 + 64 + ..., the count of the bins on the levels above. */
export function firstBin(level: number): number {
  return (8 ** level - 1) / 7
}

/** How many bases each bin on a level covers. */
export function binWidth({ minShift, depth }: Binning, level: number): number {
  return 2 ** minShift * 8 ** (depth - level)
}

/** The number of the bin on `level` that contains `position`, or of the last bin if the position is past them all. */
export function binAt(binning: Binning, level: number, position: number): number {
  const binsOnLevel = 8 ** level
  return firstBin(level) + Math.min(binsOnLevel - 1, Math.floor(position / binWidth(binning, level)))
}

/** The first position that a bin covers. */
export function binStart(binning: Binning, bin: number): number {
  let level = binning.depth
  while (bin < firstBin(level)) level--
  return (bin - firstBin(level)) * binWidth(binning, level)
}

/** The smallest bin that contains all of [start, end). */
export function binOf(start: number, end: number, binning = BAI_BINNING): number {
  for (let level = binning.depth; level > 0; level--) {
    const bin = binAt(binning, level, start)
    if (bin === binAt(binning, level, end - 1)) return bin
  }
  return 0
}

/** The window of a BAI's linear index that contains `position`, or the last window if the position is past them all. */
export function linearWindow(position: number, windowCount: number): number {
  return Math.min(windowCount - 1, Math.floor(position / 2 ** BAI_BINNING.minShift))
}

/**
 * The number of the pseudo-bin, which lies past the real bins. It has two chunks: where the contig's reads start and
 * end, and how many of them are mapped and unmapped.
 */
export function pseudoBinOf({ depth }: Binning): number {
  return firstBin(depth + 1) + 1
}
