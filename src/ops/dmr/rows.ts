// What is tested: given regions, single sites, or the segments of search.ts. Each is a range of sites in the table.

import type { BedInterval } from '../../io/bed.ts'
import { BOTH, MINUS, PLUS } from '../pileup/sites/rows.ts'
import type { SiteTable } from './site-table.ts'

/** One test, and one row of the result. */
export interface Row {
  contig: string
  start: number
  end: number
  name: string | undefined
  /** `PLUS`, `MINUS`, or `BOTH` to take every site. */
  strand: number
  /** Its sites are those of [firstSite, endSite) that are on its strand. */
  firstSite: number
  endSite: number
  /** What its p-value is multiplied by, if its ends were chosen for the very difference that is tested. Otherwise 1. */
  searchFactor: number
}

/** An array of rows, or something that makes each when it is asked for. */
export interface Rows {
  readonly length: number
  at(index: number): Row | undefined
}

export const rowAt = (rows: Rows, index: number): Row => rows.at(index) as Row

/** Whether a row takes a site of its range. A site whose strands are combined belongs to either. */
export function takesSite(table: SiteTable, row: Row, site: number): boolean {
  return row.strand === BOTH || table.strand(site) === row.strand || table.strand(site) === BOTH
}

/** The row that reaches from the first to the last of some sites. */
export function rowOfSites(table: SiteTable, contig: string, firstSite: number, endSite: number, strand = BOTH): Row {
  const start = table.position(firstSite)
  const end = table.position(endSite - 1) + 1
  return { contig, start, end, name: undefined, strand, firstSite, endSite, searchFactor: 1 }
}

/** A row for each site. */
export function siteRows(table: SiteTable): Rows {
  let contig = table.contigs[0]
  return {
    length: table.length,
    at(site) {
      if (site < contig.firstSite || site >= contig.endSite) contig = table.contigOf(site)
      return rowOfSites(table, contig.name, site, site + 1, table.strand(site))
    },
  }
}

function hasSites(table: SiteTable, row: Row, wanted: number): boolean {
  let found = 0
  for (let site = row.firstSite; site < row.endSite && found < wanted; site++) {
    if (takesSite(table, row, site)) found++
  }
  return found >= wanted
}

/** A row for each region that has at least `minSites` sites, in the order given. */
export function regionRows(table: SiteTable, regions: readonly BedInterval[], minSites: number): Row[] {
  const contigs = new Map(table.contigs.map(contig => [contig.name, contig]))
  const rows: Row[] = []
  for (const { contig, start, end, name, strand: sign } of regions) {
    const sites = contigs.get(contig)
    if (!sites) continue
    const strand = sign === '+' ? PLUS : sign === '-' ? MINUS : BOTH
    const firstSite = table.firstSiteFrom(sites, start)
    const endSite = table.firstSiteFrom(sites, end)
    const row = { contig, start, end, name, strand, firstSite, endSite, searchFactor: 1 }
    if (hasSites(table, row, minSites)) rows.push(row)
  }
  return rows
}

/** The indices of at most `limit` of `count` items, evenly spread. */
export function evenlySpread(count: number, limit: number): number[] {
  const taken = Math.min(count, limit)
  return Array.from({ length: taken }, (_, i) => Math.floor((i * count) / taken))
}
