import { isKnownModification } from '../../dorado/models/names.ts'
import { statOf } from '../../io/node/output-files.ts'
import { DEFAULT_BATCH_FILES, DEFAULT_IDLE_TIMEOUT, DEFAULT_POLL_INTERVAL } from '../../workflows/basecall/options.ts'
import { type Flag, passThroughFlag, positiveInteger, seconds, text, toggle, valueFlag } from './flag.ts'

/** A word with a digit before a letter, such as 5mC. It has no dot, and does not start as a basecalling model does. */
const MODIFICATION_PATTERN = /^(?!fast|hac|sup|auto)\w*\d[A-Za-z]\w*$/

/** Whether a word continues the list after --modified-bases, and is not the model or the folder that may follow it. */
function isModificationName(word: string): boolean {
  if (isKnownModification(word)) return true
  // dorado may have modifications that are not known here, so any word of that form is taken, unless it names a file.
  return MODIFICATION_PATTERN.test(word) && !statOf(word)
}

const MODIFIED_BASES: Flag<string[]> = {
  help: 'The modification models, one for each base at most: 5mCG_5hmCG 6mA.',
  takes: ['MOD'],
  repeatable: true,
  alsoTakes: isModificationName,
  parse: (words, previous = []) => [...previous, ...words.flatMap(word => word.split(/[,\s]+/))],
}

/** The flags that `basecall` shares with the commands that can basecall first. */
export const BASECALL_FLAGS = {
  modifiedBases: MODIFIED_BASES,
  device: valueFlag(
    'DEVICE',
    'auto (the default), cpu, cuda:all, cuda:0,2 or metal. Each GPU does a batch of its own.',
    text,
    ['-x'],
  ),
  modelsDirectory: valueFlag(
    'DIR',
    'Where models are kept. Default: $DORADO_MODELS_DIRECTORY, or else inside --out-dir.',
    text,
  ),
  batchFiles: valueFlag('N', `pod5 files in a batch. Default: ${DEFAULT_BATCH_FILES}.`, positiveInteger),
}

/** The flags for processing a run while the sequencer is still writing it. */
export const WATCH_FLAGS = {
  watch: toggle("Take files as the sequencer finishes them, until MinKNOW's final summary appears."),
  idleTimeout: valueFlag(
    'SECONDS',
    `Also stop watching once nothing has changed for this long. Default: ${DEFAULT_IDLE_TIMEOUT}.`,
    seconds,
  ),
  pollInterval: valueFlag(
    'SECONDS',
    `The time between scans of the folder. Default: ${DEFAULT_POLL_INTERVAL}.`,
    seconds,
  ),
  sshArg: passThroughFlag('For a folder on another machine: an argument for ssh, such as -oIdentityFile=key.'),
}
