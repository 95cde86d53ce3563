// The reference as the aligner should see it, where that differs from the user's file.
import { Header } from '../../io/genome/header.ts'
import type { AmbiguousBases } from '../../ops/amplicons/ambiguous-bases.ts'
import { insertOf } from '../../ops/amplicons/geometry.ts'
import { amplifiedSegments, type LoadedTarget, type Segment } from './target.ts'

/** A circular contig is extended this far past its last insert, so that no read aligns close to the contig's end. */
const CIRCLE_MARGIN = 100

/** For each circular contig, how many of its first bases must be repeated after its end. */
function circularExtensions({ amplicons = [] }: LoadedTarget): Map<string, number> {
  const extensions = new Map<string, number>()
  for (const amplicon of amplicons) {
    const { contig, circleLength } = amplicon
    if (!circleLength) continue
    const [, insertEnd] = insertOf(amplicon)
    const needed = insertEnd - circleLength + CIRCLE_MARGIN
    extensions.set(contig, Math.max(extensions.get(contig) ?? 0, needed))
  }
  return extensions
}

/**
 * The records of a FASTA for the aligner, with the same contigs in the same order. Returns undefined if the user's file will do.
 * - A contig without amplicons becomes a single N, so that no read aligns to a related genome.
 * - A circular contig has its first bases repeated after its end.
 * - An ambiguous IUPAC letter is replaced by one of its bases.
 */
export function alignerFasta(target: LoadedTarget, ambiguous: AmbiguousBases): string[] | undefined {
  const { segments } = target
  const amplified = new Set(amplifiedSegments(target))
  const extensions = circularExtensions(target)
  const isUnchanged = extensions.size === 0 && amplified.size === segments.length && ambiguous.count === 0
  if (isUnchanged) return undefined
  return segments.map((segment, id) => {
    const bases = amplified.has(segment) ? ambiguous.resolved(id) : 'N'
    const extension = bases.slice(0, extensions.get(segment.name) ?? 0)
    return `>${segment.name}\n${bases}${extension}\n`
  })
}

/** Puts the contigs' true lengths back into the header of reads that were aligned to `alignerFasta`. */
export function withTrueLengths({ text }: Header, segments: readonly Segment[]): Header {
  const contigs = segments.map(({ name, length }) => ({ name, length }))
  const lines = contigs.map(({ name, length }) => `@SQ\tSN:${name}\tLN:${length}\n`)
  return new Header(contigs, () => text.replace(/(^@SQ\t.*\n)+/m, () => lines.join('')))
}
