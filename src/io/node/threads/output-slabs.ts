import { Condition } from '../../../core/condition.ts'
import { MB } from '../../../core/limits.ts'
import type { Chunk, ChunkPlace, Reply } from './messages.ts'

// A worker's output goes to the main thread through slabs of shared memory, which are used again and again. The main
// thread then writes them out without copying or allocating. Transferring buffers instead would slow the worker: once
// a thread has given one away, V8 checks every access to every typed array in it.

const SLAB_BYTES = MB
/** How far a worker may run ahead of the output. This bounds memory when the consumer is slow. */
export const MAX_UNWRITTEN_BYTES = 32 * MB
/** Each chunk starts at a multiple of this, so that it is copied a word at a time, and can be viewed as any type. */
const ALIGNMENT = 8

interface Slab {
  id: number
  bytes: Uint8Array<SharedArrayBuffer>
  isKnownToMain: boolean
}

/** The worker's side: it fills slabs, sends them, and waits while too many are unwritten. */
export class OutputSlabs {
  private readonly send: (reply: Reply) => void
  private readonly slabs: Slab[] = []
  private readonly free: Slab[] = []
  private readonly freed = new Condition()
  private unwrittenBytes = 0
  private current: Slab | undefined
  private places: ChunkPlace[] = []
  private used = 0

  constructor(send: (reply: Reply) => void) {
    this.send = send
  }

  /** Copies the chunk, so its bytes may be overwritten afterwards. */
  async add({ bytes, label }: Chunk): Promise<void> {
    if (this.current && this.used + bytes.length > this.current.bytes.length) this.flush()
    if (!this.current) {
      await this.freed.until(() => this.unwrittenBytes < MAX_UNWRITTEN_BYTES)
      this.current = this.takeSlab(bytes.length)
    }
    const start = this.used
    const end = start + bytes.length
    this.current.bytes.set(bytes, start)
    this.places.push({ start, end, label })
    this.used = Math.ceil(end / ALIGNMENT) * ALIGNMENT
  }

  /** Sends the slab that is being filled. */
  flush(): void {
    const slab = this.current
    if (!slab) return
    const memory = slab.isKnownToMain ? undefined : slab.bytes.buffer
    this.send({ type: 'output', slab: slab.id, memory, chunks: this.places })
    slab.isKnownToMain = true
    this.unwrittenBytes += slab.bytes.length
    this.current = undefined
    this.places = []
    this.used = 0
  }

  /** Hears that the main thread has finished with a slab. */
  release(id: number): void {
    const slab = this.slabs[id]
    this.unwrittenBytes -= slab.bytes.length
    this.free.push(slab)
    this.freed.notify()
  }

  private takeSlab(byteCount: number): Slab {
    const fitting = this.free.findLastIndex(slab => slab.bytes.length >= byteCount)
    if (fitting >= 0) return this.free.splice(fitting, 1)[0]
    // Sizes are powers of two, so that large chunks of slightly different sizes share their slabs.
    const size = Math.max(SLAB_BYTES, 2 ** Math.ceil(Math.log2(byteCount)))
    const slab = { id: this.slabs.length, bytes: new Uint8Array(new SharedArrayBuffer(size)), isKnownToMain: false }
    this.slabs.push(slab)
    return slab
  }
}
