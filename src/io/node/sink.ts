import { closeSync, fstatSync, openSync, writeSync } from 'node:fs'
import { encodeText } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { explaining, systemError } from './system-error.ts'

/** Where output goes. `write` resolves once the bytes are taken, which is what slows a producer down. */
export interface Sink {
  write(bytes: Uint8Array): Promise<void>
  end(): Promise<void>
}

/** One call may write only a part, as it does just before the disk is full. */
function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at)
}

/** Appends to `path`, which messages call `name`. Without a descriptor, it opens the file for each write. */
export function fileSink(name: string, path: string, descriptor?: number): Sink {
  function append(bytes: Uint8Array): void {
    const open = descriptor ?? openSync(path, 'a')
    writeAll(open, bytes)
    if (descriptor === undefined) closeSync(open)
  }
  return {
    write: async bytes => explaining(name, () => append(bytes)),
    end: async () => explaining(name, () => void (descriptor === undefined || closeSync(descriptor))),
  }
}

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

/** What a command gives out: bytes, or text in pieces of any size. */
export type Output = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>

export async function writeOutput(sink: Sink, output: Output): Promise<void> {
  let text = ''
  async function flush(): Promise<void> {
    if (text !== '') await sink.write(encodeText(text))
    text = ''
  }
  for await (const piece of output) {
    if (typeof piece === 'string') text += piece
    if (typeof piece !== 'string' || text.length >= 64 * KB) await flush()
    if (typeof piece !== 'string') await sink.write(piece)
  }
  await flush()
}
