import { badOption } from '../../core/errors.ts'
import { isObject } from '../../core/item-kind.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import type { Notice } from '../../core/notices.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { checkedBatches, type Items } from '../../core/stream.ts'
import type { SiteCounts } from '../../io/bedmethyl-row.ts'
import type { BlockStore, DeflateZlib } from '../../io/bigwig/blocks.ts'
import { BigWigWriter } from '../../io/bigwig/writer.ts'
import type { Contig } from '../../io/genome/header.ts'
import { type Site, SiteStream } from '../pileup/sites/site.ts'
import { sitesWith } from '../pileup/sites/site-kind.ts'
import type { Op } from '../pipe.ts'
import { checkTrackOptions, PercentTrack, type TrackOptions } from './percent-track.ts'

/** The options of `formatBigWig`. */
export interface BigWigOptions extends TrackOptions {
  /** The name and length of each contig, such as `bam.header.contigs`. */
  contigs: readonly Contig[]
  /** Called with each warning, such as that both strands had calls at a position. */
  onNotice?: (notice: Notice) => void
}

const KNOWN_OPTIONS: KnownOptions<BigWigOptions> = {
  contigs: true,
  codes: true,
  strand: true,
  negativeStrandValues: true,
  onNotice: true,
}

function isContig(value: unknown): boolean {
  if (!isObject(value) || typeof value.name !== 'string' || typeof value.length !== 'number') return false
  return Number.isInteger(value.length) && value.length >= 0 && value.length <= MAX_POSITION
}

/** Adds all the sites to the track. They must be of one partition. */
async function addAll(sites: Items<SiteCounts>, track: PercentTrack, writer: BigWigWriter): Promise<void> {
  const partitions = new Set<string | undefined>()
  function checkPartition(partition: string | undefined): void {
    if (partitions.add(partition).size === 1) return
    throw badOption('the sites of several partitions cannot share one track', 'Pick one by site.partition first.')
  }
  if (sites instanceof SiteStream) {
    for await (const batch of sites.batches()) {
      checkPartition(batch.partition)
      track.addSites(batch)
      await writer.storeBlocks()
    }
    return
  }
  const kind = sitesWith(['contig', 'start', 'strand', 'label', 'valid', 'modified'])
  for await (const batch of checkedBatches(sites, kind)) {
    for (const site of batch) {
      checkPartition((site as Partial<Site>).partition)
      track.addSite(site)
    }
    await writer.storeBlocks()
  }
}

/** This is `formatBigWig`, for any runtime. */
export function formatBigWigWith(
  deflate: DeflateZlib,
  openStore: () => BlockStore,
  options: BigWigOptions,
): Op<Items<SiteCounts>, AsyncIterable<Uint8Array>> {
  checkOptionNames(options, KNOWN_OPTIONS, 'formatBigWig')
  const { contigs, onNotice } = options
  if (!Array.isArray(contigs) || !contigs.every(isContig)) {
    throw badOption('`contigs` must list the name and length of each contig', 'Give bam.header.contigs.')
  }
  checkTrackOptions(options)
  return async function* (sites) {
    const store = openStore()
    try {
      const writer = new BigWigWriter(contigs, deflate, store)
      const track = new PercentTrack(writer, options)
      await addAll(sites, track, writer)
      for (const notice of track.finish()) onNotice?.(notice)
      yield* writer.finish()
    } finally {
      store.close()
    }
  }
}
