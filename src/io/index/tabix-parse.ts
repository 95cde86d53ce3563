// Loads a tabix index (TBI or CSI). @gmod/tabix decodes it, once it has been checked for damage. That package's own
// search is not used, because it misses a row on the last base of a 16 kb window when a region starts there.

import { startsWith, viewOf } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import { type VirtualOffset, virtualOffset } from '../bgzf/range.ts'
import { compressionOf, decompress } from '../compression.ts'
import type { Runtime } from '../runtime.ts'
import { asFilehandle } from '../source/as-filehandle.ts'
import type { ByteSource } from '../source/source.ts'
import { BAI_BINNING, type Binning, binStart, binWidth, firstBin } from './bins.ts'
import { bytesSource, collectIndex } from './parse.ts'

/** A place where a run of rows starts. Its first row lies on `contig`, between the two positions of its bin. */
export interface TabixChunk {
  offset: VirtualOffset
  contig: string
  binStart: number
  binEnd: number
}

/** The chunks of each contig, in file order. The contigs are in file order too. */
export type TabixIndex = Map<string, TabixChunk[]>

/** The part of @gmod/tabix's result that is used, which its own types leave open. */
interface DecodedContig {
  binIndex: Record<string, { minv: { blockPosition: number; dataPosition: number } }[]>
}

const INT_BYTES = 4
const OFFSET_BYTES = 8
/** The offset in a TBI of the length of the contigs' names, which ends the fixed part of its header. */
const TBI_NAMES_LENGTH_OFFSET = 32
/** The offset in a CSI of the length of its auxiliary data, which holds what a TBI has in its header. */
const CSI_AUXILIARY_LENGTH_OFFSET = 12
/** With more levels, @gmod/tabix's 32-bit arithmetic overflows. */
const MAX_DEPTH = 9

const unusable = (problem: string): ModstreamError => new ModstreamError('bad-index', problem)

/** Throws unless every count fits in the index. @gmod/tabix would loop or allocate on the word of a damaged count. */
function checkCounts(content: Uint8Array, isCsi: boolean): void {
  const view = viewOf(content)
  let offset = INT_BYTES
  function nextCount(): number {
    if (offset + INT_BYTES > content.length) throw unusable('the index is cut short or damaged')
    offset += INT_BYTES
    return view.getUint32(offset - INT_BYTES, true)
  }
  function skipList(itemBytes: number): void {
    const count = nextCount()
    offset += count * itemBytes
    if (offset > content.length) throw unusable('the index is cut short or damaged')
  }
  const tbiContigCount = nextCount()
  offset = isCsi ? CSI_AUXILIARY_LENGTH_OFFSET : TBI_NAMES_LENGTH_OFFSET
  skipList(1)
  const contigCount = isCsi ? nextCount() : tbiContigCount
  for (let contig = 0; contig < contigCount; contig++) {
    const binCount = nextCount()
    for (let bin = 0; bin < binCount; bin++) {
      offset += isCsi ? INT_BYTES + OFFSET_BYTES : INT_BYTES
      skipList(2 * OFFSET_BYTES)
    }
    if (!isCsi) skipList(OFFSET_BYTES)
  }
}

function chunksOf(contig: string, { binIndex }: DecodedContig, binning: Binning): TabixChunk[] {
  const chunks: TabixChunk[] = []
  for (const [key, binChunks] of Object.entries(binIndex)) {
    const bin = Number(key)
    let level = binning.depth
    while (bin < firstBin(level)) level--
    const start = binStart(binning, bin)
    const end = start + binWidth(binning, level)
    for (const { minv } of binChunks) {
      const offset = virtualOffset(minv.blockPosition, minv.dataPosition)
      chunks.push({ offset, contig, binStart: start, binEnd: end })
    }
  }
  return chunks.sort((a, b) => Number(a.offset - b.offset))
}

/** Reads the tabix index of a BED file. Throws if it is damaged, or is the index of another kind of file. */
export async function readTabixIndex(source: ByteSource, runtime: Runtime): Promise<TabixIndex> {
  const stored = await collectIndex(source.read(0))
  if (compressionOf(stored) !== 'bgzf') throw unusable('this is not a tabix index')
  const content = await collectIndex(decompress(bytesSource(stored).read(0), 'bgzf', runtime))
  const isCsi = startsWith(content, 'CSI\x01')
  if (!isCsi && !startsWith(content, 'TBI\x01')) throw unusable('this is not a tabix index')
  checkCounts(content, isCsi)
  const view = viewOf(content)
  const binning = isCsi ? { minShift: view.getUint32(4, true), depth: view.getUint32(8, true) } : BAI_BINNING
  if (binning.depth > MAX_DEPTH) throw unusable(`the index has over ${MAX_DEPTH} levels of bins`)

  // The package is loaded only here, so that a run without an index does not wait for it.
  const { CSI, TBI } = await import('@gmod/tabix')
  const options = { filehandle: asFilehandle(bytesSource(stored)) }
  const decoded = await (isCsi ? new CSI(options) : new TBI(options)).parse().catch(() => {
    throw unusable('the index is damaged')
  })
  const contigs: DecodedContig[] = decoded.indices
  if (contigs.length === 0) return new Map()
  const { ref, start } = decoded.columnNumbers
  if (ref !== 1 || start !== 2 || decoded.format !== 'generic') throw unusable('this is not the index of a BED file')
  const names = decoded.refIdToName
  return new Map(contigs.map((contig, id) => [names[id], chunksOf(names[id], contig, binning)]))
}
