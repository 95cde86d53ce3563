import { resolve } from 'node:path'
import { isFolder } from '../io/node/folders.ts'
import { absolute, commandLine, type FlagValues, MODELS_DIRECTORY_SINCE } from './arguments.ts'
import { namesNeedingFolders, parseModel } from './models.ts'
import type { AlignmentOptions, BarcodeOptions, BasecallerOptions, DuplexOptions, LaunchOptions } from './options.ts'
import { isAtLeast } from './version.ts'

export type Caller = 'basecaller' | 'duplex'
export type CallSettings = Omit<BasecallerOptions & DuplexOptions, 'data' | 'readIds' | 'resumeFrom'>

/** What differs from one start of dorado to the next. */
export interface Start {
  folder: string
  recursive?: boolean
  idList?: string
  batchSize?: number
  /** Where the models of `modelFolders` are, once they have been fetched. */
  models?: readonly string[]
}

/** Without this flag of minimap2, dorado hard-clips supplementary records, and takes MM and ML off them. */
export const SOFT_CLIPPING = '-Y'

export function alignmentFlags({
  reference,
  mm2Options = '',
  bedFile,
  args = [],
}: AlignmentOptions & LaunchOptions): FlagValues {
  // dorado refuses a flag that stands twice. Up to 0.7.3, it could be among the further arguments.
  const isGiven = [...mm2Options.split(/\s+/), ...args].includes(SOFT_CLIPPING)
  const options = reference === undefined || isGiven ? mm2Options : `${mm2Options} ${SOFT_CLIPPING}`
  return {
    '--mm2-opts': options.trim() || undefined,
    ...(bedFile && { '--bed-file': absolute(bedFile) }),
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

export const barcodeFlags = ({ kitName, sampleSheet, barcodeBothEnds }: BarcodeOptions): FlagValues => ({
  '--kit-name': kitName,
  '--sample-sheet': absolute(sampleSheet),
  '--barcode-both-ends': barcodeBothEnds,
})

/** The arguments of `basecaller` or `duplex`, and the folder to run them in. */
export function callLine(
  version: string,
  caller: Caller,
  settings: CallSettings,
  start: Start,
): { args: string[]; cwd: string | undefined } {
  const { model, device, modelsDirectory, trim } = settings
  const hasModelsFlag = isAtLeast(version, MODELS_DIRECTORY_SINCE)
  const [simplexFolder, ...modFolders] = start.models ?? modelFolders(version, settings, '.')
  const flags: FlagValues = {
    '--recursive': start.recursive,
    '--read-ids': start.idList,
    // The default is the same where there is an auto at all.
    '--device': device === 'auto' ? undefined : device,
    '--batchsize': start.batchSize || undefined,
    '--models-directory': hasModelsFlag && absolute(modelsDirectory),
    // The ledger applies it.
    '--min-qscore': undefined,
    '--reference': absolute(settings.reference),
    ...alignmentFlags(settings),
    ...(caller === 'duplex'
      ? { '--pairs': absolute(settings.pairs), '--threads': settings.threads }
      : {
          ...barcodeFlags(settings),
          '--max-reads': settings.maxReads,
          '--trim': trim,
          ...(trim && { '--no-trim': false }),
          '--emit-moves': settings.emitMoves,
          '--estimate-poly-a': settings.estimatePolyA,
          ...(settings.disableReadSplitting && { '--disable-read-splitting': true }),
        }),
    '--modified-bases-threshold': settings.modifiedBasesThreshold,
    ...(modFolders.length > 0 && { '--modified-bases-models': modFolders.join(',') }),
    '--modified-bases': settings.modifiedBases,
  }
  const modelArgument = simplexFolder ?? (parseModel(model).kind === 'folder' ? resolve(model) : model)
  const positionals = [modelArgument, resolve(start.folder)]
  return {
    args: commandLine(version, caller, positionals, flags, settings.args),
    cwd: hasModelsFlag ? settings.cwd : (modelsDirectory ?? settings.cwd),
  }
}
