import { closeSync, openSync, readSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { StringDecoder } from 'node:string_decoder'
import { withFileErrors } from './system-error.ts'

const POLL_MS = 100
const BUFFER_BYTES = 2 ** 14
const OWNER_ONLY = 0o600

/** A temporary file that is used as a program's stderr, and is read line by line as it grows. */
export class ProgramLog {
  /** The file descriptor that the program appends to. */
  readonly descriptor: number
  private readonly path: string
  private readonly onLine: (line: string) => void
  private readonly timer: NodeJS.Timeout
  private readonly buffer = Buffer.alloc(BUFFER_BYTES)
  private readonly decoder = new StringDecoder()
  private position = 0
  private unendedLine = ''
  private isClosed = false

  constructor(folder: string, onLine: (line: string) => void) {
    const path = join(folder, `modstream-${process.pid}-${Math.random().toString(36).slice(2)}.log`)
    this.descriptor = withFileErrors(folder, () => openSync(path, 'ax+', OWNER_ONLY))
    this.path = path
    this.onLine = onLine
    this.timer = setInterval(() => this.readNewLines(), POLL_MS).unref()
  }

  /** Calls `onLine` for each complete line that has been written since the last call. */
  readNewLines(): void {
    while (true) {
      const bytes = this.readBytes()
      if (bytes.length === 0) return
      const lines = (this.unendedLine + this.decoder.write(bytes)).split(/[\r\n]/)
      this.unendedLine = lines.pop() ?? ''
      for (const line of lines) this.onLine(line)
    }
  }

  /** Calls `onLine` for the remaining text, and removes the file. */
  close(): void {
    clearInterval(this.timer)
    this.readNewLines()
    this.onLine(this.unendedLine + this.decoder.end())
    this.isClosed = true
    try {
      closeSync(this.descriptor)
      rmSync(this.path, { force: true })
    } catch {
      // A log file that is left behind does not affect any result.
    }
  }

  private readBytes(): Buffer {
    let length = 0
    try {
      if (!this.isClosed) length = readSync(this.descriptor, this.buffer, 0, BUFFER_BYTES, this.position)
    } catch {
      // On a network drive, the folder may have been removed from another machine. The exit status is still checked.
    }
    this.position += length
    return this.buffer.subarray(0, length)
  }
}
