import { fstatSync } from 'node:fs'
import type { Notice } from '../core/notices.ts'
import type { Progress } from '../io/bam/file.ts'

const REDRAW_MS = 200
const BAR_WIDTH = 24
const CLEAR_LINE = '\r\x1b[K'

function megabytes(bytes: number): string {
  return bytes >= 1e10 ? `${(bytes / 1e9).toFixed(1)} GB` : `${Math.round(bytes / 1e6)} MB`
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`
}

export function progressLine({ bytes, totalBytes }: Progress, seconds: number): string {
  const rate = `${megabytes(bytes / seconds)}/s`
  if (!totalBytes) return `${megabytes(bytes)} read, ${rate}`
  const share = Math.min(1, bytes / totalBytes)
  const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')
  return `[${bar}] ${Math.floor(100 * share)}% of ${megabytes(totalBytes)}, ${rate}, ${duration((seconds * (1 - share)) / share)} left`
}

/** Everything that a command says to the user, all of it on stderr. */
export class Terminal {
  private readonly quiet: boolean
  private readonly startedAt = performance.now()
  private readonly hasBar: boolean
  private passBegan: number | undefined
  private drawnAt: number | undefined

  constructor(quiet: boolean) {
    this.quiet = quiet
    // The first test spares setting up process.stderr when it is a file or a pipe.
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
    if (!progress.sampling) this.passBegan ??= now
    if (now - (this.drawnAt ?? this.passBegan ?? this.startedAt) < REDRAW_MS || now === this.passBegan) return
    const line =
      this.passBegan === undefined || progress.sampling
        ? `Sampling reads: ${duration(this.seconds)}`
        : progressLine(progress, (now - this.passBegan) / 1000)
    this.show(line)
  }

  /** Replaces the line that tells how far the work has come. Only a terminal gets it. */
  show(line: string): void {
    if (!this.hasBar) return
    this.drawnAt = performance.now()
    process.stderr.write(`${CLEAR_LINE}${line.slice(0, (process.stderr.columns || 80) - 1)}`)
  }

  readonly onNotice = ({ level, message }: Notice): void => {
    if (level === 'warning') this.say(`warning: ${message}`)
    else this.report([`note: ${message}`])
  }

  report(lines: readonly string[]): void {
    if (!this.quiet) this.say(lines.join('\n'))
  }

  say(text: string): void {
    process.stderr.write(`${this.drawnAt === undefined ? '' : CLEAR_LINE}${text}\n`)
  }
}
