import type { InputNames } from '../inputs.ts'
import type { CountSetup } from './count.ts'

/** All that another machine needs to count a shard of a pileup. The options say which shard. */
export interface ShardSetup extends CountSetup {
  /** The reference is among them only if its bases are needed. The manager has checked its contigs. */
  inputs: InputNames
  region: string | undefined
}
