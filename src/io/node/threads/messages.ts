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
  /** An error loses its own properties on the way, so its name and code travel beside it. */
  | { kind: 'other'; error: unknown; properties?: { name: string; code?: string } }

export function toFailure(error: unknown): Failure {
  if (!(error instanceof Error)) return { kind: 'other', error }
  if (!(error instanceof ModstreamError)) {
    // Node 20 sends a DOMException, such as that for a result which is not plain data, as an empty object.
    const sendable = error instanceof DOMException ? new Error(error.message) : error
    const hasCode = 'code' in error && typeof error.code === 'string'
    return {
      kind: 'other',
      error: sendable,
      properties: { name: error.name, ...(hasCode && { code: `${error.code}` }) },
    }
  }
  const { code, problem, file, place, remedy } = error
  return { kind: 'modstream', code, problem, file, place, remedy }
}

export function toError(failure: Failure, inputError: unknown): unknown {
  if (failure.kind === 'input') return inputError
  if (failure.kind === 'other')
    return failure.properties ? Object.assign(failure.error as Error, failure.properties) : failure.error
  return new ModstreamError(failure.code, failure.problem, failure)
}
