import { MB } from '../../core/limits.ts'

// A worker takes a few tenths of a second to start and to warm up, so it must have enough to do.

/** With fewer threads than this, one thread that counts keeps pace with those that inflate for it, until the input is large. */
const MANY_THREADS = 4
const MIN_BYTES_WITH_MANY_THREADS = 16 * MB
const MIN_BYTES_WITH_FEW_THREADS = 512 * MB
/** Fewer workers than this would be no faster than the main thread alone. */
const FIRST_WORKERS = 3
/** The compressed input that pays for each further worker. */
const BYTES_PER_WORKER = 32 * MB
const MAX_WORKERS = 64

/** Lets tests drive the workers with small files, cut into pieces of this many bytes. */
export function forcedPieceBytes(): number | undefined {
  const bytes = Number(process.env.MODSTREAM_SPAN_BYTES)
  return bytes > 0 ? bytes : undefined
}

/** The least compressed input for which workers are started. */
export function minBytesForWorkers(threads: number): number {
  if (forcedPieceBytes()) return 0
  if (threads === 1) return Infinity
  return threads < MANY_THREADS ? MIN_BYTES_WITH_FEW_THREADS : MIN_BYTES_WITH_MANY_THREADS
}

/** How many workers to use on this much compressed input; 0 if the main thread does better alone. */
export function workerCount(threads: number, bytes: number): number {
  if (bytes < minBytesForWorkers(threads)) return 0
  if (forcedPieceBytes()) return threads
  return Math.min(threads, MAX_WORKERS, FIRST_WORKERS + Math.floor(bytes / BYTES_PER_WORKER))
}
