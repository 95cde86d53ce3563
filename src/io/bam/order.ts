import { ModstreamError } from '../../core/errors.ts'
import { REVERSE } from './flags.ts'
import type { Read } from './read.ts'

/** Compares reads as samtools sort does: by contig, then by start, then forward before reverse. */
export function compareReads(a: Read, b: Read): number {
  return a.sortContig - b.sortContig || a.start - b.start || (a.flag & REVERSE) - (b.flag & REVERSE)
}

/** The error for a read that should have come before the previous one. */
export function unsortedError(read: Read, previous: Read): ModstreamError {
  const where = previous.contig === undefined ? 'without a position' : `at ${previous.contig}:${previous.start}`
  return new ModstreamError('unsorted', `the reads are not sorted by position: this one follows one ${where}`, {
    ...read.errorLocation(),
    remedy: 'Sort them: modstream sort -o sorted.bam reads.bam (or samtools sort).',
  })
}
