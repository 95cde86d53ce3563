import { ModstreamError } from './errors.ts'

export const KB = 1024
export const MB = 1024 * KB

/** Sizes past which input is refused, so that a corrupt length field cannot exhaust memory. */
export const LIMITS = {
  headerBytes: 256 * MB,
  contigs: 2 ** 24,
  contigNameBytes: 64 * KB,
  recordBytes: 128 * MB,
  samLineBytes: 256 * MB,
  textLineBytes: 16 * MB,
  indexBytes: 1024 * MB,
  /** The positions covered by all the reads that overlap one position, not counting introns. */
  openPositions: 2 ** 27,
} as const

/** BAM stores a position as a signed 32-bit integer. */
export const MAX_POSITION = 2 ** 31 - 1

/** The error for something larger than one of the `LIMITS`. `limit` is in bytes. */
export function tooLarge(what: string, limit: number): ModstreamError {
  return new ModstreamError('too-large', `${what} is over the limit of ${Math.floor(limit / MB)} MiB`, {
    remedy: 'Real data stays far below this, so the file is probably damaged.',
  })
}
