/** One sample's counts, with an entry for each site of a batch. All are 0 at a site that the sample lacks. */
export interface SampleColumns {
  /** The valid calls, modified or not. It is above 0 exactly where the sample has the site. */
  total: Int32Array
  /** The calls of all the codes together. */
  modified: Int32Array
  /** The calls of each code: `counts[code][site]`, where `code` is an index into the batch's `codes`. */
  counts: Int32Array[]
  /** Bit `1 << code` is set if the sample has a row for that code, even one with a count of 0. */
  codeBits: Int32Array
}

/**
 * Sites of one contig, ordered by position, then `+` before `-`, then base. The sites of one position are never split
 * between batches. A batch is never empty, and stays valid for as long as it is held.
 */
export interface JoinedSites {
  contig: string
  length: number
  /** 0-based. */
  start: Int32Array
  /** An index into `+-.`. A row with `.` is joined with a row with `+`, and the site is then on `+`. */
  strand: Uint8Array
  /** An index into `ACGT`. */
  base: Uint8Array
  /** The codes that have been met so far. Later batches may add to the list, but a code keeps its index. */
  codes: readonly string[]
  /** In the order in which the samples were given. */
  samples: SampleColumns[]
}
