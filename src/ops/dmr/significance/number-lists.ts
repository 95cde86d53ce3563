const BLOCK_BITS = 16
const BLOCK_ENTRIES = 2 ** BLOCK_BITS
const NO_ENTRY = -1

/** Millions of short lists that grow in any order. They are linked lists in typed arrays, at eight bytes a number. */
export class NumberLists {
  private readonly lastEntries: Int32Array
  private readonly values: Float32Array[] = []
  private readonly previousEntries: Int32Array[] = []
  private entryCount = 0

  constructor(listCount: number) {
    this.lastEntries = new Int32Array(listCount).fill(NO_ENTRY)
  }

  add(list: number, value: number): void {
    const entry = this.entryCount++
    if (entry % BLOCK_ENTRIES === 0) {
      this.values.push(new Float32Array(BLOCK_ENTRIES))
      this.previousEntries.push(new Int32Array(BLOCK_ENTRIES))
    }
    this.values[entry >> BLOCK_BITS][entry % BLOCK_ENTRIES] = value
    this.previousEntries[entry >> BLOCK_BITS][entry % BLOCK_ENTRIES] = this.lastEntries[list]
    this.lastEntries[list] = entry
  }

  /** The numbers of one list, the last first. */
  list(list: number): number[] {
    const values: number[] = []
    let entry = this.lastEntries[list]
    while (entry !== NO_ENTRY) {
      values.push(this.values[entry >> BLOCK_BITS][entry % BLOCK_ENTRIES])
      entry = this.previousEntries[entry >> BLOCK_BITS][entry % BLOCK_ENTRIES]
    }
    return values
  }
}
