import { appendFileSync, closeSync, mkdirSync, openSync, statSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { badOption, ModstreamError, messageOf } from '../../core/errors.ts'
import { Terminal } from '../terminal.ts'

/** The indexes that are read beside an input. */
const INDEX_ENDINGS = ['.bai', '.csi', '.fai', '.gzi', '.tbi']

/** Whether writing to the log would change the file that `word` names. Devices such as /dev/null can be shared. */
function isSameFile(logPath: string, word: string): boolean {
  try {
    const log = statSync(logPath)
    if (!log.isFile()) return false
    const other = statSync(word)
    return log.dev === other.dev && log.ino === other.ino
  } catch {
    // One of the two is not there yet, so only their names can be compared.
    return resolve(logPath) === resolve(word)
  }
}

/** A terminal that also adds each message to the file of --log-filepath. */
export class LoggingTerminal extends Terminal {
  private readonly path: string
  private readonly descriptor: number
  private hasFailed = false

  /** `otherValues` are the operands and the values of the other flags, none of which may name the log. */
  constructor(path: string, otherValues: readonly unknown[]) {
    super(false)
    const words = otherValues.filter(value => typeof value === 'string')
    const names = words.flatMap(word => [word, ...INDEX_ENDINGS.map(ending => word + ending)])
    if (names.some(name => isSameFile(path, name))) {
      throw badOption(`the log ${path} is also an input or an output`, 'Choose another name for --log-filepath.')
    }
    this.path = path
    try {
      mkdirSync(dirname(path), { recursive: true })
      this.descriptor = openSync(path, 'a')
    } catch (cause) {
      const remedy = 'Choose another name for --log-filepath.'
      throw new ModstreamError('io', `the log ${path} cannot be written: ${messageOf(cause)}`, { remedy, cause })
    }
  }

  override say(text: string): void {
    super.say(text)
    this.log(text)
  }

  /** Writes to the log alone. A log that cannot be written is not worth the results, so that is only a warning. */
  log(text: string): void {
    if (this.hasFailed) return
    try {
      appendFileSync(this.descriptor, `${text}\n`)
    } catch (error) {
      this.hasFailed = true
      super.say(`warning: the log ${this.path} is incomplete: ${messageOf(error)}`)
    }
  }

  close(): void {
    closeSync(this.descriptor)
  }
}
