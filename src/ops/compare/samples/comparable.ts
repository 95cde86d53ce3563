// Says why samples cannot be compared, or why the comparison may mislead.

import { ModstreamError, quote } from '../../../core/errors.ts'
import type { OnNotice } from '../../../core/notices.ts'
import { countWithNoun } from '../../../core/numbers.ts'
import type { BedInterval } from '../../../io/bed.ts'
import { contigHint } from '../../../io/genome/header.ts'
import { compareCodes } from '../../../modbam/codes.ts'
import type { JoinedSites } from './joined-sites.ts'
import type { SampleSet } from './reader.ts'
import type { SampleReport } from './selection.ts'

const listCodes = (codes: Iterable<string>): string => [...codes].sort(compareCodes).join(', ')

/** The one spelling of a chromosome that is named in UCSC's way (chr1, chrM) or in Ensembl's (1, MT). */
export const plainContigName = (name: string): string => name.toLowerCase().replace(/^chr/, '').replace(/^mt$/, 'm')

/** The contigs that a sample is known to have so far, with or without rows. */
export const contigNamesOf = ({ declaredContigs, contigs }: SampleReport): ReadonlySet<string> =>
  declaredContigs ? new Set(declaredContigs) : contigs

export function shareAnItem<Item>(first: ReadonlySet<Item>, second: ReadonlySet<Item>): boolean {
  for (const item of first) {
    if (second.has(item)) return true
  }
  return false
}

/** Says which two samples differ in their codes, or returns undefined if none do. */
export function describeDifferentCodes(reports: readonly SampleReport[]): string | undefined {
  const [first, ...others] = reports.filter(({ keptCodes }) => keptCodes.size > 0)
  const other = others.find(({ keptCodes }) => listCodes(keptCodes) !== listCodes(first.keptCodes))
  if (!other) return undefined
  const codesOf = ({ name, keptCodes }: SampleReport): string => `${name} has ${listCodes(keptCodes)}`
  return `the samples have different codes: ${codesOf(first)}, and ${codesOf(other)}`
}

/** Says which two samples spell one chromosome differently, or returns undefined if none do. */
export function describeDifferentSpellings(reports: readonly SampleReport[]): string | undefined {
  const firstUses = new Map<string, { contig: string; report: SampleReport }>()
  for (const report of reports) {
    for (const contig of report.contigs) {
      const first = firstUses.get(plainContigName(contig))
      if (!first) {
        firstUses.set(plainContigName(contig), { contig, report })
      } else if (!report.contigs.has(first.contig) && !first.report.contigs.has(contig)) {
        const spellings = `${first.report.name} has ${quote(first.contig)}, and ${report.name} has ${quote(contig)}`
        return `the samples name their contigs differently: ${spellings}`
      }
    }
  }
  return undefined
}

/** Says which samples differ in whether their strands are combined, or returns undefined if none do. */
export function describeDifferentStrands(reports: readonly SampleReport[]): string | undefined {
  const combined = reports.find(report => report.hasCombinedStrands && !report.hasSeparateStrands)
  const separate = reports.find(report => report.hasSeparateStrands)
  return combined && separate && `${combined.name} has its strands combined, and ${separate.name} has not`
}

const nameOfOthers = (others: readonly SampleReport[]): string =>
  others.length === 1 ? others[0].name : 'the samples that it is compared with'

/** `contig` is one of the sample's own, and `otherContigs` are those of the first of the others. */
export function noSharedContigError(
  own: SampleReport,
  contig: string,
  others: readonly SampleReport[],
  otherContigs: ReadonlySet<string>,
): ModstreamError {
  return new ModstreamError('unknown-contig', `${own.name} shares no contig name with ${nameOfOthers(others)}`, {
    remedy: `It has ${quote(contig)}, which ${others[0].name} lacks. ${contigHint(contig, [...otherContigs])} Align all samples to one reference, or rename their contigs.`,
  })
}

export function unknownRegionContigError(
  { name }: SampleReport,
  contig: string,
  ownContigs: ReadonlySet<string>,
): ModstreamError {
  return new ModstreamError('unknown-contig', `there is no contig ${quote(contig)}, which the regions name`, {
    file: name,
    remedy: contigHint(contig, [...ownContigs]),
  })
}

/** The error for a sample that has no row left. It names the first of the filters that left none. */
export function nothingKeptError(report: SampleReport, regions: readonly BedInterval[] | undefined): ModstreamError {
  const { name: file, rows, dropped, codes, isPileup } = report
  const contigs = contigNamesOf(report)
  const failure = (problem: string, remedy: string): ModstreamError =>
    new ModstreamError('empty', problem, { file, remedy })
  if (dropped.otherReferenceBase > 0) {
    return failure(
      'none of its sites has the base of the reference',
      'Give the reference that the reads were aligned to.',
    )
  }
  if (dropped.lowCoverage > 0) return failure('none of its sites has enough valid calls', 'Lower the minimum coverage.')
  if (dropped.otherCode + dropped.unknownCode > 0) {
    return failure('it has no row of the codes or bases that are to be compared', `Its codes are ${listCodes(codes)}.`)
  }
  if (regions?.length && contigs.size > 0 && !regions.some(({ contig }) => contigs.has(contig))) {
    return unknownRegionContigError(report, regions[0].contig, contigs)
  }
  if (rows > 0 || (regions && contigs.size > 0)) {
    return failure('none of its sites is inside the regions', 'Check that both are of the same assembly.')
  }
  if (isPileup)
    return failure('it has no sites', 'Check that its reads are aligned, have MM tags, and pass the filters.')
  return failure('it has no sites', 'Check that the pileup that made it finished.')
}

interface CheckOptions {
  regions?: readonly BedInterval[]
  allowNoSharedSites?: boolean
  onNotice?: OnNotice
}

/** Watches the joined sites, and at the end throws or warns if the groups of samples do not fit each other. */
export class ComparabilityCheck {
  private readonly reports: SampleReport[]
  private readonly options: CheckOptions
  /** For each sample, the indexes of the samples in other groups. */
  private readonly counterparts: number[][]
  /** The samples that have not shared a site with another group yet. */
  private readonly unmatched: Set<number>

  constructor(samples: SampleSet, options: CheckOptions) {
    this.reports = samples.reports
    this.options = options
    const groups = samples.readers.map(({ group }, sample) => group ?? sample)
    this.counterparts = groups.map(own => groups.flatMap((group, sample) => (group === own ? [] : [sample])))
    this.unmatched = new Set([...groups.keys()].filter(sample => this.counterparts[sample].length > 0))
  }

  add({ samples }: JoinedSites): void {
    for (const sample of this.unmatched) {
      const isShared = (total: number, site: number): boolean =>
        total > 0 && this.counterparts[sample].some(other => samples[other].total[site] > 0)
      if (samples[sample].total.some(isShared)) this.unmatched.delete(sample)
    }
  }

  finish(): void {
    this.warnOfUnknownCodes()
    this.checkEmptySamples()
    this.checkSharedSites()
    const { reports } = this
    const spellings = describeDifferentSpellings(reports)
    if (spellings) this.warn(`${spellings}. Their sites are not joined.`)
    const codes = describeDifferentCodes(reports)
    if (codes) this.warn(`${codes}. A code that a sample lacks counts as 0 there, which can look like a difference.`)
    const strands = describeDifferentStrands(reports)
    if (strands) this.warn(`${strands}. Its sites are joined with those of the + strand alone.`)
  }

  private warn(message: string): void {
    this.options.onNotice?.({ level: 'warning', message })
  }

  private warnOfUnknownCodes(): void {
    for (const { name, unknownCodes, dropped } of this.reports) {
      if (dropped.unknownCode === 0) continue
      const rows = countWithNoun(dropped.unknownCode, 'row is', 'rows are')
      const [example] = unknownCodes
      this.warn(
        `${name}: ${rows} left out, because the base of ${listCodes(unknownCodes)} is not known. Give it, as in --assign-code ${example}:C.`,
      )
    }
  }

  /** A sample that the filters have emptied is an error, unless another of its group has rows. */
  private checkEmptySamples(): void {
    const { reports } = this
    for (const [sample, report] of reports.entries()) {
      if (report.keptRows > 0) continue
      const error = nothingKeptError(report, this.options.regions)
      const groupHasRows = reports.some((other, i) => other.keptRows > 0 && !this.counterparts[sample].includes(i))
      // A pileup is made of the regions alone, so it may well have no row at all.
      const isFiltered = report.contigs.size > 0 || (report.isPileup && this.options.regions !== undefined)
      if (!isFiltered || !groupHasRows) throw error
      this.warn(error.message)
    }
  }

  private checkSharedSites(): void {
    const isNothingShared = this.unmatched.size === this.reports.length
    for (const sample of this.unmatched) {
      if (this.reports[sample].keptRows === 0) continue
      const error = this.noSharedSitesError(sample)
      const isTolerated = this.options.allowNoSharedSites && error.code === 'empty'
      if (isNothingShared && !isTolerated) throw error
      this.warn(error.message)
      if (isNothingShared) return
    }
  }

  private noSharedSitesError(sample: number): ModstreamError {
    const own = this.reports[sample]
    const others = this.counterparts[sample].map(other => this.reports[other]).filter(other => other.keptRows > 0)
    const [other] = others
    const sharesNames = (each: SampleReport): boolean =>
      shareAnItem(own.contigs, contigNamesOf(each)) || shareAnItem(contigNamesOf(own), each.contigs)
    if (!others.some(sharesNames)) {
      const [contig] = own.contigs
      return noSharedContigError(own, contig, others, contigNamesOf(other))
    }
    const problem = `${own.name} shares no site with ${nameOfOthers(others)}`
    // Different codes of one base are at the same sites, so they are not the cause.
    if (!others.some(({ keptBases }) => shareAnItem(own.keptBases, keptBases))) {
      return new ModstreamError('bad-input', `${problem}, because ${describeDifferentCodes([own, other])}`, {
        remedy: 'Compare samples in which the same modifications were called.',
      })
    }
    return new ModstreamError('empty', problem, {
      remedy: 'Check that all were aligned to the same assembly, cover the same regions, and were counted alike.',
    })
  }
}
