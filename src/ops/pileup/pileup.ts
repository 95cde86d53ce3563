import type { Origin, Read } from '../../io/bam/read.ts'
import { type ReadBatches, ReadStream, resumed, type Supply } from '../../io/bam/stream.ts'
import { badOption } from '../../io/errors.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import type { Op } from '../pipe.ts'
import { Counter } from './counter.ts'
import { type PileupOptions, type Settings, settingsOf } from './options.ts'
import { emptyCounts } from './report.ts'
import { conclude, countWindow, findThresholds, findThresholdsIn } from './run.ts'
import { sampleHead } from './sample.ts'
import { Scope } from './scope.ts'
import { SiteBatch, SiteStream } from './sites/site.ts'

async function* fromFile(supply: Supply, settings: Settings): AsyncIterable<SiteBatch> {
  const scope = new Scope(supply.origin, settings)
  scope.check()
  const thresholds = await findThresholdsIn(supply, scope)
  const { sites, counts } = countWindow(supply, scope, thresholds, scope.window)
  yield* sites
  await conclude(scope, counts, thresholds, supply)
}

/** `widened` says that the stream reaches past its region as far as combining strands needs. */
async function* fromStream(
  stream: ReadBatches,
  origin: Origin,
  widened: boolean,
  settings: Settings,
): AsyncIterable<SiteBatch> {
  const scope = new Scope(origin, settings)
  scope.check()
  let batches = stream
  const thresholds = await findThresholds(scope, async sampler => {
    const head = await sampleHead(stream, sampler)
    batches = head.batches
    return head.kind
  })
  const counter = new Counter(scope, thresholds, {
    window: scope.window,
    continues: false,
    known: widened ? EVERYTHING : origin.region,
  })
  yield* counter.sites(batches)
  if (counter.cutOff > 0) {
    const message =
      'A site at the edge of the region was left out, since its other strand lies outside. Ask for a wider region.'
    settings.options.onNotice?.({ level: 'warning', message })
  }
  await conclude(scope, counter.counts, thresholds)
}

/** Reads that have passed through a user's op say where they came from only once the first has arrived. */
async function* fromReads(stream: ReadBatches, settings: Settings): AsyncIterable<SiteBatch> {
  const rest = stream[Symbol.asyncIterator]()
  try {
    const first = await rest.next()
    if (first.done) return settings.options.onReport?.({ ...emptyCounts(), thresholds: { bases: {}, codes: {} } })
    const origin: Origin | undefined = first.value[0]?.origin
    if (!origin) throw badOption('pileup takes the reads that bam.reads() gives, not copies or batches of them')
    yield* fromStream(resumed(first, rest), origin, false, settings)
  } finally {
    await rest.return?.()
  }
}

/** Each batch is lent: it holds until the next is asked for. */
export function pileupBatches(stream: ReadStream, settings: Settings): AsyncIterable<SiteBatch> {
  const { supply } = stream
  if (!supply) return fromReads(stream.batches(), settings)
  if (supply.rereadable) return fromFile(supply, settings)
  return fromStream(supply.fetch({ margin: settings.margin }), supply.origin, true, settings)
}

/**
 * Counts modification calls at each reference position, by modkit's rules. The reads must be sorted by position.
 * If they were asked for by region, the sites are those of the region.
 */
export function pileup(options: PileupOptions = {}): Op<AsyncIterable<Read> | Iterable<Read>, SiteStream> {
  const settings = settingsOf(options)
  return reads =>
    new SiteStream(async function* () {
      for await (const { rows, legend } of pileupBatches(ReadStream.from(reads), settings))
        yield new SiteBatch(rows.slice(), legend)
    })
}
