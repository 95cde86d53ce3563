import { nodeRuntime } from '../../io/node/runtime.ts'
import { DEFAULT_RETRIES, DEFAULT_TIMEOUT } from '../../io/source/http/request.ts'
import { CRAM_DECODERS, cramOptionsOf } from '../../jobs/cram-options.ts'
import type { InputNames } from '../../jobs/inputs.ts'
import {
  choiceFlag,
  type Flags,
  positiveInteger,
  repeatableFlag,
  seconds,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from './flag.ts'

function header(word: string): [name: string, value: string] {
  const match = /^([^:\s]+):\s*(.*?)\s*$/s.exec(word)
  if (!match) throw new Error("'Name: value', in quotes")
  return [match[1], match[2]]
}

/** How any command reads a CRAM. */
export const CRAM_FLAGS = {
  cramReference: valueFlag(
    'FASTA',
    "The reference that a CRAM was made with. Default: the command's own, if any.",
    text,
  ),
  cramDecoder: choiceFlag(CRAM_DECODERS, 'What decodes a CRAM. Default: auto, which is samtools if that is on PATH.'),
} satisfies Flags

/** How any command reads its BAM. */
export const INPUT_FLAGS = {
  index: valueFlag('FILE', 'The index, if it is not beside its file. None is needed.', text),
  threads: valueFlag(
    'N',
    'Threads to use. Default: what the machine, its cgroup and its Slurm job allow.',
    positiveInteger,
    ['-t', '-@'],
  ),
  ...CRAM_FLAGS,
  allowTruncated: toggle('Read the complete records of a truncated file, with a warning.'),
  httpHeader: {
    ...repeatableFlag(
      ["'NAME: VALUE'"],
      "A header for the BAM's server and the index; for a local BAM, for every URL.",
      header,
    ),
    secret: true,
  },
  httpRetries: valueFlag(
    'N',
    `How often a request is repeated while it makes no progress. Default: ${DEFAULT_RETRIES}.`,
    wholeNumber,
  ),
  httpTimeout: valueFlag('SECONDS', `How long a server may stay silent. Default: ${DEFAULT_TIMEOUT / 1000}.`, seconds),
  noSignRequest: toggle('Read s3:// and gs:// URLs without the credentials that the environment has.'),
} satisfies Flags

/** The inputs of a job, from the BAMs that were named and the values of `INPUT_FLAGS`. */
export function inputsOf(
  bams: readonly string[],
  values: Values<typeof INPUT_FLAGS> & { gzipLevel?: number },
): InputNames {
  const { index, threads = nodeRuntime.cores(), allowTruncated, httpHeader = [], httpRetries, httpTimeout } = values
  const http = {
    headers: Object.fromEntries(httpHeader),
    retries: httpRetries,
    timeout: httpTimeout && 1000 * httpTimeout,
    noSignRequest: values.noSignRequest,
  }
  return { bams, index, threads, allowTruncated, http, gzipLevel: values.gzipLevel, ...cramOptionsOf(values) }
}

/** Splits the operands `[ref.fa] reads.bam...`. Without --ref, the first of several may be a reference or a BAM,
 * and the job decides from its content. */
export function splitReferenceAndBams(
  operands: readonly string[],
  reference: string | undefined,
): { bams: readonly string[]; reference?: string; referenceOrBam?: string } {
  return reference === undefined && operands.length > 1
    ? { bams: operands.slice(1), referenceOrBam: operands[0] }
    : { bams: operands, reference }
}
