import { fstatSync, writeSync } from 'node:fs'
import { systemError } from './system-error.ts'

/** Where output goes. `write` resolves once the bytes are taken, which is what slows a producer down. */
export interface Sink {
  write(bytes: Uint8Array): Promise<void>
}

/** One call may write only a part, as it does just before the disk is full. */
export function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at)
}

export function standardOutput(): Sink {
  const STDOUT = 1
  // process.stdout does not notice a partial write to a file.
  const isFile = fstatSync(STDOUT).isFile()
  // Each write's callback gets the error; without a listener it would also be thrown.
  if (!isFile) process.stdout.on('error', () => {})
  return {
    async write(bytes) {
      try {
        if (isFile) writeAll(STDOUT, bytes)
        else
          await new Promise<void>((resolve, reject) =>
            process.stdout.write(bytes, error => (error ? reject(error) : resolve())),
          )
      } catch (error) {
        throw systemError(error, 'stdout')
      }
    },
  }
}
