import { resolve } from 'node:path'
import { absolute, commandLine, type FlagValues, MODELS_DIRECTORY_SINCE } from './arguments.ts'
import { parseModel } from './models.ts'
import type { AlignmentOptions, BarcodeOptions, BasecallerOptions, DuplexOptions } from './options.ts'
import { isAtLeast } from './version.ts'

export type Caller = 'basecaller' | 'duplex'
export type CallSettings = Omit<BasecallerOptions & DuplexOptions, 'data' | 'readIds' | 'resumeFrom'>

/** What differs from one start of dorado to the next. */
export interface Start {
  folder: string
  recursive?: boolean
  idList?: string
  batchSize?: number
}

export const alignmentFlags = ({ mm2Options, bedFile }: AlignmentOptions): FlagValues => ({
  '--mm2-opts': mm2Options,
  ...(bedFile && { '--bed-file': absolute(bedFile) }),
})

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
    '--modified-bases': settings.modifiedBases,
  }
  const positionals = [parseModel(model).kind === 'folder' ? resolve(model) : model, resolve(start.folder)]
  return {
    args: commandLine(version, caller, positionals, flags, settings.args),
    cwd: hasModelsFlag ? settings.cwd : (modelsDirectory ?? settings.cwd),
  }
}
