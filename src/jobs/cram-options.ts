import { resolve } from 'node:path'
import { badOption } from '../core/errors.ts'
import { optionName } from '../core/option-spelling.ts'
import { type KnownOptions, oneOf, optional, textValue } from '../core/schema.ts'
import { isRemoteUrl } from '../io/source/http/address.ts'

export const CRAM_DECODERS = ['auto', 'samtools', 'builtin'] as const
export type CramDecoderName = (typeof CRAM_DECODERS)[number]

/** How reads that come as CRAM are decoded. */
export interface CramOptions {
  /** The path or URL of the FASTA that the CRAM was made with. The default is the run's own reference, if it has one. */
  cramReference?: string
  /** `auto`, the default, uses samtools if that is on PATH and can read the reference, and else the built-in decoder. */
  cramDecoder?: 'auto' | 'samtools' | 'builtin'
}

/** The names of those options, for refusing a misspelled one. */
export const CRAM_OPTIONS: KnownOptions<CramOptions> = { cramReference: true, cramDecoder: true }

/** The checks of those options, as fields of a record in a work folder. */
export const CRAM_FIELDS = { cramReference: optional(textValue), cramDecoder: optional(oneOf(CRAM_DECODERS)) }

/** Just these options of some larger set. */
export function cramOptionsOf({ cramReference, cramDecoder }: CramOptions): CramOptions {
  return { cramReference, cramDecoder }
}

/** The same, from a user of the library. Throws if a value is impossible. */
export function checkedCramOptions(options: CramOptions): CramOptions {
  const { cramReference, cramDecoder = 'auto' } = options
  if (cramReference !== undefined && typeof cramReference !== 'string') {
    throw badOption('`cramReference` must be a path or URL')
  }
  if (!CRAM_DECODERS.includes(cramDecoder))
    throw badOption(`\`cramDecoder\` must be one of ${CRAM_DECODERS.join(', ')}`)
  return cramOptionsOf(options)
}

/** The same, for a task that may run in another folder. */
export function storedCramOptions(options: CramOptions): CramOptions {
  const { cramReference, cramDecoder } = checkedCramOptions(options)
  if (cramReference === '-') throw badOption(`${optionName('cramReference')} cannot be a pipe here`)
  const isPath = cramReference !== undefined && !isRemoteUrl(cramReference) && !cramReference.startsWith('file:')
  return { cramReference: isPath ? resolve(cramReference) : cramReference, cramDecoder }
}
