// The jobs behind modkit's forms of `motif search` and `motif evaluate`, whose tables have more columns than ours.

import { writeOutput } from '../io/node/sink.ts'
import { closestMotif, type MotifOdds, withLogOdds } from '../ops/motifs/compare.ts'
import { type KnownMotif, type MotifRow, normaliseMotif } from '../ops/motifs/evaluate.ts'
import { searchLimits } from '../ops/motifs/motifs.ts'
import type { JobListener } from './inputs.ts'
import {
  checkSomeMotifGiven,
  countKnownMotifs,
  type MotifJob,
  type MotifSearch,
  readKnownMotifs,
  readSiteClasses,
  runOnPileup,
  searchPileup,
} from './motifs.ts'

/** A job on motifs that the user names: one by one, in a table, or both. */
export interface KnownMotifsJob extends MotifJob {
  listedMotifs: readonly KnownMotif[]
  motifTable?: string
}

/** The motifs of a search beside those that were known before. */
export interface MotifComparison {
  found: MotifRow[]
  known: MotifRow[]
  /** The known motifs that the search did not find. */
  missed: MotifRow[]
}

export interface MotifComparisonJob extends KnownMotifsJob {
  search: MotifSearch
  printFound(comparison: MotifComparison): string[]
  /** The file for the known motifs that were not found, if they are wanted. */
  missedOutput?: string
  printMissed(comparison: MotifComparison): string[]
}

export interface MotifOddsJob extends KnownMotifsJob {
  print(rows: readonly MotifOdds[]): string[]
}

/** Searches for motifs, and counts the sites of any known ones too. */
export function runMotifComparison(job: MotifComparisonJob, listener: JobListener): Promise<MotifComparison> {
  searchLimits(job.search)
  const listed = job.listedMotifs.map(normaliseMotif)
  if (job.missedOutput !== undefined) checkSomeMotifGiven(listed, job.motifTable)
  return runOnPileup(job, [job.motifTable], listener, async (inputs, files) => {
    const foundSink = files.create(job.output)
    const missedSink = job.missedOutput === undefined ? undefined : files.create(job.missedOutput)
    const motifs = await readKnownMotifs(inputs, listed, job.motifTable)
    const pileup = await readSiteClasses(inputs, job, listener)
    const found = await searchPileup(pileup, job.search, listener)
    const known = await countKnownMotifs(pileup, motifs, listener)
    const missed = known.filter(row => closestMotif(row, found)?.status !== 'Equal')
    const comparison = { found, known, missed }
    await writeOutput(foundSink, job.printFound(comparison))
    if (missedSink) await writeOutput(missedSink, job.printMissed(comparison))
    return comparison
  })
}

/** Counts the sites of known motifs, and compares them with the sites outside each. */
export function runMotifOdds(job: MotifOddsJob, listener: JobListener): Promise<MotifOdds[]> {
  const listed = job.listedMotifs.map(normaliseMotif)
  checkSomeMotifGiven(listed, job.motifTable)
  return runOnPileup(job, [job.motifTable], listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const motifs = await readKnownMotifs(inputs, listed, job.motifTable)
    const pileup = await readSiteClasses(inputs, job, listener)
    const counted = await countKnownMotifs(pileup, motifs, listener)
    const rows = await withLogOdds(pileup.classes, pileup.contigs, counted)
    await writeOutput(sink, job.print(rows))
    return rows
  })
}
