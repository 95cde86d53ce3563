// The reference as the aligner should see it, where that differs from the user's file.
import { Header } from '../../io/genome/header.ts'
import type { AmbiguousBases } from '../../ops/amplicons/ambiguous-bases.ts'
import { insertOf } from '../../ops/amplicons/geometry.ts'
import { amplifiedSegments, type LoadedTarget, type Segment } from './target.ts'

/** Bases after the last insert across an origin, so that the aligner meets no end of the contig near it. */
const CIRCLE_MARGIN = 100

/**
 * A FASTA for the aligner, with the same contigs in the same order. Returns undefined if the user's file will do.
 * - A contig without amplicons becomes a single N, so that no read aligns to a related genome.
 * - A circular contig has its first bases repeated after its end.
 * - An ambiguous IUPAC letter is replaced by one of its bases.
 */
export function alignerFasta(target: LoadedTarget, ambiguous: AmbiguousBases): string[] | undefined {
  const { segments, amplicons = [] } = target
  const amplified = new Set(amplifiedSegments(target))
  const repeated = new Map<string, number>()
  for (const amplicon of amplicons) {
    const { contig, circleLength } = amplicon
    if (!circleLength) continue
    const pastOrigin = insertOf(amplicon)[1] - circleLength
    repeated.set(contig, Math.max(repeated.get(contig) ?? 0, pastOrigin + CIRCLE_MARGIN))
  }
  if (repeated.size === 0 && amplified.size === segments.length && ambiguous.count === 0) return undefined
  return segments.map((segment, id) => {
    const bases = amplified.has(segment) ? ambiguous.resolved(id) : 'N'
    return `>${segment.name}\n${bases}${bases.slice(0, repeated.get(segment.name) ?? 0)}\n`
  })
}

/** The aligner's header for `alignerFasta`, with the contigs' true lengths. */
export function withTrueLengths({ text }: Header, segments: readonly Segment[]): Header {
  const contigs = segments.map(({ name, length }) => ({ name, length }))
  const lines = contigs.map(({ name, length }) => `@SQ\tSN:${name}\tLN:${length}\n`)
  return new Header(contigs, () => text.replace(/(^@SQ\t.*\n)+/m, () => lines.join('')))
}
