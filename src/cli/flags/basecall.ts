import { isKnownModification } from '../../dorado/models/names.ts'
import { statOf } from '../../io/node/output-files.ts'
import { DEFAULT_BATCH_FILES, DEFAULT_IDLE_TIMEOUT, DEFAULT_POLL_INTERVAL } from '../../workflows/basecall/options.ts'
import { type Flag, passThroughFlag, positiveInteger, seconds, text, toggle, valueFlag } from './flag.ts'

const modifiedBases: Flag<string[]> = {
  help: 'The modification models, one for each base at most: 5mCG_5hmCG 6mA.',
  takes: ['MOD'],
  repeatable: true,
  // A word such as 5mC continues the list, unless it names a file or a basecalling model, which starts with a speed
  // (fast, hac, sup) or has a dot.
  alsoTakes: word =>
    isKnownModification(word) || (/^(?!fast|hac|sup|auto)\w*\d[A-Za-z]\w*$/.test(word) && !statOf(word)),
  parse: (words, previous = []) => [...previous, ...words.flatMap(word => word.split(/[,\s]+/))],
}

/** The flags that `basecall` shares with the commands that can basecall first. */
export const BASECALL_FLAGS = {
  modifiedBases,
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
