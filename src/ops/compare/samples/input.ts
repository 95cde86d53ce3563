import { badOption, locate, ModstreamError } from '../../../core/errors.ts'
import { holdsReads } from '../../../io/bam/recognise.ts'
import type { BedInterval } from '../../../io/bed.ts'
import { bedMethylBatches, bedMethylContigs, COUNTS_ROW } from '../../../io/bedmethyl.ts'
import { openRegions, type RegionSource } from '../../../io/index/tabix-regions.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { closingOnError, type Input, openSource } from '../../../io/source/open.ts'
import type { InputOptions } from '../../../io/source/options.ts'
import type { PeekableSource } from '../../../io/source/peekable.ts'
import { contentHead } from '../../../io/text/encoding.ts'
import type { Base } from '../../../modbam/bases.ts'
import { ROW_LENGTH } from '../../pileup/sites/rows.ts'
import type { SiteBatch } from '../../pileup/sites/site.ts'

/** One sample: a bedMethyl file, plain or gzipped, or the sites of a pileup. */
export type SampleInput = (
  | { bedMethyl: Input | PeekableSource }
  | {
      /** Of one partition. Each batch is copied before the next is asked for. `siteBatches` makes these of any sites. */
      sites: AsyncIterable<SiteBatch>
      /**
       * Every contig that the sites may be on, in their order, as a BAM's header lists them. It saves reading ahead, and
       * so memory. Batches that come straight from `pileup` know it themselves.
       */
      contigs?: readonly string[]
    }
) & {
  /** For messages. The default is the file's name. */
  name?: string
  /** The side of the comparison that it is on. Sites must be shared between groups. By default it is in its own. */
  group?: string
}

/** Rows whose fields are in the order of pileup/sites/rows.ts. They are valid until the next batch is asked for. */
export interface InputBatch {
  rows: Int32Array
  /** The number of integers in a row. */
  rowLength: number
  contigName(index: number): string
  /** The text of bedMethyl's name column, and its base if the input says. */
  label(index: number): { label: string; base?: Base }
}

/** A sample of either kind, once it is open. */
export interface OpenInput {
  name: string
  /** Whether its sites come straight from a pileup, and not from a file. */
  isPileup: boolean
  /** The contigs that its header or its index names. */
  declaredContigs: readonly string[] | undefined
  batches: AsyncIterable<InputBatch>
  /** Every contig that it may have, in its order. It is undefined if only reading on can tell. */
  listContigs(): Promise<readonly string[] | undefined>
  close(): Promise<void>
}

/** What is needed to open a sample. */
export interface OpenOptions extends InputOptions {
  /** How many fields of each row are needed. */
  rowLength: number
  /** Rows outside these are dropped later, so an input may leave them out. */
  regions?: readonly BedInterval[]
}

async function refuseReads(source: PeekableSource, runtime: Runtime): Promise<void> {
  const head = await contentHead(source, runtime).catch(error => Promise.reject(locate(error, { file: source.name })))
  if (!holdsReads(head)) return
  throw new ModstreamError('wrong-format', 'this holds reads, where a bedMethyl file is needed', {
    file: source.name,
    remedy: 'Count them first, with modstream pileup.',
  })
}

async function openBedMethyl(
  runtime: Runtime,
  input: Input | PeekableSource,
  options: OpenOptions,
): Promise<OpenInput> {
  const { rowLength, regions } = options
  const file = await openSource(input, runtime, { ...options, readsAll: regions === undefined })
  const { source, contigs: indexedContigs } = await closingOnError(file, async (): Promise<RegionSource> => {
    await refuseReads(file, runtime)
    return regions ? openRegions(file, regions, runtime, options) : { source: file }
  })

  async function* batches(): AsyncIterable<InputBatch> {
    for await (const { rows, contigs, labels } of bedMethylBatches(source, runtime, rowLength - COUNTS_ROW.size)) {
      yield { rows, rowLength, contigName: index => contigs[index], label: index => ({ label: labels[index] }) }
    }
  }

  async function listContigs(): Promise<readonly string[] | undefined> {
    if (indexedContigs) return indexedContigs
    if (source.access !== 'random' || source.remote) return undefined
    // If the file is damaged, reading on meets the same fault, and can name its line.
    return bedMethylContigs(source, runtime).catch(() => undefined)
  }

  async function close(): Promise<void> {
    await source.close()
    await file.close()
  }

  return { name: file.name, isPileup: false, declaredContigs: indexedContigs, batches: batches(), listContigs, close }
}

function openSites(name: string, sites: AsyncIterable<SiteBatch>, contigs: readonly string[] | undefined): OpenInput {
  let contigsOfHeader: readonly { name: string }[] | undefined

  async function* batches(): AsyncIterable<InputBatch> {
    const partitions = new Set<string | undefined>()
    for await (const { rows, legend, partition, counted } of sites) {
      partitions.add(partition)
      if (partitions.size > 1) {
        throw badOption(`${name} has the sites of several partitions`, 'Give each partition as a sample of its own.')
      }
      contigsOfHeader ??= counted?.header.contigs
      yield {
        rows,
        rowLength: ROW_LENGTH,
        contigName: index => legend.contigs[index].name,
        label: index => legend.labels.all[index],
      }
    }
  }

  return {
    name,
    isPileup: true,
    declaredContigs: contigs,
    batches: batches(),
    listContigs: async () => contigs ?? contigsOfHeader?.map(contig => contig.name),
    close: async () => {},
  }
}

/** Opens a sample. `index` is its place among the samples, which names it if nothing else does. */
export async function openInput(
  runtime: Runtime,
  sample: SampleInput,
  index: number,
  options: OpenOptions,
): Promise<OpenInput> {
  const numberedName = `sample ${index + 1}`
  if ('sites' in sample) return openSites(sample.name ?? numberedName, sample.sites, sample.contigs)
  const input = await openBedMethyl(runtime, sample.bedMethyl, options)
  const hasOwnName = !['bytes', 'stream', 'blob', 'filehandle'].includes(input.name)
  return { ...input, name: sample.name ?? (hasOwnName ? input.name : numberedName) }
}
