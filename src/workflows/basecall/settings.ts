import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { textValue } from '../../core/schema.ts'
import { type CallSettings, SOFT_CLIPPING } from '../../dorado/basecaller/command.ts'
import { parseModel } from '../../dorado/models/names.ts'
import { absolutePath } from '../../dorado/process/arguments.ts'
import type { SampleSheet } from '../../dorado/sample-sheet/read.ts'
import { openWorkFolderOf, type WorkFolder } from '../../executors/work-folder.ts'
import { loadJson } from '../../io/node/stored.ts'
import { systemError } from '../../io/node/system-error.ts'
import type { RunCallOptions } from './options.ts'
import { MODELS_RECORD, READ_SETTINGS, SETTINGS, type Settings } from './records.ts'

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256')
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk)
  } catch (error) {
    throw systemError(error, path)
  }
  return hash.digest('hex')
}

/** The settings to store for a run. Every path is made absolute, since other machines will read them. */
export async function settingsOf(
  options: RunCallOptions,
  sheet: SampleSheet | undefined,
  workPath: string,
): Promise<Settings> {
  const { model, reference } = options
  const readSettings = Object.fromEntries(
    Object.keys(READ_SETTINGS).map(key => [key, options[key as keyof RunCallOptions] || undefined]),
  )
  return SETTINGS(
    {
      ...readSettings,
      model: parseModel(model).kind === 'folder' ? resolve(model) : model,
      modifiedBases: options.modifiedBases ?? [],
      modifiedBasesThreshold: options.modifiedBasesThreshold,
      args: options.args ?? [],
      sampleSheet: sheet?.text,
      referenceHash: reference && (await hashOf(reference)),
      reference: absolutePath(reference),
      // Without a models folder, dorado would fetch the models again for each batch.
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

/** Turns stored settings into the basecaller's options. `sheetPath` is where the sheet's text has been written. */
export function callSettingsOf(
  { referenceHash: _, sampleSheet, ...settings }: Settings,
  sheetPath: string | undefined,
): CallSettings {
  return { ...settings, sampleSheet: sampleSheet && sheetPath }
}

/** What messages call the settings whose keys would not read well. */
const SETTING_NAMES: Partial<Record<string, string>> = {
  referenceHash: 'reference',
  args: 'further arguments',
  mm2Options: 'minimap2 options',
}

/** The settings in a form that does not depend on how they were spelled. */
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

const settingText = (value: unknown): string => [value ?? []].flat().join(' ') || 'none'

/** Says what a setting was before, to follow the words "called with". */
function describeChange(key: string, before: unknown, now: unknown): string {
  const name = SETTING_NAMES[key] ?? key.replace(/[A-Z]/g, letter => ` ${letter.toLowerCase()}`)
  const isTooLongToShow = key === 'sampleSheet' || key === 'referenceHash'
  if (!isTooLongToShow) return `${name} ${settingText(before)}, not ${settingText(now)}`
  if (before === undefined) return `no ${name}`
  return now === undefined ? `a ${name}` : `another ${name}`
}

/**
 * The earlier run in this folder, unless there is none or a new start would lose nothing. Throws if it has reads that
 * were called with other settings.
 */
export function runToResume(workPath: string, outDir: string, settings: Settings): WorkFolder | undefined {
  const details = { file: outDir, remedy: 'Use the same settings, or another --out-dir.' }
  const work = openWorkFolderOf('basecall', workPath, details)
  if (!work) return undefined
  const before = comparable(SETTINGS(work.run.settings, 'settings'))
  const now = comparable(settings)
  const changes = Object.keys(READ_SETTINGS)
    .filter(key => settingText(before[key]) !== settingText(now[key]))
    .map(key => describeChange(key, before[key], now[key]))
  if (changes.length === 0) return work
  // A first try with a mistyped option has left nothing to keep.
  if (work.done().length === 0 && loadJson(work.pathOf(MODELS_RECORD), textValue) === undefined) return undefined
  const problem = `the reads here were called with ${changes.join('; and ')}, and are not mixed with others`
  throw new ModstreamError('conflict', problem, details)
}
