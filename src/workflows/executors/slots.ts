/** Lends out a few things, such as GPUs, each to one user at a time. */
export class Slots<Slot> {
  private readonly free: Slot[]
  private readonly waiting: ((slot: Slot) => void)[] = []

  constructor(slots: readonly Slot[]) {
    this.free = [...slots]
  }

  async use<Result>(work: (slot: Slot) => Promise<Result>, urgent = false): Promise<Result> {
    const slot = this.free.shift() ?? (await new Promise<Slot>(give => this.waiting[urgent ? 'unshift' : 'push'](give)))
    try {
      return await work(slot)
    } finally {
      const next = this.waiting.shift()
      if (next) next(slot)
      else this.free.push(slot)
    }
  }
}
