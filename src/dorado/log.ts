import { withoutColours } from '../io/node/program.ts'

const ENTRY = /^\[[\d-]+ [\d:.]+\] \[(\w+)\] ?(.*)$/
/** A stack trace, or the usage text. */
const MAX_ERRORS = 200

/** What dorado's stderr has told so far. */
export class DoradoLog {
  /** The first lines of messages at error level, and what an uncaught exception said. */
  errors: string[] = []
  readonly warnings = new Set<string>()
  outOfMemory = false
  onGpu = false
  batchSize: number | undefined
  /** Reads of the pod5 files that it says it has written. */
  basecalled = 0
  /** Parts of split reads count too. */
  filtered = 0
  samplesPerSecond: number | undefined

  add(line: string): void {
    const plain = withoutColours(line)
    const [, level, text = plain] = ENTRY.exec(plain) ?? []
    // It quotes the arguments, in which anything may stand.
    if (text.startsWith('Running:')) return
    const numberAfter = (pattern: RegExp): number | undefined => {
      const found = pattern.exec(text)?.[1]
      return found === undefined ? undefined : Number(found)
    }
    const isError = level === 'error' || level === 'critical' || /^\s*(Exception thrown|what\(\)):/.test(text)
    const continues =
      level === undefined && this.errors.at(-1)?.endsWith(':') && !/^Uncaught/.test(this.errors.at(-1) ?? '')
    if ((isError || continues) && this.errors.length < MAX_ERRORS) this.errors.push(text.trim())
    if (level === 'warning' && this.warnings.size < MAX_ERRORS) this.warnings.add(text.trim())
    // When one way to download fails, it logs an error and tries another.
    if (text.startsWith('> Creating ')) this.errors = this.errors.filter(error => !/download/i.test(error))
    this.outOfMemory ||= /CUDA (error: )?out of memory/.test(text)
    this.onGpu ||= /^(Using CUDA devices|cuda:\d+ (-|using) )/.test(text)
    this.batchSize ??= numberAfter(/^cuda:\d+ using chunk size \d+, batch size (\d+)/)
    this.basecalled = numberAfter(/^> Simplex reads basecalled: (\d+)/) ?? this.basecalled
    this.filtered = numberAfter(/^> Simplex reads filtered: (\d+)/) ?? this.filtered
    this.samplesPerSecond ??= numberAfter(/^> Basecalled @ Samples\/s: ([\d.]+(?:e[+-]?\d+)?)/)
  }

  /** Errors after which it goes on without a file or a read, and may exit with 0. */
  get skips(): string[] {
    return this.errors.filter(text =>
      /^(POD5 |Failed to (open file|get (read|batch|Run Info)|query batch|format read id))/.test(text),
    )
  }
}
