import { badOption } from '../../core/errors.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { CramDecoder } from '../cram/decoder.ts'
import type { OpenReference } from '../cram/reference.ts'
import type { FastaFile } from '../fasta/file.ts'
import type { Input } from '../source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../source/options.ts'

/** The options of `openBam`. */
export interface BamOptions extends InputOptions {
  /** The BAI, CSI or CRAI index. By default it is looked for beside the file when it would help; `false` uses none. */
  index?: Input | false
  /** For a CRAM: the FASTA that it was made with, from `openFasta`. It must stay open while reads are taken. */
  reference?: FastaFile
  /** @internal How a job reads a CRAM. It takes the place of `reference`, and of decoding on this thread. */
  cram?: { openReference: OpenReference; decode: CramDecoder }
  /** How many threads decompress the file, in Node. The default is the number of available cores. */
  threads?: number
  /** If the file was cut short, read its complete records and give a warning, instead of throwing. */
  allowTruncated?: boolean
  /** Called as each pass over the file advances. */
  onProgress?: (progress: Progress) => void
}

/** How far one pass over a file has come. */
export interface Progress {
  /** The bytes read so far, as they are stored (that is, compressed). */
  bytes: number
  /** The bytes that the whole pass will read. Undefined for a stream, whose size is unknown. */
  totalBytes: number | undefined
  /** True for the short passes over parts of the file that estimate a threshold. */
  sampling?: boolean
}

const BAM_OPTIONS: KnownOptions<BamOptions> = {
  ...INPUT_OPTIONS,
  index: true,
  reference: true,
  cram: true,
  threads: true,
  allowTruncated: true,
  onProgress: true,
}

/** @internal Throws if an option is unknown, or has an impossible value. */
export function checkBamOptions(options: BamOptions): void {
  checkOptionNames(options, BAM_OPTIONS, 'openBam')
  const { threads = 1, reference } = options
  if (reference !== undefined && typeof reference?.lengthOf !== 'function') {
    throw badOption('`reference` must be an open FASTA', 'Give it the result of await openFasta(...).')
  }
  if (!Number.isInteger(threads) || threads < 1) throw badOption(`threads must be 1 or more, not ${threads}`)
}
