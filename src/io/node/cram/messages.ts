// What the main thread and a CRAM worker say to each other. Only the main thread reads the reference, so that any FASTA
// will do, and each contig is checked once.

import type { Container } from '../../cram/container.ts'
import type { BasesRequest } from '../../cram/decode.ts'
import type { HeaderFacts } from '../../cram/record-reader.ts'
import type { Failure } from '../threads/messages.ts'

export type ToWorker =
  | { type: 'decode'; container: Container; facts: HeaderFacts }
  /** The answer to `needsBases`. */
  | { type: 'bases'; bases: Uint8Array }

export type FromWorker =
  | { type: 'needsBases'; request: BasesRequest }
  | { type: 'decoded'; records: Uint8Array }
  | { type: 'failed'; failure: Failure }
