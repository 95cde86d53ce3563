// Finds the commonest mistakes at the start of a join, since reading whole genomes to their ends takes minutes. It only
// throws what comparable.ts would throw at the end.

import type { BedInterval } from '../../../io/bed.ts'
import {
  contigNamesOf,
  noSharedContigError,
  nothingKeptError,
  plainContigName,
  shareAnItem,
  unknownRegionContigError,
} from './comparable.ts'
import type { SampleReader } from './reader.ts'

/** Every contig of each sample. It is undefined if some sample cannot tell without being read, or has none. */
async function allContigNames(readers: readonly SampleReader[]): Promise<Set<string>[] | undefined> {
  const names: Set<string>[] = []
  for (const reader of readers) {
    const listed = await reader.listContigs()
    if (!listed?.size) return undefined
    names.push(new Set(listed.keys()))
  }
  return names
}

async function checkSharedContigs(readers: readonly SampleReader[]): Promise<void> {
  const groups = readers.map(({ group }, sample) => group ?? sample)
  const other = groups.findIndex(group => group !== groups[0])
  if (other < 0) return
  const isAnyShared = (names: readonly ReadonlySet<string>[]): boolean =>
    names.some((own, i) => names.some((theirs, j) => groups[i] !== groups[j] && shareAnItem(own, theirs)))
  if (isAnyShared(readers.map(({ report }) => contigNamesOf(report)))) return
  const names = await allContigNames(readers)
  if (!names || isAnyShared(names)) return
  const others = readers.filter((_, sample) => groups[sample] !== groups[0]).map(({ report }) => report)
  const [contig] = names[0]
  throw noSharedContigError(readers[0].report, contig, others, names[other])
}

/** Listing a file's contigs takes a scan, so that is done only if one seems to be spelled otherwise in the regions. */
async function checkRegionContigs(readers: readonly SampleReader[], regions: readonly BedInterval[]): Promise<void> {
  const wanted = new Set(regions.map(region => region.contig))
  const known = readers.map(({ report }) => contigNamesOf(report))
  if (known.some(names => shareAnItem(names, wanted))) return
  const plainNames = (names: ReadonlySet<string>): Set<string> => new Set([...names].map(plainContigName))
  if (!shareAnItem(plainNames(known[0]), plainNames(wanted))) return
  const names = await allContigNames(readers)
  if (!names || names.some(own => shareAnItem(own, wanted))) return
  throw unknownRegionContigError(readers[0].report, regions[0].contig, names[0])
}

/** Throws if a file is empty, or if the names of the contigs already show that nothing can be compared. */
export async function checkBeforeJoining(
  readers: readonly SampleReader[],
  regions: readonly BedInterval[] | undefined,
): Promise<void> {
  for (const reader of readers) {
    const { report } = reader
    if (report.declaredContigs || report.isPileup) continue
    await reader.readFirstRow()
    if (report.rows === 0) throw nothingKeptError(report, regions)
  }
  if (regions) await checkRegionContigs(readers, regions)
  await checkSharedContigs(readers)
}
