import { fstatSync } from 'node:fs'
import type { Notice } from '../core/notices.ts'
import type { Progress } from '../io/bam/file.ts'

const REDRAW_MS = 200
const BAR_WIDTH = 24
const CLEAR_LINE = '\r\x1b[K'

function formatSize(bytes: number): string {
  return bytes >= 1e10 ? `${(bytes / 1e9).toFixed(1)} GB` : `${Math.round(bytes / 1e6)} MB`
}

/** A duration in seconds, minutes or hours, whichever is easiest to read. */
export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`
  const minutes = seconds / 60
  if (minutes < 90) return `${Math.round(minutes)} min`
  return `${(seconds / 3600).toFixed(1)} h`
}

/** The progress bar with its rate and time left, or only the bytes and rate if the total size is unknown. */
export function progressLine({ bytes, totalBytes }: Progress, seconds: number): string {
  const rate = `${formatSize(bytes / seconds)}/s`
  if (!totalBytes) return `${formatSize(bytes)} read, ${rate}`
  const fractionDone = Math.min(1, bytes / totalBytes)
  const bar = '#'.repeat(Math.round(fractionDone * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')
  return `[${bar}] ${Math.floor(100 * fractionDone)}% of ${formatSize(totalBytes)}, ${rate}, ${duration((seconds * (1 - fractionDone)) / fractionDone)} left`
}

/** Everything that a command says to the user, all of it on stderr. */
export class Terminal {
  private readonly quiet: boolean
  private readonly startedAt = performance.now()
  private readonly hasBar: boolean
  /** When the pass over the reads began, after any sampling for a threshold. */
  private passStartedAt: number | undefined
  private lastDrawnAt: number | undefined

  constructor(quiet: boolean) {
    this.quiet = quiet
    // Checking the descriptor first avoids the cost of setting up process.stderr when it is a file or a pipe.
    this.hasBar = !quiet && fstatSync(2).isCharacterDevice() && process.stderr.isTTY && process.env.TERM !== 'dumb'
  }

  get seconds(): number {
    return (performance.now() - this.startedAt) / 1000
  }

  /** For a job whose data goes to `output`. No bar is drawn if that is the same terminal, since it would run through the data. */
  listener(output: string | undefined): Pick<Terminal, 'onProgress' | 'onNotice'> {
    return this.hasBar && output === undefined && process.stdout.isTTY
      ? { onProgress: () => {}, onNotice: this.onNotice }
      : this
  }

  readonly onProgress = (progress: Progress): void => {
    if (!this.hasBar) return
    const now = performance.now()
    if (!progress.sampling) this.passStartedAt ??= now
    const lastEventAt = this.lastDrawnAt ?? this.passStartedAt ?? this.startedAt
    if (now - lastEventAt < REDRAW_MS || now === this.passStartedAt) return
    const line =
      this.passStartedAt === undefined || progress.sampling
        ? `Sampling reads: ${duration(this.seconds)}`
        : progressLine(progress, (now - this.passStartedAt) / 1000)
    this.show(line)
  }

  /** Replaces the progress line. Nothing is written unless stderr is a terminal. */
  show(line: string): void {
    if (!this.hasBar) return
    this.lastDrawnAt = performance.now()
    process.stderr.write(`${CLEAR_LINE}${line.slice(0, (process.stderr.columns || 80) - 1)}`)
  }

  readonly onNotice = ({ level, message }: Notice): void => {
    if (level === 'warning') this.say(`warning: ${message}`)
    else this.report([`note: ${message}`])
  }

  /** Prints lines that --quiet silences. */
  report(lines: readonly string[]): void {
    if (!this.quiet) this.say(lines.join('\n'))
  }

  /** Prints a message even under --quiet, after clearing any progress line. */
  say(text: string): void {
    process.stderr.write(`${this.lastDrawnAt === undefined ? '' : CLEAR_LINE}${text}\n`)
  }
}
