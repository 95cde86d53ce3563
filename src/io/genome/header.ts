import { ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT, labelled, shortList, shortText } from '../../core/inspect.ts'
import { nearestContig } from '../../core/nearest.ts'

export interface Contig {
  readonly name: string
  readonly length: number
}

/** The header of a BAM or SAM file. */
export class Header {
  /** In file order, which is also the order of sorted reads. */
  readonly contigs: readonly Contig[]
  private readonly makeText: () => string
  private ids: Map<string, number> | undefined

  /** @internal */
  constructor(contigs: readonly Contig[], makeText: () => string) {
    this.contigs = contigs
    this.makeText = makeText
  }

  /** The `@` lines. */
  get text(): string {
    return this.makeText()
  }

  /** A contig's index in `contigs`, or -1. */
  contigId(name: string): number {
    if (!this.ids) {
      this.ids = new Map()
      for (let id = this.contigs.length - 1; id >= 0; id--) this.ids.set(this.contigs[id].name, id)
    }
    return this.ids.get(name) ?? -1
  }

  toJSON(): { contigs: readonly Contig[]; text: string } {
    return { contigs: this.contigs, text: this.text }
  }

  /** @internal */
  [INSPECT](): object {
    return labelled('Header', { contigs: shortList(this.contigs, this.contigs.length), text: shortText(this.text) })
  }
}

/** What to say when `name` is not among `names`. */
export function contigHint(name: string, names: readonly string[]): string {
  const near = nearestContig(name, names)
  if (near !== undefined) return `The nearest name is ${quote(near)}.`
  if (names.length === 0) return 'It has no contigs at all.'
  return `Its contigs are ${names.slice(0, 3).map(quote).join(', ')}${names.length > 3 ? ' and more' : ''}.`
}

export function unknownContig(name: string, header: Header): ModstreamError {
  const names = header.contigs.map(contig => contig.name)
  return new ModstreamError('unknown-contig', `the header has no contig ${quote(name)}`, {
    remedy: contigHint(name, names),
  })
}
