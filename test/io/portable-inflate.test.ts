// test/external/runtimes.test.ts gives the same files to the real runtimes.
import { gunzipSync, inflateRawSync } from 'node:zlib'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { bgzip } from '../fixtures/bam.ts'
import { DAMAGED_FILES, OUTCOMES, outcomeOf } from '../fixtures/damaged-blocks.ts'

afterEach(() => {
  vi.unstubAllGlobals()
})

/** A `DecompressionStream` that takes one gzip member, as the standard says. With the type 'bytes', readers may bring a buffer. */
function standardStream(type) {
  return class {
    constructor() {
      let output: ReadableByteStreamController
      this.readable = new ReadableStream({ type, start: controller => (output = controller) })
      this.writable = new WritableStream({
        write(block) {
          try {
            const content = gunzipSync(block)
            const deflated = block.subarray(18, -8)
            const isOneMember = inflateRawSync(deflated, { info: true }).engine.bytesWritten === deflated.length
            if (!isOneMember) throw new TypeError('Junk found after end of compressed data.')
            for (let i = 0; i < content.length; i += 4096)
              output.enqueue(Uint8Array.from(content.subarray(i, i + 4096)))
            output.close()
            output.byobRequest?.respond(0)
          } catch (error) {
            output.error(error)
          }
        },
      })
    }
  }
}

const withBuiltins = getBuiltinModule => Object.create(process, { getBuiltinModule: { value: getBuiltinModule } })
const NO_ZLIB = withBuiltins(undefined)
const STAND_IN = withBuiltins(() => {
  throw new Error('not implemented')
})

describe.each([
  ['Node itself', {}, undefined],
  ['a standard stream', { process: NO_ZLIB, DecompressionStream: standardStream() }, false],
  ['a stream of bytes', { process: NO_ZLIB, DecompressionStream: standardStream('bytes') }, false],
  ['stand-ins that throw', { process: STAND_IN, DecompressionStream: standardStream() }, false],
  ['a stream that passes on anything', { process: NO_ZLIB, DecompressionStream: TransformStream }, true],
  ['no decoder', { process: NO_ZLIB, DecompressionStream: undefined }, true],
])('the portable build, with %s,', (_, globals, needsFflate) => {
  /** Loads the modules anew, because they keep the decoder that they chose. */
  async function load() {
    vi.resetModules()
    const modules = {
      ...(await import('../../src/index.ts')),
      ...(await import('../../src/io/portable/inflate.ts')),
      ...(await import('../../src/io/portable/fflate-decoder.ts')),
    }
    for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value)
    return modules
  }

  test('inflates several files at once, and reports each kind of damage', async () => {
    const { openBam, inflate, chooseDecoder, decodeWithFflate } = await load()
    // Whether Node's own decoders can be used depends on its version.
    if (needsFflate !== undefined) expect((await chooseDecoder()) === decodeWithFflate).toBe(needsFflate)

    const contents = [3, 5, 7].map(step => Buffer.from(Array.from({ length: 150_000 }, (_, i) => (i * step) % 251)))
    const inflated = await Promise.all(contents.map(content => inflate(bgzip(content, 65_536), content.length)))
    expect(inflated.map((bytes, i) => contents[i].equals(bytes))).toEqual([true, true, true])

    const outcomes = {}
    for (const [name, file] of Object.entries(DAMAGED_FILES)) outcomes[name] = await outcomeOf(openBam, file)
    expect(outcomes).toEqual(OUTCOMES)
  })
})
