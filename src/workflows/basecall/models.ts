import { mkdtempSync, renameSync, symlinkSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { words } from '../../core/schema.ts'
import { mixedModels } from '../../dorado/calling.ts'
import { warnAll } from '../../dorado/checks.ts'
import type { Dorado } from '../../dorado/dorado.ts'
import { parseModel } from '../../dorado/models.ts'
import type { LaunchOptions } from '../../dorado/options.ts'
import { tolerating, type WorkFolder } from '../../executors/work-folder.ts'
import type { Header } from '../../io/genome/header.ts'
import { isFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { load, namesIn, store } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { modelsOf } from '../../ops/reads/read-groups.ts'
import { MODELS_RECORD, type Settings } from './records.ts'

const FETCHED = 'models-fetched'

/** A short name such as `hac` means other models under another dorado, or for other data. */
export function pinModels(work: WorkFolder, header: Header): void {
  const file = work.at(MODELS_RECORD)
  const models = modelsOf(header)
  const pinned = store(file, models, { once: true }) ? models : (load(file, words) ?? models)
  if (pinned !== models) throw mixedModels(models, pinned, 'Use one version of dorado for a run, and one chemistry.')
}

export const noteModelsFetched = (work: WorkFolder): void =>
  void store(work.at('hints', FETCHED), true, { fleeting: true })

/** As `dorado download` takes them. Only a short name can stand with short names of modifications. */
function namesToFetch({ model, modifiedBases }: Settings): string[] {
  const { kind, simplex, mods } = parseModel(model)
  const short = kind === 'short' ? simplex : /(fast|hac|sup)@v[\d.]+$/.exec(basename(simplex))?.[0]
  if (kind === 'short' || (short && modifiedBases.length > 0)) return [[short, ...mods, ...modifiedBases].join(',')]
  return kind === 'name' ? [simplex, ...mods] : []
}

/**
 * dorado unpacks a model in place, and takes any folder of its name for whole. So that neither two jobs nor a kill can
 * leave half of one, it downloads into a folder of its own, where links show it what is there already.
 */
export async function fetchModels(
  dorado: Dorado,
  work: WorkFolder,
  settings: Settings,
  data: string,
  { signal, onNotice }: LaunchOptions,
): Promise<void> {
  const shared = settings.modelsDirectory
  const names = namesToFetch(settings)
  if (names.length === 0 || statOf(work.at('hints', FETCHED))) return
  // A folder that cannot be written to is someone else's store of models.
  const own = tolerating(() => explaining(shared, () => mkdtempSync(join(shared, '.download-'))))
  if (own === undefined) return
  try {
    // dorado would write through a link to an archive.
    for (const name of namesIn(shared).filter(each => isFolder(join(shared, each)))) {
      explaining(own, () => symlinkSync(join(shared, name), join(own, name)))
    }
    for (const model of names) await dorado.download({ model, modelsDirectory: own, data, signal })
    for (const name of namesIn(own).filter(each => !statOf(join(shared, each)))) {
      tolerating(() => explaining(own, () => renameSync(join(own, name), join(shared, name))))
    }
    noteModelsFetched(work)
  } catch (error) {
    if (!(error instanceof ModstreamError) || signal?.aborted) throw error
    warnAll(
      [`The models could not be fetched beforehand (${error.problem}), so dorado looks for them itself.`],
      onNotice,
    )
  } finally {
    removeTree(own)
  }
}
