import { badOption } from '../../core/errors.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Input } from '../source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../source/options.ts'

/** The options of `openBam`. */
export interface BamOptions extends InputOptions {
  /** The BAI or CSI index. By default it is looked for beside the BAM when it would help; `false` uses none. */
  index?: Input | false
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
  threads: true,
  allowTruncated: true,
  onProgress: true,
}

/** @internal Throws if an option is unknown, or if the number of threads is impossible. */
export function checkBamOptions(options: BamOptions): void {
  checkOptionNames(options, BAM_OPTIONS, 'openBam')
  const { threads = 1 } = options
  if (!Number.isInteger(threads) || threads < 1) throw badOption(`threads must be 1 or more, not ${threads}`)
}
