// What the main thread and a worker say to each other. Start reading this folder at pool.ts.

import { ModstreamError } from '../../../core/errors.ts'

/** Bytes that a task reads or writes, with any plain data that says what they are. */
export interface Chunk<Label = unknown> {
  bytes: Uint8Array
  label?: Label
}

/** What all the tasks of a run have in common. It is serialised once, however many workers there are. */
export interface SharedSetup {
  id: number
  serialised: Uint8Array
}

/** Where a chunk of output lies in its slab. */
export interface ChunkPlace {
  start: number
  end: number
  label: unknown
}

export type Request =
  | { type: 'task'; setup: SharedSetup; description: unknown }
  | { type: 'input'; chunk: Chunk }
  | { type: 'inputEnded'; ending: unknown }
  | { type: 'inputFailed' }
  | { type: 'slabWritten'; slab: number }

export type Reply =
  | { type: 'inputUsed'; byteCount: number }
  /** `memory` comes only with the first use of a slab. */
  | { type: 'output'; slab: number; memory: SharedArrayBuffer | undefined; chunks: ChunkPlace[] }
  | { type: 'done'; result: unknown }
  | { type: 'failed'; failure: Failure }

/** An error as plain data. The main thread still holds the error of a failed input. */
export type Failure =
  | { kind: 'input' }
  | ({ kind: 'modstream' } & Pick<ModstreamError, 'code' | 'problem' | 'file' | 'place' | 'remedy'>)
  | { kind: 'other'; error: unknown }

export function toFailure(error: unknown): Failure {
  if (!(error instanceof ModstreamError)) return { kind: 'other', error }
  const { code, problem, file, place, remedy } = error
  return { kind: 'modstream', code, problem, file, place, remedy }
}

export function toError(failure: Failure, inputError: unknown): unknown {
  if (failure.kind === 'input') return inputError
  if (failure.kind === 'other') return failure.error
  return new ModstreamError(failure.code, failure.problem, failure)
}
