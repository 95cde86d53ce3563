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

/** A constructor that returns another object makes a subclass put its private fields on that object. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is this class's one purpose.
    return target
  }
}

/**
 * Lets a site carry its counted span through an op of the user's. The site stays a plain object: no loop, copy or
 * comparison sees a private field. A WeakMap would do the same, but is far too slow for millions of sites.
 */
export class SpanMark extends Adopter {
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
