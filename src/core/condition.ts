/** Lets async code wait until some state, which other code changes, passes a test. */
export class Condition {
  private waiting: (() => void)[] = []

  /** Call this after each change of the state. */
  notify(): void {
    for (const wake of this.waiting.splice(0)) wake()
  }

  async until(isMet: () => boolean): Promise<void> {
    while (!isMet()) await new Promise<void>(wake => this.waiting.push(wake))
  }
}
