import { closeSync, openSync, readSync } from 'node:fs'
import { resolve } from 'node:path'
import { decodeText, encodeText, viewOf } from '../../core/bytes.ts'
import { ModstreamError } from '../../core/errors.ts'
import {
  anything,
  booleanValue,
  type Check,
  count,
  finiteNumber,
  list,
  object,
  optional,
  textValue,
} from '../../core/schema.ts'
import type { Sink } from '../../io/node/sink.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { isRemoteUrl, nameWithoutSecrets } from '../../io/source/http/address.ts'
import type { PileupOptions } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import type { Label } from '../../ops/pileup/sites/labels.ts'
import { CRAM_FIELDS, cramOptionsOf, storedCramOptions } from '../cram-options.ts'
import type { InputNames } from '../inputs.ts'
import type { FileKey, FileRows, TextOptions } from './file-rows.ts'
import type { ShardSetup } from './shard-setup.ts'

// What a sharded pileup stores in its work folder, under that folder's FORMAT.

/** The options and the text's form are checked by the code that uses them, as a library user's are. */
const SETTINGS = object({
  bams: list(textValue),
  index: optional(textValue),
  reference: optional(textValue),
  ...CRAM_FIELDS,
  /** Of those files, so that a rerun notices a change. */
  stamps: list(textValue),
  allowTruncated: optional(booleanValue),
  http: anything as Check<InputNames['http']>,
  region: optional(textValue),
  options: anything as Check<PileupOptions>,
  sampleSeed: optional(textValue),
  bases: list(optional(finiteNumber)),
  codes: list(object({ code: textValue, threshold: finiteNumber })),
  text: anything as Check<TextOptions>,
  shards: count,
})
export const SHARD = object({ index: count })
export const SHARD_RESULT = object({ counts: anything as Check<PileupCounts>, bytes: count })
export const ROWS = 'rows'

export const hasUrl = ({ bams, index = '', reference = '', cramReference = '' }: InputNames): boolean =>
  [...bams, index, reference, cramReference].some(isRemoteUrl)

/** The same settings, for a work folder whose tasks are handed the whole ones in another way. */
export function settingsWithoutSecrets(stored: unknown): unknown {
  const settings = SETTINGS(stored, 'settings')
  const { bams, index, reference, cramReference } = settings
  return {
    ...settings,
    bams: bams.map(nameWithoutSecrets),
    index: index && nameWithoutSecrets(index),
    reference: reference && nameWithoutSecrets(reference),
    cramReference: cramReference && nameWithoutSecrets(cramReference),
    http: undefined,
  }
}

export function storedSetup({ inputs, region, options, thresholds, text }: ShardSetup, shards: number): unknown {
  const inFull = (name: string): string => (isRemoteUrl(name) || name.startsWith('file:') ? name : resolve(name))
  const [index, reference] = [inputs.index, inputs.reference].map(name => name && inFull(name))
  const { readIds, sampleSeed, ...filter } = options.readFilter ?? {}
  const { format, header, percent, bedgraph } = text
  return {
    bams: inputs.bams.map(inFull),
    index,
    reference,
    ...storedCramOptions(inputs),
    stamps: [...inputs.bams, reference ?? ''].map(fileStamp),
    allowTruncated: inputs.allowTruncated,
    http: hasUrl(inputs) ? inputs.http : undefined,
    region,
    options: { ...options, readFilter: options.readFilter && { ...filter, readIds: readIds && [...readIds] } },
    sampleSeed: sampleSeed?.toString(),
    bases: thresholds.bases,
    codes: Array.from(thresholds.codes, ([code, threshold]) => ({ code, threshold })),
    text: { format, header, percent, bedgraph },
    shards,
  }
}

export function setupOfShard(stored: unknown, shard: number, threads: number): ShardSetup {
  const settings = SETTINGS(stored, 'settings')
  const { bams, index, reference, allowTruncated, http, region, options, sampleSeed, bases, codes, text, shards } =
    settings
  const readFilter = options.readFilter && {
    ...options.readFilter,
    sampleSeed: sampleSeed === undefined ? undefined : BigInt(sampleSeed),
  }
  return {
    inputs: { bams, index, reference, allowTruncated, http, threads, ...cramOptionsOf(settings) },
    region,
    options: { ...options, readFilter, shard: { index: shard, count: shards } },
    thresholds: { bases, codes: new Map(codes.map(({ code, threshold }) => [code, threshold])) },
    text,
  }
}

/**
 * A shard's rows are stored as frames. Each has the lengths of its head and of its bytes, the head as JSON, and the
 * bytes. `RowsLabel` says what those can be.
 */
type FrameHead = Partial<FileKey> & { labels?: readonly Label[] }
const LENGTHS_BYTES = 8

export async function writeFrame(sink: Sink, head: FrameHead, bytes: Uint8Array): Promise<void> {
  const start = encodeText(' '.repeat(LENGTHS_BYTES) + JSON.stringify(head))
  viewOf(start).setUint32(0, start.length - LENGTHS_BYTES, true)
  viewOf(start).setUint32(4, bytes.length, true)
  await sink.write(start)
  await sink.write(bytes)
}

export function* readFrames(path: string, size: number): Iterable<FileRows> {
  const descriptor = withFileErrors(path, () => openSync(path, 'r'))
  let at = 0
  function next(length: number): Uint8Array {
    const bytes = new Uint8Array(Math.min(length, size - at))
    at += length
    if (withFileErrors(path, () => readSync(descriptor, bytes)) === length) return bytes
    throw new ModstreamError('truncated', 'this shard is cut short', {
      file: path,
      remedy: 'Delete its folder, and run again.',
    })
  }
  try {
    while (at < size) {
      const lengths = viewOf(next(LENGTHS_BYTES))
      const { partition, track, labels }: FrameHead = JSON.parse(decodeText(next(lengths.getUint32(0, true))))
      const bytes = next(lengths.getUint32(4, true))
      yield { partition, track, labels, bytes }
    }
  } finally {
    closeSync(descriptor)
  }
}
