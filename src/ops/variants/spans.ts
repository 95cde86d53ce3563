/** Spans are indexed in buckets of this many bases, so that a query looks only at those nearby. */
const BUCKET = 256

/** Counts the records that span a stretch. Amplicons give few different starts and ends, so each is kept once. */
export class Spans {
  /** The number of records, by their start and then by their end. */
  private readonly counts = new Map<number, Map<number, number>>()
  private buckets: Map<number, [start: number, end: number, count: number][]> | undefined

  add(start: number, end: number, count: number): void {
    const ends = this.counts.get(start) ?? new Map<number, number>()
    this.counts.set(start, ends.set(end, (ends.get(end) ?? 0) + count))
    this.buckets = undefined
  }

  /** The number of records that cover all of [from, to). */
  across(from: number, to: number): number {
    this.buckets ??= this.bucketed()
    return (this.buckets.get(Math.floor(from / BUCKET)) ?? []).reduce(
      (sum, [start, end, count]) => (start <= from && end >= to ? sum + count : sum),
      0,
    )
  }

  private bucketed(): NonNullable<Spans['buckets']> {
    const buckets: NonNullable<Spans['buckets']> = new Map()
    for (const [start, ends] of this.counts) {
      for (const [end, count] of ends) {
        const span: [number, number, number] = [start, end, count]
        for (let bucket = Math.floor(start / BUCKET); bucket * BUCKET < end; bucket++) {
          if (!buckets.has(bucket)) buckets.set(bucket, [])
          buckets.get(bucket)?.push(span)
        }
      }
    }
    return buckets
  }
}
