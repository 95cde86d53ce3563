import type { Stretch } from './geometry.ts'

const BIN_WIDTH = 1024

/** Finds the things that lie near a stretch of a contig, without looking at all of them. */
export class PositionIndex<Item> {
  private readonly bins = new Map<string, Item[]>()

  add(contig: string, stretch: Stretch, item: Item): void {
    for (const key of keysOf(contig, stretch)) this.bins.set(key, [...(this.bins.get(key) ?? []), item])
  }

  /** All that overlap the stretch, and some that only lie near it. One may be listed twice. */
  near(contig: string, stretch: Stretch): Item[] {
    return keysOf(contig, stretch).flatMap(key => this.bins.get(key) ?? [])
  }
}

function keysOf(contig: string, [start, end]: Stretch): string[] {
  const keys: string[] = []
  for (let bin = Math.floor(start / BIN_WIDTH); bin * BIN_WIDTH < end; bin++) keys.push(`${bin} ${contig}`)
  return keys
}
