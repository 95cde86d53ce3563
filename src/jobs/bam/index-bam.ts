import { badOption, hasCode, withRemedy } from '../../core/errors.ts'
import { INDEX_NAMES } from '../../io/bam/indexed.ts'
import { compressionOf } from '../../io/compression.ts'
import { buildIndex, needsCsi } from '../../io/index/build.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { isCompressed, OutputFiles, statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { holdsBed } from '../../io/recognise-bed.ts'
import { closingAfter } from '../../io/source/open.ts'
import { contentHead } from '../../io/text/encoding.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'

export interface IndexJob {
  inputs: InputNames
  /** Write a CSI instead of a BAI. By default that is done only if the output ends in .csi, or a BAI cannot hold the positions. */
  csi?: boolean
  /** The path of the index. By default it is beside the BAM file. */
  output?: string
}

export interface IndexReport {
  path: string
  records: number
}

/** samtools prefers a CSI to a BAI, and returns the wrong records if that CSI is out of date. */
function warnOfOlderIndexes(bam: string, listener: JobListener): void {
  const changed = statOf(bam)?.mtimeMs ?? 0
  for (const path of INDEX_NAMES.map(rename => rename(bam))) {
    if ((statOf(path)?.mtimeMs ?? Infinity) >= changed) continue
    listener.onNotice({
      level: 'warning',
      message: `${path} is older than ${bam}, and other tools may use it instead of the new index. Delete it.`,
    })
  }
}

/** Writes the index of one sorted BAM or bgzipped BED file, and returns its path and the number of records. */
export async function runIndex(job: IndexJob, listener: JobListener): Promise<IndexReport> {
  try {
    const report = await writeIndexThatFits(job, listener)
    if (job.output === undefined && !isCompressed(job.inputs.bams[0])) warnOfOlderIndexes(job.inputs.bams[0], listener)
    return report
  } catch (error) {
    if (!hasCode(error, 'truncated') || isCompressed(job.inputs.bams[0])) throw error
    throw withRemedy(error, 'Copy or make it again, or save what is whole with modstream view --allow-truncated.')
  }
}

/** A read may lie too far past its contig's end for a BAI, which the header does not show. The file is then read again for a CSI. */
async function writeIndexThatFits(job: IndexJob, listener: JobListener): Promise<IndexReport> {
  try {
    return await writeIndex(job, listener)
  } catch (error) {
    if (!hasCode(error, 'out-of-range') || job.output !== undefined || isCompressed(job.inputs.bams[0])) throw error
    const message = `${error.file}, ${error.place}: ${error.problem}, so the index is a CSI.`
    listener.onNotice({ level: 'warning', message })
    return writeIndex({ ...job, csi: true }, listener)
  }
}

const isPipeOrUrl = (name: string): boolean =>
  name === '-' || /^\w+:\/\//.test(name) || statOf(name)?.isFile() === false

/** Whether a file is meant as BED. Any other file gets the errors of a BAM, which say what it is instead. */
async function isMeantAsBed(inputs: Inputs, name: string): Promise<boolean> {
  const source = await inputs.source(name, true)
  if (/\.bam$/i.test(source.name) || (await inputs.holdsReads(name))) return false
  if (compressionOf(await source.peek()) === 'bgzf') return true
  return holdsBed(await contentHead(source, nodeRuntime))
}

async function writeIndex(job: IndexJob, listener: JobListener): Promise<IndexReport> {
  const { bams, threads } = job.inputs
  const [name] = bams
  if (job.output === undefined && isPipeOrUrl(name)) {
    throw badOption(
      'an index can be put beside a BAM or a BED file only if that is a local file',
      'Name the index with -o.',
    )
  }
  const inputs = await Inputs.open(job.inputs, listener)
  return closingAfter(inputs, async () => {
    if (await isMeantAsBed(inputs, name)) {
      const { writeBedIndex } = await import('../tabix/index-bed.ts')
      return writeBedIndex(await inputs.source(name), { name, output: job.output, csi: job.csi, threads }, listener)
    }
    const bam = await inputs.bam(name, true)
    if (/\.tbi$/i.test(job.output ?? '')) {
      throw badOption(
        `${job.output} is a name for the index of a BED file, but ${bam.name} is a BAM`,
        'End it in .bai.',
      )
    }
    const csi = job.csi || /\.csi$/i.test(job.output ?? '') || needsCsi(bam.header.contigs)
    if (csi && /\.bai$/i.test(job.output ?? '')) {
      const cause = job.csi ? '--csi asks for a CSI' : `${bam.name} has a contig that only a CSI can hold`
      throw badOption(`${job.output} is a name for a BAI, but ${cause}`, 'End the name in .csi.')
    }
    const path = job.output ?? `${name}.${csi ? 'csi' : 'bai'}`
    // Only the BAM is protected as an input, so that an older index can be overwritten.
    const files = new OutputFiles(bams, threads)
    return files.transact(async () => {
      const sink = files.create(path, csi ? DEFAULT_LEVEL : undefined)
      const onProgress = (bytes: number): void => listener.onProgress({ bytes, totalBytes: bam.opened.source.size })
      const { bytes, records } = await buildIndex(bam, nodeRuntime, { csi, threads, onProgress })
      await sink.write(bytes)
      return { path, records }
    })
  })
}
