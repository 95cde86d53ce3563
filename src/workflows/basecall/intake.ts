import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { counted } from '../../core/numbers.ts'
import { readPod5 } from '../../dorado/pod5.ts'
import type { SetAside, Task } from '../../executors/records.ts'
import type { WorkFolder } from '../../executors/work-folder.ts'
import { statOf } from '../../io/node/output-files.ts'
import type { Pod5Run, Pod5Summary } from '../../io/pod5/file.ts'
import { BATCH, BATCH_RESULT, type Batch, type Pod5Entry } from './records.ts'

export const keyOf = ({ identifier, reads, firstRead }: Pod5Summary): string => `${identifier} ${reads} ${firstRead}`

/** For a list that names the file already. */
export const reasonOf = ({ problem, remedy }: ModstreamError): string => `${problem}.${remedy ? ` ${remedy}` : ''}`

export const readsIn = (files: readonly Pod5Entry[]): number => files.reduce((sum, { reads }) => sum + reads, 0)

export const taskFor = (batch: Batch): Task => ({
  label: `${counted(batch.files.length, 'file')}, ${counted(readsIn(batch.files), 'read')}`,
  data: batch,
})

/** What becomes of the batches that earlier runs left undone. */
export interface Settlement {
  kept: Map<string, Batch>
  /** Those of them whose files have moved or gone. */
  amended: string[]
  /** None of their files is left. */
  dropped: string[]
}

/** Decides which pod5 files still need a batch. Files are told by their content, so a moved one is not called again. */
export class Intake {
  /** The distinct runs of the files that have been looked at. */
  readonly runs = new Map<string, Pod5Run>()
  readonly doneBefore: number
  private readonly undone = new Map<string, Batch | undefined>()
  private readonly planned = new Set<string>()
  /** By key, the files that done batches have only some reads of. */
  private readonly partial = new Map<string, { path: string; tasks: string[] }>()
  /** Files that were planned and are not where they were, until they turn up elsewhere. */
  private readonly lost = new Map<string, string>()
  /** The path that each key was first met under, in this run. */
  private readonly met = new Map<string, string>()
  private readonly stamps = new Map<string, string>()
  private readonly bad = new Map<string, string>()
  private readonly waiting: Pod5Entry[] = []
  private readonly onNotice: (notice: Notice) => void

  constructor(work: WorkFolder | undefined, onNotice: (notice: Notice) => void) {
    const done = new Set(work?.done())
    this.onNotice = onNotice
    this.doneBefore = done.size
    if (!work) return
    for (const task of done) {
      const { files, partial } = BATCH_RESULT(work.result(task).value, 'value')
      for (const { key } of files) this.planned.add(key)
      for (const { key, path } of partial) {
        this.partial.set(key, { path, tasks: [...(this.partial.get(key)?.tasks ?? []), task] })
      }
    }
    for (const task of work.tasks().filter(each => !done.has(each))) {
      const batch = plannedBatch(work, task)
      this.undone.set(task, batch)
      for (const { key } of batch?.files ?? []) this.planned.add(key)
    }
  }

  /** Call it once, after the first look. */
  settle(): Settlement {
    const settlement: Settlement = { kept: new Map(), amended: [], dropped: [] }
    for (const [task, batch] of this.undone) {
      const files = (batch?.files ?? []).flatMap(file => {
        const path =
          this.met.get(file.key) ?? (this.stamps.has(file.path) || !statOf(file.path) ? undefined : file.path)
        if (path !== undefined) return [{ ...file, path }]
        this.planned.delete(file.key)
        this.lost.set(file.key, file.path)
        return []
      })
      if (!batch || files.length === 0) settlement.dropped.push(task)
      else settlement.kept.set(task, { ...batch, files })
      if (files.length > 0 && JSON.stringify(files) !== JSON.stringify(batch?.files)) settlement.amended.push(task)
    }
    return settlement
  }

  /** Those that cannot be used as they are now. While watching, they may yet be finished. */
  get setAside(): SetAside[] {
    const gone = [...this.lost.values()].filter(path => !statOf(path))
    return [
      ...Array.from(this.bad, ([file, reason]) => ({ file, reason })),
      ...gone.map(file => ({ file, reason: 'an earlier run had planned it, but it is gone.' })),
      ...[...this.partial].flatMap(([key, { path }]) =>
        this.planned.has(key)
          ? []
          : [{ file: path, reason: 'only a part of its reads is in the results, and it is gone.' }],
      ),
    ]
  }

  /** Looks at the files that are new or have changed. */
  async look(paths: readonly string[], signal: AbortSignal | undefined): Promise<void> {
    const present = new Set(paths)
    for (const path of this.bad.keys()) if (!present.has(path)) this.bad.delete(path)
    const copies: string[] = []
    for (const path of paths) {
      signal?.throwIfAborted()
      const { size = 0, mtimeMs } = statOf(path) ?? {}
      if (this.stamps.get(path) === `${size} ${mtimeMs}` && !this.bad.has(path)) continue
      this.stamps.set(path, `${size} ${mtimeMs}`)
      try {
        const original = this.take(path, size, await readPod5(path))
        if (original !== path) copies.push(`${path} is a copy of ${original}`)
        this.bad.delete(path)
      } catch (error) {
        if (!(error instanceof ModstreamError)) throw error
        this.bad.set(path, reasonOf(error))
      }
    }
    if (copies.length > 0) {
      this.onNotice({
        level: 'warning',
        message: `${copies[0]}${copies.length > 1 ? `, and there are ${copies.length - 1} more copies` : ''}. Copies are passed over.`,
      })
    }
  }

  /** Full batches, and with `all`, the rest as well. */
  batches(size: number, all: boolean): Batch[] {
    const taken = this.waiting.splice(0, all ? Infinity : this.waiting.length - (this.waiting.length % size))
    return Array.from({ length: Math.ceil(taken.length / size) }, (_, i) => {
      const files = taken.slice(i * size, (i + 1) * size)
      return { files, continues: [...new Set(files.flatMap(({ key }) => this.partial.get(key)?.tasks ?? []))] }
    })
  }

  /** Returns the path under which this content was first met. */
  private take(path: string, size: number, summary: Pod5Summary): string {
    const key = keyOf(summary)
    for (const run of summary.runs) this.runs.set(JSON.stringify(run), run)
    if (!this.planned.has(key)) this.waiting.push({ path, size, reads: summary.reads, key })
    if (!this.met.has(key)) this.met.set(key, path)
    this.planned.add(key)
    this.lost.delete(key)
    return this.met.get(key) as string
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
