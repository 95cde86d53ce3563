import { resolve } from 'node:path'
import { badOption, quote } from '../../core/errors.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { isAtLeast } from './version.ts'

export type Subcommand = 'basecaller' | 'duplex' | 'demux' | 'aligner' | 'download'

/** By flag. `true` is a flag without a value; `undefined`, `false` and an empty list are left out. */
export type FlagValues = Record<string, string | number | boolean | readonly string[] | undefined>

/**
 * The first version with each flag that came after 0.7.0. A key that starts with a subcommand is for that one alone.
 */
const FLAG_SINCE: Record<string, string> = {
  'basecaller --bed-file': '0.8.0',
  'duplex --bed-file': '0.8.0',
  '--modified-bases-batchsize': '0.9.0',
  '--disable-read-splitting': '1.1.0',
  '--allow-sec-supp': '1.2.0',
  'basecaller --emit-summary': '1.3.0',
}

/** Flags that make one version crash, with the version that fixes it. */
const BROKEN_FLAGS = [{ flag: '--modified-bases-threshold', version: '2.0.0', fixedIn: '2.0.1' }]

/** One thread works and one writes. With fewer, `aligner` and `demux` may be left without a worker, and hang. */
const MIN_THREADS = 2

/** Before this, minimap2's options were flags of dorado's own, and models lay in the working folder. */
const MM2_OPTS_SINCE = '0.7.4'
export const MODELS_DIRECTORY_SINCE = '0.7.4'
const OLD_MM2_FLAGS: Record<string, string> = { '-x': '--mm2-preset', '-r': '--bandwidth' }

const SHORT_FLAGS: Record<string, string> = {
  '-x': '--device',
  '-b': '--batchsize',
  '-r': '--recursive',
  '-l': '--read-ids',
  '-n': '--max-reads',
  '-o': '--output-dir',
  '-t': '--threads',
  '-h': '--help',
}

/** With these, dorado's output would not be the BAM of the reads that are expected. */
const UNCHECKABLE_FLAGS = [
  '--output-dir',
  '--emit-fastq',
  '--emit-sam',
  '--emit-cram',
  '--read-ids',
  '--max-reads',
  '--resume-from',
  '--recursive',
  '--run-for',
  '--no-classify',
  '--help',
]

const flagOf = (word: string): string => SHORT_FLAGS[word] ?? word.split('=')[0]

/** Checks the user's further arguments. `managedFlags` are those that modstream has an option for, set or not. */
function checkPassThrough(args: readonly string[], managedFlags: readonly string[]): void {
  if (args.length > 0 && !args[0].startsWith('-')) {
    throw badOption(`the further arguments for dorado must start with a flag, not ${quote(args[0])}`)
  }
  for (const word of args) {
    const flag = flagOf(word)
    const isFlagAndValue = /^-\S*\s/.test(word) && !/^\S*=/.test(word)
    if (isFlagAndValue) {
      throw badOption(`${quote(word)} would reach dorado as one word`, `Write it as ${word.replace(/\s+/, '=')}.`)
    }
    if (UNCHECKABLE_FLAGS.includes(flag)) {
      throw badOption(`${word} cannot be passed on to dorado, since its output could then not be checked`)
    }
    if (managedFlags.includes(flag)) {
      throw badOption(`${word} cannot be passed on to dorado`, 'It has an option of its own.')
    }
  }
}

function wordsOf(flag: string, value: FlagValues[string], version: string): string[] {
  if (value === undefined || value === false) return []
  if (value === true) return [flag]
  if (typeof value === 'object') return value.length > 0 ? [flag, ...value] : []
  const text = `${value}`
  if (flag !== '--mm2-opts' && (text === '' || text.startsWith('-'))) {
    throw badOption(`dorado cannot take ${quote(text)} as its ${flag}`)
  }
  if (flag !== '--mm2-opts' || isAtLeast(version, MM2_OPTS_SINCE)) return [flag, text]
  // An old dorado takes minimap2's options as separate flags.
  return text
    .trim()
    .split(/\s+/)
    .map(word => OLD_MM2_FLAGS[word] ?? word)
}

/**
 * Builds the arguments for a version of dorado, and throws for a flag that it lacks. Positionals come first, since
 * `--modified-bases` takes every word up to the next flag. Flags are in long form, since `-o` has changed its meaning.
 */
export function commandLine(
  version: string,
  subcommand: Subcommand,
  positionals: readonly string[],
  flags: FlagValues,
  args: readonly string[] = [],
): string[] {
  checkPassThrough(args, Object.keys(flags))
  const words = [...Object.entries(flags).flatMap(([flag, value]) => wordsOf(flag, value, version)), ...args]
  for (const flag of words.map(flagOf)) {
    const since = FLAG_SINCE[`${subcommand} ${flag}`] ?? FLAG_SINCE[flag]
    if (since && !isAtLeast(version, since)) {
      throw badOption(`${flag} needs dorado ${since} or later, and this is ${version}`)
    }
    const broken = BROKEN_FLAGS.find(entry => entry.flag === flag && entry.version === version)
    if (broken) throw badOption(`dorado ${version} crashes on ${flag}`, `Use dorado ${broken.fixedIn} or later.`)
  }
  return [subcommand, ...positionals, ...words]
}

/** The `--threads` of `aligner` and `demux`. Without a number, or with 0, dorado takes one for each core. */
export function threadsForDorado(threads: number | undefined): number | undefined {
  const effectiveThreads = threads || nodeRuntime.cores()
  return effectiveThreads === 1 ? MIN_THREADS : threads
}

/** Makes a path absolute, because dorado may run in another folder, and takes a leading dash for a flag. */
export const absolutePath = (path: string | undefined): string | undefined => path && resolve(path)
