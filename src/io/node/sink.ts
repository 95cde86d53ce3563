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

/** An output as bytes, with its short texts joined. */
export async function* outputBytes(output: Output): AsyncIterable<Uint8Array> {
  let text = ''
  for await (const piece of output) {
    const isText = typeof piece === 'string'
    if (isText) text += piece
    if (text.length >= (isText ? MIN_TEXT_WRITE : 1)) {
      yield encodeText(text)
      text = ''
    }
    if (!isText) yield piece
  }
  if (text !== '') yield encodeText(text)
}

/** Writes all of an output to a sink, in order. It does not end the sink. */
export async function writeOutput(sink: Sink, output: Output): Promise<void> {
  for await (const bytes of outputBytes(output)) await sink.write(bytes)
}
