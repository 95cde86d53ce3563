import type { GenericFilehandle, ReadFileOptions, ReadFileTextOptions } from 'generic-filehandle2'
import { collect } from '../../core/bytes.ts'
import { badOption } from '../../core/errors.ts'
import type { ByteSource } from './source.ts'

/**
 * Wraps a source as the file handle that the @gmod packages read through, so that their reads get our retries,
 * limits and error messages. A read past the end of the file returns fewer bytes. Closing the handle closes the source.
 */
export function asFilehandle(source: ByteSource): GenericFilehandle {
  async function readRange(start: number, end?: number): Promise<Uint8Array<ArrayBuffer>> {
    const bytes = await collect(source.read(start, end))
    // The packages make views of `bytes.buffer` from its first byte, so the bytes must fill their buffer.
    const fillsBuffer = bytes.buffer instanceof ArrayBuffer && bytes.byteLength === bytes.buffer.byteLength
    return fillsBuffer ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes)
  }

  function readFile(options?: ReadFileOptions): Promise<Uint8Array<ArrayBuffer>>
  function readFile(options: ReadFileTextOptions): Promise<string>
  async function readFile(options?: ReadFileOptions | ReadFileTextOptions): Promise<Uint8Array<ArrayBuffer> | string> {
    const encoding = typeof options === 'string' ? options : (options as { encoding?: string } | undefined)?.encoding
    const bytes = await readRange(0)
    return encoding ? new TextDecoder(encoding).decode(bytes) : bytes
  }

  return {
    read: (length, position) => readRange(position, position + length),
    readFile,
    async stat() {
      if (source.size === undefined) throw badOption(`the size of ${source.name} is not known`)
      return { size: source.size }
    },
    close: () => source.close(),
  }
}
