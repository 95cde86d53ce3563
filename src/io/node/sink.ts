import { closeSync, fstatSync, openSync, writeSync } from 'node:fs'
import { encodeText } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { systemError, withFileErrors } from './system-error.ts'

/** Where output goes. `write` resolves once the bytes have been accepted, so awaiting it gives back-pressure. */
export interface Sink {
  write(bytes: Uint8Array): Promise<void>
  end(): Promise<void>
}

/** Writes all the bytes. One `writeSync` may write only some, as it does just before the disk is full. */
function writeAll(descriptor: number, bytes: Uint8Array): void {
  let written = 0
  while (written < bytes.length) {
    written += writeSync(descriptor, bytes, written)
  }
}

/** A sink that appends to `path`, called `name` in errors. Without a descriptor, it opens the file for each write. */
export function fileSink(name: string, path: string, descriptor?: number): Sink {
  function append(bytes: Uint8Array): void {
    const openDescriptor = descriptor ?? openSync(path, 'a')
    writeAll(openDescriptor, bytes)
    if (descriptor === undefined) closeSync(openDescriptor)
  }
  return {
    write: async bytes => withFileErrors(name, () => append(bytes)),
    async end() {
      if (descriptor !== undefined) withFileErrors(name, () => closeSync(descriptor))
    },
  }
}

/** A sink for stdout. Ending it leaves stdout open. */
export function standardOutput(): Sink {
  const STDOUT = 1
  const end = async (): Promise<void> => {}
  // process.stdout does not notice a partial write to a file.
  if (fstatSync(STDOUT).isFile()) return { write: fileSink('stdout', '', STDOUT).write, end }
  // Each write's callback gets the error; without a listener it would also be thrown.
  process.stdout.on('error', () => {})
  const write = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) =>
      process.stdout.write(bytes, error => (error ? reject(systemError(error, 'stdout')) : resolve())),
    )
  return { write, end }
}

/** What a command outputs: bytes or text, in pieces of any size. */
export type Output = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>

/** Short texts are joined until they reach this length, to save writes. */
const MIN_TEXT_WRITE = 64 * KB

/** Writes all of an output to a sink, in order. It does not end the sink. */
export async function writeOutput(sink: Sink, output: Output): Promise<void> {
  let text = ''
  async function flush(): Promise<void> {
    if (text !== '') await sink.write(encodeText(text))
    text = ''
  }
  for await (const piece of output) {
    if (typeof piece === 'string') {
      text += piece
      if (text.length >= MIN_TEXT_WRITE) await flush()
    } else {
      await flush()
      await sink.write(piece)
    }
  }
  await flush()
}
