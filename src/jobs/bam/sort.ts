// Jobs and parts for whole BAM files. `runSort`, below, shows how they fit together: joined-bams.ts reads several
// files as one, sort-reads.ts sorts them, and write-bam.ts writes the result. index-bam.ts is `modstream index`.

import { sortedHeader } from '../../io/bam/merge-headers.ts'
import { temporaryFolderFor } from '../../io/node/output-files.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { JoinedBams } from './joined-bams.ts'
import { sortReads } from './sort-reads.ts'
import { writeBam } from './write-bam.ts'

export interface SortJob {
  inputs: InputNames
  output?: string
  level: number
  /** Bytes of records to hold before they are spilled to disk. */
  memory: number
  /** The folder for temporary files. By default the output's folder. */
  tmpDir?: string
}

export interface SortReport {
  files: number
  records: number
  spills: number
}

/** Sorts the job's BAM files by position into one, and returns the counts of files, records and spills to disk. */
export function runSort(job: SortJob, listener: JobListener): Promise<SortReport> {
  return runJob(job.inputs, listener, async (inputs, files) => {
    const { bams, threads } = inputs.names
    const sink = files.create(job.output, job.level)
    const joined = await JoinedBams.open(inputs, listener)
    const { sorted, records, spills } = await sortReads(joined.batches(), joined.header, {
      memory: job.memory,
      threads,
      makeFolder: () => files.scratchFolder(job.tmpDir ?? temporaryFolderFor(job.output)),
    })
    await writeBam(sink, sortedHeader(joined.header), sorted)
    return { files: bams.length, records, spills }
  })
}
