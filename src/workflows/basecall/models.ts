import { mkdtempSync, renameSync, symlinkSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { textValue } from '../../core/schema.ts'
import { mixedModelsError } from '../../dorado/basecaller/session.ts'
import { warnAll } from '../../dorado/checks.ts'
import type { Dorado } from '../../dorado/dorado.ts'
import { parseModel } from '../../dorado/models/names.ts'
import type { LaunchOptions } from '../../dorado/options.ts'
import { ignoringErrors, type WorkFolder } from '../../executors/work-folder.ts'
import type { Header } from '../../io/genome/header.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { loadJson, namesIn, storeJson } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { modelsOf } from '../../ops/reads/read-groups.ts'
import { MODELS_RECORD, type Settings } from './records.ts'

const FETCHED_HINT = 'models-fetched'

/**
 * Records the full model names of the first batch, and throws if a later batch used others. A short name such as `hac`
 * can mean other models under another dorado, or for other data.
 */
export function pinModels(work: WorkFolder, header: Header): void {
  const file = work.pathOf(MODELS_RECORD)
  const models = modelsOf(header)
  const isFirst = storeJson(file, models, { once: true })
  const pinned = isFirst ? models : (loadJson(file, textValue) ?? models)
  if (pinned !== models) {
    throw mixedModelsError(models, pinned, 'Use one version of dorado for a run, and one chemistry.')
  }
}

/** Records that the batches need not download the models. */
export function noteModelsFetched(work: WorkFolder): void {
  storeJson(work.pathOf('hints', FETCHED_HINT), true, { skipFlush: true })
}

/**
 * The run's models as `dorado download` takes them. Short names of modifications work only after a short model name.
 */
function namesToFetch({ model, modifiedBases }: Settings): string[] {
  const { kind, simplex, mods } = parseModel(model)
  const short = kind === 'short' ? simplex : /(fast|hac|sup)@v[\d.]+$/.exec(basename(simplex))?.[0]
  if (kind === 'short' || (short && modifiedBases.length > 0)) return [[short, ...mods, ...modifiedBases].join(',')]
  return kind === 'name' ? [simplex, ...mods] : []
}

/**
 * Downloads the run's models, once. dorado unpacks a model in place, and takes any folder of that name for complete.
 * So it downloads into a temporary folder, with links to the models that exist, and the new ones are then renamed.
 * That way neither two jobs nor a kill can leave half a model.
 */
export async function fetchModels(
  dorado: Dorado,
  work: WorkFolder,
  settings: Settings,
  data: string,
  { signal, onNotice }: LaunchOptions,
): Promise<void> {
  const modelsFolder = settings.modelsDirectory
  const names = namesToFetch(settings)
  if (names.length === 0 || statOf(work.pathOf('hints', FETCHED_HINT))) return
  // A folder that cannot be written to is someone else's store of models.
  const downloadFolder = ignoringErrors(() =>
    withFileErrors(modelsFolder, () => mkdtempSync(join(modelsFolder, '.download-'))),
  )
  if (downloadFolder === undefined) return
  try {
    // dorado would write through a link to an archive.
    for (const name of namesIn(modelsFolder).filter(name => isFolder(join(modelsFolder, name)))) {
      withFileErrors(downloadFolder, () => symlinkSync(join(modelsFolder, name), join(downloadFolder, name)))
    }
    for (const model of names) await dorado.download({ model, modelsDirectory: downloadFolder, data, signal })
    for (const name of namesIn(downloadFolder).filter(name => !statOf(join(modelsFolder, name)))) {
      ignoringErrors(() =>
        withFileErrors(downloadFolder, () => renameSync(join(downloadFolder, name), join(modelsFolder, name))),
      )
    }
    noteModelsFetched(work)
  } catch (error) {
    if (!(error instanceof ModstreamError) || signal?.aborted) throw error
    warnAll(
      [`The models could not be fetched beforehand (${error.problem}), so dorado looks for them itself.`],
      onNotice,
    )
  } finally {
    removeTree(downloadFolder)
  }
}
