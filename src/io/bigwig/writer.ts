// This folder writes bigWig, UCSC's indexed format for a track of numbers. Start here. blocks.ts compresses the blocks,
// zoom.ts makes the summaries for large regions, and trees.ts the indexes.
//
// The file's header says where its last parts lie, so nothing can be written before the last value. Until then the
// compressed blocks wait in a store, and only their places are kept here.

import { ByteWriter } from '../../core/byte-writer.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { writeFloat64, writeUint16, writeUint64 } from '../../core/little-endian.ts'
import { type Contig, contigHint } from '../genome/header.ts'
import { BlockQueue, type BlockStore, type DeflateZlib, ITEMS_PER_BLOCK, type StoredBlock } from './blocks.ts'
import { blockTree, contigTree } from './trees.ts'
import { Summary, type ZoomLevel, ZoomLevels } from './zoom.ts'

const MAGIC = 0x888ffc26
const VERSION = 4
const HEADER_BYTES = 64
const ZOOM_HEADER_BYTES = 24
const SUMMARY_BYTES = 40
/** The kind of block whose items are each a position and a value, and share one length. */
const VARIABLE_STEP = 2
const ITEM_BYTES = 8
/** The file is given out in pieces of about this size. */
const PIECE_BYTES = MB

const SORT_ADVICE = 'Sort the rows with sort -k1,1 -k2,2n.'

/** The values, or one zoom level, as they lie in the file: a count, the blocks, and the tree of those blocks. */
interface Section {
  offset: number
  count: Uint8Array
  blocks: readonly StoredBlock[]
  treeOffset: number
  tree: Uint8Array
}

function sectionAt(offset: number, count: Uint8Array, blocks: readonly StoredBlock[]): Section {
  const blocksOffset = offset + count.length
  const treeOffset = blocks.reduce((end, { size }) => end + size, blocksOffset)
  return { offset, count, blocks, treeOffset, tree: blockTree(blocks, blocksOffset) }
}

const endOf = ({ treeOffset, tree }: Section): number => treeOffset + tree.length

/** Writes a track that has a value for single bases. The contigs may come in any order, each sorted by position. */
export class BigWigWriter {
  private readonly lengths: ReadonlyMap<string, number>
  private readonly store: BlockStore
  private readonly queue: BlockQueue
  private readonly zoomLevels: ZoomLevels
  private readonly blocks: StoredBlock[] = []
  private readonly summary = new Summary()
  /** The tree of blocks must be sorted by the contigs' numbers, so contigs are numbered as they come. */
  private readonly startedContigs = new Set<string>()
  private contig: Contig = { name: '', length: 0 }
  private contigId = -1
  private lastPosition = -1
  private readonly items = new DataView(new ArrayBuffer(ITEMS_PER_BLOCK * ITEM_BYTES))
  private itemCount = 0

  /** The caller closes the store, which several writers may share. */
  constructor(contigs: readonly Contig[], deflate: DeflateZlib, store: BlockStore) {
    this.lengths = new Map(contigs.map(({ name, length }) => [name, length]))
    this.store = store
    this.queue = new BlockQueue(deflate, store)
    this.zoomLevels = new ZoomLevels(this.queue)
  }

  /** The number of values so far. */
  get valueCount(): number {
    return this.summary.count
  }

  /** Says which contig the next values are on. Throws if its length is unknown, or if it has had its turn. */
  startContig(name: string): void {
    const length = this.lengths.get(name)
    if (length === undefined) {
      throw new ModstreamError('unknown-contig', `the list of contigs and their lengths lacks ${quote(name)}`, {
        remedy: contigHint(name, [...this.lengths.keys()]),
      })
    }
    if (this.startedContigs.has(name)) {
      throw new ModstreamError('unsorted', `the rows of ${quote(name)} are not all together`, { remedy: SORT_ADVICE })
    }
    this.finishBlock()
    this.startedContigs.add(name)
    this.contig = { name, length }
    this.contigId++
    this.lastPosition = -1
  }

  /** Adds the value of one base. It must be a 32-bit float, so that the summaries are of what the file holds. */
  add(position: number, value: number): void {
    if (position <= this.lastPosition || position >= this.contig.length) throw this.misplaced(position)
    this.lastPosition = position
    const offset = this.itemCount * ITEM_BYTES
    this.items.setUint32(offset, position, true)
    this.items.setFloat32(offset + 4, value, true)
    this.itemCount++
    if (this.itemCount === ITEMS_PER_BLOCK) this.finishBlock()
    this.summary.addValue(value)
    this.zoomLevels.add(this.contigId, position, value)
  }

  /** Moves finished blocks to the store. Await it now and then, so that they do not gather in memory. */
  storeBlocks(): Promise<void> {
    return this.queue.storeAllBut()
  }

  /** Yields the whole file. */
  async *finish(): AsyncIterable<Uint8Array> {
    this.finishBlock()
    const levels = this.zoomLevels.finish()
    await this.queue.storeAllBut(0)

    const out = new ByteWriter()
    const contigTreeOffset = HEADER_BYTES + levels.length * ZOOM_HEADER_BYTES + SUMMARY_BYTES
    const contigs = contigTree(this.numberedContigs(), contigTreeOffset)
    writeUint64(out, this.blocks.length)
    const sections = [sectionAt(contigTreeOffset + contigs.length, out.take(), this.blocks)]
    for (const { recordCount, blocks } of levels) {
      out.int32(recordCount)
      sections.push(sectionAt(endOf(sections[sections.length - 1]), out.take(), blocks))
    }

    this.writeHeaders(out, contigTreeOffset, levels, sections)
    out.append(contigs)
    for (const { count, blocks, tree } of sections) {
      out.append(count)
      for (const { key, size } of blocks) {
        out.append(this.store.get(key, size))
        if (out.length >= PIECE_BYTES) yield out.take()
      }
      out.append(tree)
    }
    out.int32(MAGIC)
    yield out.take()
  }

  private misplaced(position: number): ModstreamError {
    const { name, length } = this.contig
    if (position < length) {
      const problem = `a row at ${name}:${position} follows one at ${this.lastPosition}`
      return new ModstreamError('unsorted', problem, { remedy: SORT_ADVICE })
    }
    return new ModstreamError('out-of-range', `a row is at ${position}, but ${quote(name)} is ${length} bases long`, {
      remedy: 'The lengths must be those of the reference that the reads were aligned to.',
    })
  }

  private finishBlock(): void {
    const { items, itemCount, contigId } = this
    if (itemCount === 0) return
    const start = items.getUint32(0, true)
    const end = this.lastPosition + 1
    const step = 0
    const basesPerItem = 1
    const block = new ByteWriter()
    for (const value of [contigId, start, end, step, basesPerItem]) block.int32(value)
    writeUint16(block, VARIABLE_STEP)
    writeUint16(block, itemCount)
    block.append(new Uint8Array(items.buffer, 0, itemCount * ITEM_BYTES))
    const extent = { firstContig: contigId, start, lastContig: contigId, end }
    this.queue.add(block.bytes.subarray(0, block.length), extent, this.blocks)
    this.itemCount = 0
  }

  /** The contigs without values are listed too, since some readers fail when they are asked for an unlisted one. */
  private numberedContigs(): Contig[] {
    const names = new Set([...this.startedContigs, ...this.lengths.keys()])
    return Array.from(names, name => ({ name, length: this.lengths.get(name) as number }))
  }

  /** Writes the file's header, that of each zoom level, and the summary of all values. */
  private writeHeaders(
    out: ByteWriter,
    contigTreeOffset: number,
    levels: readonly ZoomLevel[],
    [values, ...zoomSections]: readonly Section[],
  ): void {
    const unused = 0
    out.int32(MAGIC)
    writeUint16(out, VERSION)
    writeUint16(out, levels.length)
    writeUint64(out, contigTreeOffset)
    writeUint64(out, values.offset)
    writeUint64(out, values.treeOffset)
    // Only a bigBed has counts of fields, and a description of them.
    out.int32(unused)
    writeUint64(out, unused)
    writeUint64(out, contigTreeOffset - SUMMARY_BYTES)
    out.int32(this.queue.largestBlock)
    writeUint64(out, unused)

    for (const [i, { offset, treeOffset }] of zoomSections.entries()) {
      out.int32(levels[i].windowWidth)
      out.int32(unused)
      writeUint64(out, offset)
      writeUint64(out, treeOffset)
    }

    const { count, min, max, sum, sumOfSquares } = this.summary
    writeUint64(out, count)
    for (const value of [min, max, sum, sumOfSquares]) writeFloat64(out, count > 0 ? value : 0)
  }
}
