import { badOption, ModstreamError, quote } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { checkArrays, checkWholeNumbers } from '../core/schema.ts'
import { statOf } from '../io/node/output-files.ts'
import type { Pod5Run } from '../io/pod5/file.ts'
import { checkProbability } from '../modbam/thresholds.ts'
import { checkKit } from '../ops/reads/barcodes.ts'
import { checkChemistry, checkModel, parseModel } from './models/names.ts'
import type { BarcodeOptions, BasecallerOptions } from './options.ts'
import { checkDevice } from './process/devices.ts'
import { checkExperimentOfRuns } from './sample-sheet/copy.ts'
import { kitMismatches, sheetMismatches } from './sample-sheet/mismatches.ts'
import type { SampleSheet } from './sample-sheet/read.ts'

// What is checked before dorado starts. Each check throws for what is sure to fail, and returns warnings for what may.

/** The values of dorado's --trim. */
export const TRIMS = ['all', 'adapters', 'none'] as const
/** In seconds. A timer cannot wait much longer. */
const MAX_STALL_TIMEOUT = 2_000_000

/** Reports each message as a warning. */
export function warnAll(messages: readonly string[], onNotice: ((notice: Notice) => void) | undefined): void {
  for (const message of messages) onNotice?.({ level: 'warning', message })
}

/** Throws if a path is given and is not a file. */
export function requireFile(path: string | undefined): void {
  if (path === undefined || statOf(path)?.isFile()) return
  throw new ModstreamError('not-found', 'no such file', { file: path, remedy: 'Check the path.' })
}

/** Checks the barcode options, and returns warnings. */
export function checkBarcoding({ kitName, sampleSheet, barcodeBothEnds }: BarcodeOptions): string[] {
  if (kitName === undefined && (sampleSheet !== undefined || barcodeBothEnds)) {
    throw badOption(
      `without a kit, dorado ignores ${sampleSheet === undefined ? '--barcode-both-ends' : 'the sample sheet'}`,
      'Give --kit-name.',
    )
  }
  return checkKit(kitName)
}

/** Checks the basecalling options that need no files, and returns warnings. */
export function checkCalling(options: Omit<BasecallerOptions, 'data' | 'onProgress'>): string[] {
  const {
    model,
    modifiedBases,
    modifiedBasesThreshold: threshold,
    minQscore,
    batchSize,
    maxReads,
    trim,
    stallTimeout,
  } = options
  if (typeof model !== 'string') throw badOption('no model was given')
  checkArrays({ modifiedBases, args: options.args, readIds: options.readIds })
  checkWholeNumbers({ minQscore, batchSize })
  checkWholeNumbers({ maxReads }, 1)
  if (threshold !== undefined) checkProbability(threshold, 'the threshold of modified bases')
  if (stallTimeout !== undefined && !(stallTimeout > 0 && stallTimeout <= MAX_STALL_TIMEOUT)) {
    throw badOption(`the stall timeout must be above 0 and at most ${MAX_STALL_TIMEOUT} seconds`)
  }
  if (trim !== undefined && !TRIMS.includes(trim)) {
    throw badOption(`trim must be one of ${TRIMS.join(', ')}; not ${quote(`${trim}`)}`)
  }
  checkDevice(options.device)
  return [...checkModel(parseModel(model), modifiedBases), ...checkBarcoding(options)]
}

/** Compares the model and the sample sheet with the runs in the pod5 files, and returns warnings. */
export function checkAgainstData(
  { model, modifiedBases = [], kitName }: Pick<BasecallerOptions, 'model' | 'modifiedBases' | 'kitName'>,
  sheet: SampleSheet | undefined,
  runs: readonly Pod5Run[],
): string[] {
  if (sheet) checkExperimentOfRuns(sheet.columns, runs)
  return [
    ...checkChemistry(parseModel(model), modifiedBases, runs),
    ...(sheet ? [...sheetMismatches(sheet, runs), ...kitMismatches(sheet, kitName)] : []),
  ]
}
