import { nodeRuntime } from '../io/node/runtime.ts'
import { DEFAULT_RETRIES, DEFAULT_TIMEOUT } from '../io/source/http/request.ts'
import type { InputNames } from '../workflows/inputs.ts'
import { decimal, type Flags, many, one, text, toggle, type Values, whole } from './flags.ts'

function header(word: string): [name: string, value: string] {
  const match = /^([^:\s]+):\s*(.*?)\s*$/s.exec(word)
  if (!match) throw new Error("'Name: value', in quotes")
  return [match[1], match[2]]
}

function seconds(word: string): number {
  if (!(decimal(word) > 0)) throw new Error('a number of seconds above 0')
  return Number(word)
}

/** How any command reads its BAM. */
export const INPUT_FLAGS = {
  index: one('FILE', 'The BAI or CSI index, if it is not beside the BAM. None is needed.', text),
  threads: one('N', 'Threads to use. Default: the available cores.', word => whole(word, 1), ['-t']),
  allowTruncated: toggle('Read what is whole of a file that was cut short, with a warning.'),
  httpHeader: {
    ...many(["'NAME: VALUE'"], "A header for the BAM's server and the index; for a local BAM, for every URL.", header),
    secret: true,
  },
  httpRetries: one(
    'N',
    `How often a request is repeated while it brings no progress. Default: ${DEFAULT_RETRIES}.`,
    whole,
  ),
  httpTimeout: one('SECONDS', `How long a server may stay silent. Default: ${DEFAULT_TIMEOUT / 1000}.`, seconds),
} satisfies Flags

/** Takes the input flags out of a command's values. */
export function splitInput<All extends Values<typeof INPUT_FLAGS>>(
  bam: string,
  values: All,
): [InputNames, Omit<All, keyof typeof INPUT_FLAGS>] {
  const {
    index,
    threads = nodeRuntime.cores(),
    allowTruncated,
    httpHeader = [],
    httpRetries,
    httpTimeout,
    ...others
  } = values
  const http = {
    headers: Object.fromEntries(httpHeader),
    retries: httpRetries,
    timeout: httpTimeout && 1000 * httpTimeout,
  }
  return [{ bam, index, threads, allowTruncated, http }, others]
}
