const SHARDS = 64

/** A map keyed by read name. One `Map` holds only 2^24 entries, and a flow cell gives more reads than that. */
export class NameMap<Value> {
  private readonly shards = Array.from({ length: SHARDS }, () => new Map<string, Value>())

  get size(): number {
    return this.shards.reduce((sum, shard) => sum + shard.size, 0)
  }

  get(name: string): Value | undefined {
    return this.shardOf(name).get(name)
  }

  set(name: string, value: Value): void {
    this.shardOf(name).set(name, value)
  }

  private shardOf(name: string): Map<string, Value> {
    let sum = 0
    for (let i = 0; i < name.length; i++) sum += name.charCodeAt(i)
    return this.shards[sum % SHARDS]
  }
}
