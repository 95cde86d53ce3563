import { collect, decodeText } from '../../core/bytes.ts'
import { hasCode, locate, ModstreamError, withRemedy } from '../../core/errors.ts'
import { libraryOrCommand } from '../../core/option-spelling.ts'
import { EOF_BLOCK, isEofBlock } from '../bgzf/block.ts'
import { NO_EOF_BLOCK, truncated } from '../bgzf/frame.ts'
import type { Opened } from './opened.ts'
import type { BamOptions } from './options.ts'
import { KEEP_LOGS_APART } from './recognise.ts'

/** Eight printable characters and a line break, which compressed data almost never ends in. */
const ENDS_IN_TEXT = /[ -~]{8}\r?\n$/

/** Decides what happens when a file was cut short: an error, or a single warning under `allowTruncated`. */
export class TruncationCheck {
  private readonly opened: Opened
  private readonly options: BamOptions
  private hasWarned = false

  constructor(opened: Opened, options: BamOptions) {
    this.opened = opened
    this.options = options
  }

  /**
   * Looks for the end-of-file block, where that needs no scan. If the block is missing, this throws, or under
   * `allowTruncated` warns and returns false.
   */
  async isComplete(): Promise<boolean> {
    const { source, wrapping } = this.opened
    if (wrapping.compression !== 'bgzf' || source.access !== 'random' || source.size === undefined) return true
    const tail = await collect(source.read(Math.max(0, source.size - EOF_BLOCK.length)))
    if (isEofBlock(tail)) return true
    if (ENDS_IN_TEXT.test(decodeText(tail))) {
      throw new ModstreamError('corrupt', 'log text follows the compressed data', {
        file: source.name,
        place: `byte ${source.size}`,
        remedy: KEEP_LOGS_APART,
      })
    }
    this.warnOrThrow(locate(truncated(NO_EOF_BLOCK, source.size), { file: source.name }))
    return false
  }

  /** Turns a truncation error into a warning, if that is allowed. Any other error is thrown again. */
  warnOrThrow(error: unknown): void {
    if (!hasCode(error, 'truncated')) throw error
    // The option is suggested only here: it does not help with a cut inside the header, or with other kinds of file.
    if (!this.options.allowTruncated) throw withRemedy(error, truncationRemedy())
    if (!this.hasWarned) this.options.onNotice?.({ level: 'warning', message: truncationWarning(error) })
    this.hasWarned = true
  }
}

/** Not every command that reads a BAM has the flag, but `view` can save the complete records for any of them. */
export function truncationRemedy(): string {
  return libraryOrCommand(
    'Copy or make it again, or set `allowTruncated` to read what is whole.',
    'Copy or make it again. To use what is whole, pass --allow-truncated, or save it with modstream view --allow-truncated.',
  )
}

function truncationWarning({ file, problem }: ModstreamError): string {
  return `${file}: ${problem}. Only the reads before the cut are used, so results near and past it are incomplete.`
}
