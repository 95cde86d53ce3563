import type { Read } from '../../io/bam/read.ts'
import type { MotifPattern } from '../motif.ts'
import type { CalledBases } from './called-bases.ts'

/** The letters of the reference from `start` on. */
export interface ReferenceStretch {
  start: number
  letters: Uint8Array
}

/** The motifs that the column `motifs` names. `letterBits` is from `referenceBits`. */
export interface NamedMotifs {
  patterns: readonly MotifPattern[]
  letterBits: Uint8Array
}

/** What the rows of one read are made from. */
export interface ReadContext {
  read: Read
  /** The reference under the read, if there is one. */
  reference: ReferenceStretch | undefined
  calledBases: CalledBases
  kmerSize: number
  /** Undefined if the table has no column `motifs`. */
  motifs: NamedMotifs | undefined
}
