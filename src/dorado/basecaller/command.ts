import { resolve } from 'node:path'
import { isFolder } from '../../io/node/folders.ts'
import { namesNeedingFolders, parseModel } from '../models/names.ts'
import type { AlignmentOptions, BarcodeOptions, BasecallerOptions, DuplexOptions, LaunchOptions } from '../options.ts'
import { absolutePath, commandLine, type FlagValues, MODELS_DIRECTORY_SINCE } from '../process/arguments.ts'
import { isAtLeast } from '../process/version.ts'

export type BasecallSubcommand = 'basecaller' | 'duplex'
/** The options that stay the same for a whole session. */
export type CallSettings = Omit<BasecallerOptions & DuplexOptions, 'data' | 'readIds' | 'resumeFrom'>

/** What differs from one dorado process of a session to the next. */
export interface ProcessInput {
  folder: string
  recursive?: boolean
  idList?: string
  batchSize?: number
  /** Where the models of `modelFolders` are, once they have been fetched. */
  models?: readonly string[]
}

/** Without this flag of minimap2, dorado hard-clips supplementary records, and takes MM and ML off them. */
export const SOFT_CLIPPING = '-Y'

/** dorado's flags for minimap2's options and the BED file. It adds soft clipping. */
export function alignmentFlags({
  reference,
  mm2Options = '',
  bedFile,
  args = [],
}: AlignmentOptions & LaunchOptions): FlagValues {
  // dorado refuses a flag that is given twice. Up to 0.7.3, -Y could be among the further arguments.
  const isGiven = [...mm2Options.split(/\s+/), ...args].includes(SOFT_CLIPPING)
  const options = reference === undefined || isGiven ? mm2Options : `${mm2Options} ${SOFT_CLIPPING}`
  return {
    '--mm2-opts': options.trim() || undefined,
    ...(bedFile && { '--bed-file': absolutePath(bedFile) }),
  }
}

/**
 * For a dorado that takes full model names for paths: where each model is, or else where it belongs. The simplex model
 * is first. `fallback` is the folder for models if the settings and the environment name none.
 */
export function modelFolders(version: string, settings: CallSettings, fallback: string): string[] {
  const { model, cwd = '.', modelsDirectory = process.env.DORADO_MODELS_DIRECTORY || fallback } = settings
  return namesNeedingFolders(version, model).map(name =>
    isFolder(resolve(cwd, name)) ? resolve(cwd, name) : resolve(modelsDirectory, name),
  )
}

/** dorado's flags for classifying barcodes. */
export const barcodeFlags = ({ kitName, sampleSheet, barcodeBothEnds }: BarcodeOptions): FlagValues => ({
  '--kit-name': kitName,
  '--sample-sheet': absolutePath(sampleSheet),
  '--barcode-both-ends': barcodeBothEnds,
})

function duplexFlags({ pairs, threads }: CallSettings): FlagValues {
  return { '--pairs': absolutePath(pairs), '--threads': threads }
}

function simplexFlags(settings: CallSettings): FlagValues {
  const { trim } = settings
  return {
    ...barcodeFlags(settings),
    '--max-reads': settings.maxReads,
    '--trim': trim,
    // A flag that is listed as false is not passed, and is refused among the further arguments.
    ...(trim && { '--no-trim': false }),
    '--emit-moves': settings.emitMoves,
    '--estimate-poly-a': settings.estimatePolyA,
    ...(settings.disableReadSplitting && { '--disable-read-splitting': true }),
  }
}

/** The arguments of `basecaller` or `duplex`, and the folder to run them in. */
export function basecallCommand(
  version: string,
  subcommand: BasecallSubcommand,
  settings: CallSettings,
  start: ProcessInput,
): { args: string[]; cwd: string | undefined } {
  const { model, device, modelsDirectory } = settings
  const hasModelsFlag = isAtLeast(version, MODELS_DIRECTORY_SINCE)
  const [simplexFolder, ...modFolders] = start.models ?? modelFolders(version, settings, '.')
  const flags: FlagValues = {
    '--recursive': start.recursive,
    '--read-ids': start.idList,
    // Not every version knows auto, and in those that do it is the default.
    '--device': device === 'auto' ? undefined : device,
    '--batchsize': start.batchSize || undefined,
    '--models-directory': hasModelsFlag && absolutePath(modelsDirectory),
    // The ReadTracker applies this filter. It is listed so that it is refused among the further arguments.
    '--min-qscore': undefined,
    '--reference': absolutePath(settings.reference),
    ...alignmentFlags(settings),
    ...(subcommand === 'duplex' ? duplexFlags(settings) : simplexFlags(settings)),
    '--modified-bases-threshold': settings.modifiedBasesThreshold,
    ...(modFolders.length > 0 && { '--modified-bases-models': modFolders.join(',') }),
    '--modified-bases': settings.modifiedBases,
  }
  const modelArgument = simplexFolder ?? (parseModel(model).kind === 'folder' ? resolve(model) : model)
  const positionals = [modelArgument, resolve(start.folder)]
  return {
    args: commandLine(version, subcommand, positionals, flags, settings.args),
    cwd: hasModelsFlag ? settings.cwd : (modelsDirectory ?? settings.cwd),
  }
}
