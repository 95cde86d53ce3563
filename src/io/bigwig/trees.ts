// The two indexes of a bigWig: a B+ tree from a contig's name to its number, and an R-tree from a region to its blocks.

import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText } from '../../core/bytes.ts'
import { writeUint16, writeUint64 } from '../../core/little-endian.ts'
import type { Contig } from '../genome/header.ts'
import { type Extent, ITEMS_PER_BLOCK, type StoredBlock } from './blocks.ts'

const CONTIG_TREE_MAGIC = 0x78ca8c91
const BLOCK_TREE_MAGIC = 0x2468ace0
/** The most entries in a node. */
const NODE_ENTRIES = 256
const NODE_HEADER_BYTES = 4
const OFFSET_BYTES = 8
const EXTENT_BYTES = 16
/** A contig's number and its length. */
const CONTIG_VALUE_BYTES = 8
/** A block's offset and its size. */
const BLOCK_VALUE_BYTES = 16

/** The sorted items of a tree. An entry of a leaf is a key and a value; any other is a key and a child's offset. */
interface TreeItems {
  count: number
  keyBytes: number
  valueBytes: number
  /** Writes the key that stands for the items `first` to `last`, both included. */
  writeKey(first: number, last: number): void
  writeValue(item: number): void
}

/** Appends a tree's nodes, level by level from the root. `out` will lie at `fileOffset` in the file. */
function writeNodes(out: ByteWriter, fileOffset: number, items: TreeItems): void {
  const entryBytesOn = (level: number): number => items.keyBytes + (level === 0 ? items.valueBytes : OFFSET_BYTES)
  let rootLevel = 0
  while (NODE_ENTRIES ** (rootLevel + 1) < items.count) rootLevel++
  for (let level = rootLevel; level >= 0; level--) {
    const itemsPerEntry = NODE_ENTRIES ** level
    const entryCount = Math.ceil(items.count / itemsPerEntry)
    const nodeCount = Math.max(1, Math.ceil(entryCount / NODE_ENTRIES))
    const nextLevelOffset = fileOffset + out.length + nodeCount * NODE_HEADER_BYTES + entryCount * entryBytesOn(level)
    const fullChildBytes = NODE_HEADER_BYTES + NODE_ENTRIES * entryBytesOn(level - 1)
    for (let node = 0; node < nodeCount; node++) {
      const firstEntry = node * NODE_ENTRIES
      const endEntry = Math.min(entryCount, firstEntry + NODE_ENTRIES)
      const isLeaf = level === 0
      writeUint16(out, Number(isLeaf))
      writeUint16(out, endEntry - firstEntry)
      for (let entry = firstEntry; entry < endEntry; entry++) {
        items.writeKey(entry * itemsPerEntry, Math.min(items.count, (entry + 1) * itemsPerEntry) - 1)
        if (isLeaf) items.writeValue(entry)
        else writeUint64(out, nextLevelOffset + entry * fullChildBytes)
      }
    }
  }
}

/** Readers search the names as bytes. */
function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const sharedLength = Math.min(a.length, b.length)
  for (let i = 0; i < sharedLength; i++) {
    if (a[i] !== b[i]) return a[i] - b[i]
  }
  return a.length - b.length
}

/** The tree of the contigs, which are numbered in the given order. It will lie at `fileOffset`. */
export function contigTree(contigs: readonly Contig[], fileOffset: number): Uint8Array {
  const entries = contigs.map(({ name, length }, id) => ({ key: encodeText(name), id, length }))
  entries.sort((a, b) => compareBytes(a.key, b.key))
  const keyBytes = entries.reduce((longest, { key }) => Math.max(longest, key.length), 1)
  const out = new ByteWriter()
  out.int32(CONTIG_TREE_MAGIC)
  out.int32(Math.max(1, Math.min(NODE_ENTRIES, entries.length)))
  out.int32(keyBytes)
  out.int32(CONTIG_VALUE_BYTES)
  writeUint64(out, entries.length)
  writeUint64(out, 0)
  writeNodes(out, fileOffset, {
    count: entries.length,
    keyBytes,
    valueBytes: CONTIG_VALUE_BYTES,
    writeKey(first) {
      const { key } = entries[first]
      out.append(key)
      out.append(new Uint8Array(keyBytes - key.length))
    },
    writeValue(item) {
      out.int32(entries[item].id)
      out.int32(entries[item].length)
    },
  })
  return out.take()
}

const NO_EXTENT: Extent = { firstContig: 0, start: 0, lastContig: 0, end: 0 }

/** The tree of some blocks that lie one after another from `blocksOffset` on. It will lie right after them. */
export function blockTree(blocks: readonly StoredBlock[], blocksOffset: number): Uint8Array {
  const fileOffset = blocks.reduce((offset, { size }) => offset + size, blocksOffset)
  const out = new ByteWriter()
  function writeExtent(first: Extent = NO_EXTENT, last: Extent = NO_EXTENT): void {
    for (const value of [first.firstContig, first.start, last.lastContig, last.end]) out.int32(value)
  }
  out.int32(BLOCK_TREE_MAGIC)
  out.int32(NODE_ENTRIES)
  writeUint64(out, blocks.length)
  writeExtent(blocks.at(0), blocks.at(-1))
  writeUint64(out, fileOffset)
  out.int32(ITEMS_PER_BLOCK)
  out.int32(0)
  let nextBlockOffset = blocksOffset
  writeNodes(out, fileOffset, {
    count: blocks.length,
    keyBytes: EXTENT_BYTES,
    valueBytes: BLOCK_VALUE_BYTES,
    writeKey: (first, last) => writeExtent(blocks[first], blocks[last]),
    writeValue(item) {
      writeUint64(out, nextBlockOffset)
      writeUint64(out, blocks[item].size)
      nextBlockOffset += blocks[item].size
    },
  })
  return out.take()
}
