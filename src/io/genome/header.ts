// This folder describes places on a genome. Start here, with the contigs that a file's header lists. region.ts parses
// a region as a user writes it, span.ts is the form that it takes inside, and intervals.ts holds the intervals of a BED.

import { ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT, labelled, shortList, shortText } from '../../core/inspect.ts'
import { nearestContig } from '../../core/nearest.ts'

/** A reference sequence, such as a chromosome, with its length in bases. */
export interface Contig {
  readonly name: string
  readonly length: number
}

/** The header of a BAM or SAM file. */
export class Header {
  /** The contigs in file order, which is also the order of sorted reads. */
  readonly contigs: readonly Contig[]
  private readonly makeText: () => string
  private ids: Map<string, number> | undefined

  /** @internal The text is made only on request, because it can be large and is seldom needed. */
  constructor(contigs: readonly Contig[], makeText: () => string) {
    this.contigs = contigs
    this.makeText = makeText
  }

  /** The header's text: all the lines that start with `@`. */
  get text(): string {
    return this.makeText()
  }

  /** A contig's index in `contigs`, or -1 if there is none of that name. */
  contigId(name: string): number {
    if (!this.ids) {
      this.ids = new Map()
      // Going backwards lets the first of two contigs with the same name win.
      for (let id = this.contigs.length - 1; id >= 0; id--) this.ids.set(this.contigs[id].name, id)
    }
    return this.ids.get(name) ?? -1
  }

  /** The contigs and the text, as plain data. */
  toJSON(): { contigs: readonly Contig[]; text: string } {
    return { contigs: this.contigs, text: this.text }
  }

  /** @internal */
  [INSPECT](): object {
    return labelled('Header', { contigs: shortList(this.contigs, this.contigs.length), text: shortText(this.text) })
  }
}

const CONTIGS_IN_HINT = 3

/** A sentence that helps a user who asked for a contig `name` that is not among `names`. */
export function contigHint(name: string, names: readonly string[]): string {
  const nearest = nearestContig(name, names)
  if (nearest !== undefined) return `The nearest name is ${quote(nearest)}.`
  if (names.length === 0) return 'It has no contigs at all.'
  const firstNames = names.slice(0, CONTIGS_IN_HINT).map(quote).join(', ')
  const more = names.length > CONTIGS_IN_HINT ? ' and more' : ''
  return `Its contigs are ${firstNames}${more}.`
}

/** The error for a contig name that the header does not have. */
export function unknownContig(name: string, header: Header): ModstreamError {
  const names = header.contigs.map(contig => contig.name)
  return new ModstreamError('unknown-contig', `the header has no contig ${quote(name)}`, {
    remedy: contigHint(name, names),
  })
}
