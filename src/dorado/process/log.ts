import { withoutColours } from '../../io/node/program.ts'

/** Matches `[date time] [level] text`. */
const LOG_ENTRY = /^\[[\d-]+ [\d:.]+\] \[(\w+)\] ?(.*)$/
/** A limit is needed because a stack trace or the usage text may be logged as errors. */
const MAX_ERRORS = 200

/** Collects errors, warnings and counts from the lines of dorado's stderr. */
export class DoradoLog {
  /** The first lines of messages at error level, and what an uncaught exception said. */
  errors: string[] = []
  readonly warnings = new Set<string>()
  outOfMemory = false
  onGpu = false
  batchSize: number | undefined
  /** The number of pod5 reads that dorado says it has written. */
  basecalled = 0
  /** The number of reads that dorado says it has filtered out. Parts of split reads count too. */
  filtered = 0
  samplesPerSecond: number | undefined

  add(line: string): void {
    const plain = withoutColours(line)
    const [, level, text = plain] = LOG_ENTRY.exec(plain) ?? []
    // This line quotes the arguments, which could contain any of the phrases below.
    if (text.startsWith('Running:')) return
    const numberAfter = (pattern: RegExp): number | undefined => {
      const found = pattern.exec(text)?.[1]
      return found === undefined ? undefined : Number(found)
    }
    const isError = level === 'error' || level === 'critical' || /^\s*(Exception thrown|what\(\)):/.test(text)
    const lastError = this.errors.at(-1) ?? ''
    const continuesLastError = level === undefined && lastError.endsWith(':') && !lastError.startsWith('Uncaught')
    if ((isError || continuesLastError) && this.errors.length < MAX_ERRORS) this.errors.push(text.trim())
    if (level === 'warning' && this.warnings.size < MAX_ERRORS) this.warnings.add(text.trim())
    // When one way to download fails, dorado logs an error and tries another. This line shows that one worked.
    if (text.startsWith('> Creating ')) this.errors = this.errors.filter(error => !/download/i.test(error))
    this.outOfMemory ||= /CUDA (error: )?out of memory/.test(text)
    this.onGpu ||= /^(Using CUDA devices|cuda:\d+ (-|using) )/.test(text)
    this.batchSize ??= numberAfter(/^cuda:\d+ using chunk size \d+, batch size (\d+)/)
    this.basecalled = numberAfter(/^> Simplex reads basecalled: (\d+)/) ?? this.basecalled
    this.filtered = numberAfter(/^> Simplex reads filtered: (\d+)/) ?? this.filtered
    this.samplesPerSecond ??= numberAfter(/^> Basecalled @ Samples\/s: ([\d.]+(?:e[+-]?\d+)?)/)
  }

  /** The errors after which dorado skips a file or a read, and may still exit with status 0. */
  get readErrors(): string[] {
    return this.errors.filter(text =>
      /^(POD5 |Failed to (open file|get (read|batch|Run Info)|query batch|format read id))/.test(text),
    )
  }
}
