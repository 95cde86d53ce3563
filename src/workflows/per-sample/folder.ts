import { renameSync, rmdirSync, rmSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { ignoringErrors, type WorkFolder } from '../../executors/work-folder.ts'
import { entriesUnder, makeFolder, removeTree } from '../../io/node/folders.ts'
import { safeName, statOf } from '../../io/node/output-files.ts'
import { loadJson, storeJson } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { PUBLISHED, RESULTS, SAMPLE_RESULT } from './records.ts'

type Published = ReturnType<typeof PUBLISHED>

/** One sample's folder of results. Only files that a workflow wrote are ever replaced or removed, never the user's. */
export class SampleFolder {
  readonly path: string
  private readonly work: WorkFolder
  /** The path of the record that lists the files in the folder. */
  private readonly record: string

  constructor(work: WorkFolder, outDir: string, name: string) {
    this.path = join(outDir, safeName(name))
    this.work = work
    this.record = work.pathOf('published', `${safeName(name)}.json`)
  }

  get published(): Published | undefined {
    return loadJson(this.record, PUBLISHED)
  }

  /** Whether at least one published file passes `wanted`, and all that do still have their recorded size. */
  hasIntact(wanted: (name: string) => boolean = () => true): boolean {
    const files = this.published?.files.filter(({ name }) => wanted(name)) ?? []
    return files.length > 0 && files.every(({ name, size }) => statOf(join(this.path, name))?.size === size)
  }

  /** Moves the files of a finished task into the folder. If the process is killed meanwhile, a second call completes it. */
  publish(task: string, inputs: readonly string[]): void {
    const taskResults = this.work.pathOf('done', task, RESULTS)
    const { files: newFiles, keeps: keptPrefix } = SAMPLE_RESULT(this.work.result(task).value, 'value')
    const oldFiles = this.published?.files ?? []
    const keptFiles = oldFiles.filter(({ name }) => keptPrefix !== undefined && name.startsWith(keptPrefix))
    const files = [...newFiles, ...keptFiles]
    const clash = newFiles.find(({ name }) => inputs.includes(resolve(this.path, name)))
    if (clash) {
      throw new ModstreamError('conflict', 'the output would overwrite an input', {
        file: join(this.path, clash.name),
        remedy: 'Choose another --out-dir.',
      })
    }
    const staleFiles = oldFiles.filter(old => !files.some(({ name }) => name === old.name))
    // Comparing the start of the path also protects the index of an input.
    const isInput = (name: string): boolean => inputs.some(input => resolve(this.path, name).startsWith(input))

    makeFolder(dirname(this.record))
    // A record without a task marks the folder as half replaced.
    storeJson(this.record, { files: [...files, ...staleFiles] })
    withFileErrors(this.path, () => {
      for (const { name } of staleFiles) {
        if (!isInput(name)) this.removeWithEmptyFolders(name)
      }
      this.moveIn(taskResults)
    })
    storeJson(this.record, { task, files })
    removeTree(taskResults)
  }

  private removeWithEmptyFolders(name: string): void {
    rmSync(join(this.path, name), { force: true })
    for (let folder = dirname(name); folder !== '.'; folder = dirname(folder)) {
      // Removing a folder fails if it still has files, which is as intended.
      ignoringErrors(() => withFileErrors(folder, () => rmdirSync(join(this.path, folder))))
    }
  }

  private moveIn(source: string): void {
    makeFolder(this.path)
    for (const { path, isFolder } of entriesUnder(source)) {
      const target = join(this.path, relative(source, path))
      if (isFolder) makeFolder(target)
      else renameSync(path, target)
    }
  }
}
