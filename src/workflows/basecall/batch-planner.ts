import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { readPod5 } from '../../dorado/pod5.ts'
import type { SetAside, Task } from '../../executors/records.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { statOf } from '../../io/node/output-files.ts'
import { fileStamp } from '../../io/node/stamp.ts'
import type { Pod5Run, Pod5Summary } from '../../io/pod5/file.ts'
import { BATCH, BATCH_RESULT, type Batch, type Pod5Entry } from './records.ts'

/** Identifies a pod5 file by its content, wherever it is. */
export const contentKeyOf = ({ identifier, reads, firstRead }: Pod5Summary): string =>
  `${identifier} ${reads} ${firstRead}`

/** An error's text without its file name, for a list that names the file already. */
export const reasonOf = ({ problem, remedy }: ModstreamError): string => `${problem}.${remedy ? ` ${remedy}` : ''}`

/** The total number of reads in these files. */
export const readsIn = (files: readonly Pod5Entry[]): number => files.reduce((sum, { reads }) => sum + reads, 0)

/** The task that basecalls a batch. */
export const taskFor = (batch: Batch): Task => ({
  label: `${countWithNoun(batch.files.length, 'file')}, ${countWithNoun(readsIn(batch.files), 'read')}`,
  data: batch,
})

/** What becomes of the batches that earlier runs left undone. */
export interface UnfinishedBatches {
  kept: Map<string, Batch>
  /** The kept batches in which some files have moved or gone. */
  amended: string[]
  /** The batches that have no file left. */
  dropped: string[]
}

/**
 * Decides which pod5 files still need a batch. Files are recognised by their content, so a moved one is not basecalled
 * again.
 */
export class BatchPlanner {
  /** The distinct sequencing runs in the files so far. */
  readonly runs = new Map<string, Pod5Run>()
  readonly batchesDoneBefore: number
  private readonly unfinishedBatches = new Map<string, Batch | undefined>()
  private readonly plannedKeys = new Set<string>()
  /** By key, the files that done batches have only some reads of. */
  private readonly partial = new Map<string, { path: string; tasks: string[] }>()
  /** By content key: the old paths of planned files that have not been found again. */
  private readonly missingFiles = new Map<string, string>()
  /** By content key: the path where this run first found the file. */
  private readonly firstPaths = new Map<string, string>()
  /** By path: the file's size and time when it was last read. */
  private readonly stamps = new Map<string, string>()
  /** By path: why the file cannot be read. */
  private readonly unreadable = new Map<string, string>()
  private readonly unbatched: Pod5Entry[] = []
  private readonly onNotice: (notice: Notice) => void

  constructor(work: WorkFolder | undefined, onNotice: (notice: Notice) => void) {
    const done = new Set(work?.done())
    this.onNotice = onNotice
    this.batchesDoneBefore = done.size
    if (!work) return
    for (const task of done) {
      const { files, partial } = BATCH_RESULT(work.result(task).value, 'value')
      for (const { key } of files) this.plannedKeys.add(key)
      for (const { key, path } of partial) {
        this.partial.set(key, { path, tasks: [...(this.partial.get(key)?.tasks ?? []), task] })
      }
    }
    for (const task of work.tasks().filter(name => !done.has(name))) {
      const batch = plannedBatch(work, task)
      this.unfinishedBatches.set(task, batch)
      for (const { key } of batch?.files ?? []) this.plannedKeys.add(key)
    }
  }

  /**
   * Matches the unfinished batches of earlier runs to the files that exist now. Call it once, after the first scan.
   */
  reviewUnfinished(): UnfinishedBatches {
    const unfinished: UnfinishedBatches = { kept: new Map(), amended: [], dropped: [] }
    for (const [task, batch] of this.unfinishedBatches) {
      const files = (batch?.files ?? []).flatMap(file => {
        const path = this.currentPathOf(file)
        if (path !== undefined) return [{ ...file, path }]
        this.plannedKeys.delete(file.key)
        this.missingFiles.set(file.key, file.path)
        return []
      })
      if (!batch || files.length === 0) unfinished.dropped.push(task)
      else unfinished.kept.set(task, { ...batch, files })
      if (files.length > 0 && JSON.stringify(files) !== JSON.stringify(batch?.files)) unfinished.amended.push(task)
    }
    return unfinished
  }

  /** The files that cannot be used as they are now. While watching, they may still be finished. */
  get setAside(): SetAside[] {
    const gone = [...this.missingFiles.values()].filter(path => !statOf(path))
    return [
      ...Array.from(this.unreadable, ([file, reason]) => ({ file, reason })),
      ...gone.map(file => ({ file, reason: 'an earlier run had planned it, but it is gone.' })),
      ...[...this.partial].flatMap(([key, { path }]) =>
        this.plannedKeys.has(key)
          ? []
          : [{ file: path, reason: 'only a part of its reads is in the results, and it is gone.' }],
      ),
    ]
  }

  /** Takes the files of a scan, and reads those that are new or have changed. */
  async addFiles(paths: readonly string[], signal: AbortSignal | undefined): Promise<void> {
    const present = new Set(paths)
    for (const path of this.unreadable.keys()) if (!present.has(path)) this.unreadable.delete(path)
    const copies: string[] = []
    for (const path of paths) {
      signal?.throwIfAborted()
      const stamp = fileStamp(path)
      if (this.stamps.get(path) === stamp && !this.unreadable.has(path)) continue
      this.stamps.set(path, stamp)
      const size = statOf(path)?.size ?? 0
      try {
        const original = this.addFile(path, size, await readPod5(path))
        if (original !== path) copies.push(`${path} is a copy of ${original}`)
        this.unreadable.delete(path)
      } catch (error) {
        if (!(error instanceof ModstreamError)) throw error
        this.unreadable.set(path, reasonOf(error))
      }
    }
    if (copies.length === 0) return
    const more = copies.length > 1 ? `, and there are ${copies.length - 1} more copies` : ''
    this.onNotice({ level: 'warning', message: `${copies[0]}${more}. Copies are skipped.` })
  }

  /**
   * Groups the new files into batches of `size`. Files that do not fill a batch wait, unless `includePartial` is set.
   */
  batches(size: number, includePartial: boolean): Batch[] {
    const remainder = includePartial ? 0 : this.unbatched.length % size
    const taken = this.unbatched.splice(0, this.unbatched.length - remainder)
    return Array.from({ length: Math.ceil(taken.length / size) }, (_, i) => {
      const files = taken.slice(i * size, (i + 1) * size)
      return { files, continues: [...new Set(files.flatMap(({ key }) => this.partial.get(key)?.tasks ?? []))] }
    })
  }

  /** Where a planned file is now, or undefined if it is gone. */
  private currentPathOf({ key, path }: Pod5Entry): string | undefined {
    const foundAt = this.firstPaths.get(key)
    if (foundAt !== undefined) return foundAt
    // A path that was scanned without giving this key holds other content now.
    const isReplaced = this.stamps.has(path)
    return isReplaced || !statOf(path) ? undefined : path
  }

  /** Returns the path where this content was first found. */
  private addFile(path: string, size: number, summary: Pod5Summary): string {
    const key = contentKeyOf(summary)
    for (const run of summary.runs) this.runs.set(JSON.stringify(run), run)
    if (!this.plannedKeys.has(key)) this.unbatched.push({ path, size, reads: summary.reads, key })
    if (!this.firstPaths.has(key)) this.firstPaths.set(key, path)
    this.plannedKeys.add(key)
    this.missingFiles.delete(key)
    return this.firstPaths.get(key) as string
  }
}

/** Undefined if a power cut has damaged the plan, which is then made again. */
function plannedBatch(work: WorkFolder, task: string): Batch | undefined {
  try {
    return BATCH(work.task(task)?.data, 'data')
  } catch (error) {
    if (error instanceof ModstreamError && error.code !== 'io') return undefined
    throw error
  }
}
