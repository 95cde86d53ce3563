import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { words } from '../../core/schema.ts'
import { absolute } from '../../dorado/arguments.ts'
import { type CallSettings, SOFT_CLIPPING } from '../../dorado/call-line.ts'
import { parseModel } from '../../dorado/models.ts'
import type { SampleSheet } from '../../dorado/sample-sheet.ts'
import { WorkFolder } from '../../executors/work-folder.ts'
import { load } from '../../io/node/stored.ts'
import { systemError } from '../../io/node/system-error.ts'
import type { RunCallOptions } from './options.ts'
import { MODELS_RECORD, SETTINGS, type Settings, SHAPING } from './records.ts'

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256')
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk)
  } catch (error) {
    throw systemError(error, path)
  }
  return hash.digest('hex')
}

/** With every path in full, since other machines will read them. */
export async function settingsOf(
  options: RunCallOptions,
  sheet: SampleSheet | undefined,
  workPath: string,
): Promise<Settings> {
  const { model, reference } = options
  const given = Object.fromEntries(
    Object.keys(SHAPING).map(key => [key, options[key as keyof RunCallOptions] || undefined]),
  )
  return SETTINGS(
    {
      ...given,
      model: parseModel(model).kind === 'folder' ? resolve(model) : model,
      modifiedBases: options.modifiedBases ?? [],
      modifiedBasesThreshold: options.modifiedBasesThreshold,
      args: options.args ?? [],
      sampleSheet: sheet?.text,
      referenceHash: reference && (await hashOf(reference)),
      reference: absolute(reference),
      // Without one, dorado would fetch the models again for each batch.
      modelsDirectory: resolve(
        options.modelsDirectory ?? (process.env.DORADO_MODELS_DIRECTORY || `${workPath}/models`),
      ),
      batchSize: options.batchSize,
      stallTimeout: options.stallTimeout,
      cwd: process.cwd(),
    },
    '',
  )
}

/** `sheetPath` is where the sheet's text has been written. */
export function callSettingsOf(
  { referenceHash: _, sampleSheet, ...rest }: Settings,
  sheetPath: string | undefined,
): CallSettings {
  return { ...rest, sampleSheet: sampleSheet && sheetPath }
}

const NAMES: Partial<Record<string, string>> = {
  referenceHash: 'reference',
  args: 'further arguments',
  mm2Options: 'minimap2 options',
}

/** In a form that does not depend on how they were spelled. */
function comparable(settings: Settings): Record<string, unknown> {
  const { simplex, mods } = parseModel(settings.model)
  return {
    ...settings,
    model: simplex.replace(/.*[/\\]/, '').replace(/@latest$/, ''),
    modifiedBases: [...mods, ...settings.modifiedBases].sort(),
    trim: settings.trim ?? 'all',
    mm2Options: settings.mm2Options?.split(/\s+/).filter(word => word !== '' && word !== SOFT_CLIPPING),
  }
}

/** The run that this one carries on, if dorado has given it any read. Throws if the two would not go together. */
export function earlierRun(workPath: string, outDir: string, settings: Settings): WorkFolder | undefined {
  const work = WorkFolder.open(workPath)
  if (!work) return undefined
  const refuse = (problem: string): Error =>
    new ModstreamError('conflict', problem, { file: outDir, remedy: 'Use the same settings, or another --out-dir.' })
  if (work.run.kind !== 'basecall') throw refuse(`this folder holds the record of a ${work.run.kind}`)
  const before = comparable(SETTINGS(work.run.settings, 'settings'))
  const now = comparable(settings)
  const shown = (value: unknown): string => [value ?? []].flat().join(' ') || 'none'
  const changes = Object.keys(SHAPING).flatMap(key => {
    if (shown(before[key]) === shown(now[key])) return []
    const name = NAMES[key] ?? key.replace(/[A-Z]/g, letter => ` ${letter.toLowerCase()}`)
    const isLong = key === 'sampleSheet' || key === 'referenceHash'
    return isLong
      ? [`${before[key] === undefined ? 'no' : now[key] === undefined ? 'a' : 'another'} ${name}`]
      : [`${name} ${shown(before[key])}, not ${shown(now[key])}`]
  })
  if (changes.length === 0) return work
  // A first try with a mistyped option has left nothing to keep.
  if (work.done().length === 0 && load(work.at(MODELS_RECORD), words) === undefined) return undefined
  throw refuse(`the reads here were called with ${changes.join('; and ')}, and are not mixed with others`)
}
