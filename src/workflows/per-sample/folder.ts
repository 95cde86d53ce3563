import { renameSync, rmdirSync, rmSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import { tolerating, type WorkFolder } from '../../executors/work-folder.ts'
import { entriesUnder, makeFolder, removeTree } from '../../io/node/folders.ts'
import { safeName, statOf } from '../../io/node/output-files.ts'
import { load, store } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { PUBLISHED, RESULTS, SAMPLE_RESULT } from './records.ts'

type Published = ReturnType<typeof PUBLISHED>

/** One sample's folder of results. Only the files that were put there are ever replaced or removed. */
export class SampleFolder {
  readonly path: string
  private readonly work: WorkFolder
  private readonly record: string

  constructor(work: WorkFolder, outDir: string, name: string) {
    this.path = join(outDir, safeName(name))
    this.work = work
    this.record = work.at('published', `${safeName(name)}.json`)
  }

  get published(): Published | undefined {
    return load(this.record, PUBLISHED)
  }

  /** Whether those of its files that pass the test are there as they were put, and there are some. */
  hasIntact(wanted: (name: string) => boolean = () => true): boolean {
    const files = this.published?.files.filter(({ name }) => wanted(name)) ?? []
    return files.length > 0 && files.every(({ name, size }) => statOf(join(this.path, name))?.size === size)
  }

  /** Moves a committed task's files in. After a kill half-way, calling it again finishes that. */
  publish(task: string, inputs: readonly string[]): void {
    const from = this.work.at('done', task, RESULTS)
    const { files: made, keeps } = SAMPLE_RESULT(this.work.result(task).value, 'value')
    const before = this.published?.files ?? []
    const files = [...made, ...before.filter(({ name }) => keeps !== undefined && name.startsWith(keeps))]
    const isInput = (name: string): boolean => inputs.some(input => resolve(this.path, name).startsWith(input))
    const clash = made.find(({ name }) => inputs.includes(resolve(this.path, name)))
    if (clash)
      throw new ModstreamError('conflict', 'the output would overwrite an input', {
        file: join(this.path, clash.name),
        remedy: 'Choose another --out-dir.',
      })
    const stale = before.filter(old => !files.some(({ name }) => name === old.name))
    makeFolder(dirname(this.record))
    store(this.record, { files: [...files, ...stale] })
    explaining(this.path, () => {
      for (const { name } of stale.filter(file => !isInput(file.name))) {
        rmSync(join(this.path, name), { force: true })
        for (let folder = dirname(name); folder !== '.'; folder = dirname(folder))
          tolerating(() => explaining(folder, () => rmdirSync(join(this.path, folder))))
      }
      makeFolder(this.path)
      for (const { path, isFolder } of entriesUnder(from)) {
        const target = join(this.path, relative(from, path))
        if (isFolder) makeFolder(target)
        else renameSync(path, target)
      }
    })
    store(this.record, { task, files })
    removeTree(from)
  }
}
