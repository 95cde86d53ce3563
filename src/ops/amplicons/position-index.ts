import type { Stretch } from './geometry.ts'

const BIN_WIDTH = 1024

/** Finds items by position. Each is listed in the fixed-width bins that it overlaps, so a search reads only a few bins. */
export class PositionIndex<Item> {
  private readonly bins = new Map<string, Item[]>()

  /** Adds an item that lies on this stretch of the contig. */
  add(contig: string, stretch: Stretch, item: Item): void {
    for (const key of binKeysOf(contig, stretch)) {
      const items = this.bins.get(key) ?? []
      items.push(item)
      this.bins.set(key, items)
    }
  }

  /** Returns every item that overlaps the stretch, and some that only lie near it. An item may be listed more than once. */
  near(contig: string, stretch: Stretch): Item[] {
    return binKeysOf(contig, stretch).flatMap(key => this.bins.get(key) ?? [])
  }
}

/** The keys of the bins that a stretch overlaps. */
function binKeysOf(contig: string, [start, end]: Stretch): string[] {
  const keys: string[] = []
  for (let bin = Math.floor(start / BIN_WIDTH); bin * BIN_WIDTH < end; bin++) {
    keys.push(`${bin} ${contig}`)
  }
  return keys
}
