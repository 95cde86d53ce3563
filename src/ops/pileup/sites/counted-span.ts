import type { Header } from '../../../io/genome/header.ts'
import { extentOn, type Span } from '../../../io/genome/span.ts'

/** The part of the genome that a pileup counted: its region, cut down to its shard. */
export interface CountedSpan {
  readonly header: Header
  readonly span: Span
}

/** The [start, end) that was counted on one contig; empty if none of it was. */
export function countedOn({ header, span }: CountedSpan, contig: string): [start: number, end: number] {
  const id = header.contigId(contig)
  return id < 0 ? [0, 0] : extentOn(span, id, header.contigs[id].length)
}

/**
 * A base class whose constructor returns its argument. JavaScript then adds a subclass's private fields to that object
 * instead of to a new one.
 */
class ExistingObject {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is this class's one purpose.
    return target
  }
}

/**
 * Attaches the counted span to a site as a private field, so that it survives a user's op that passes the site on. The
 * site stays a plain object, since no loop, copy or comparison sees a private field. A WeakMap would do the same, but
 * is far too slow for millions of sites.
 */
export class SpanMark extends ExistingObject {
  readonly #counted: CountedSpan

  private constructor(site: object, counted: CountedSpan) {
    super(site)
    this.#counted = counted
  }

  static set(site: object, counted: CountedSpan): void {
    new SpanMark(site, counted)
  }

  static get(site: object): CountedSpan | undefined {
    return #counted in site ? site.#counted : undefined
  }
}
