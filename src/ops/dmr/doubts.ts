// Warnings about samples that can be compared, but whose comparison may mislead.

import { optionName } from '../../core/option-spelling.ts'
import { BASES } from '../../modbam/bases.ts'
import type { DmrSampleReport } from './report.ts'
import type { SiteTable } from './site-table.ts'

/** With fewer sites than this, two samples may have the same counts by chance. */
const MIN_SITES_FOR_COPIES = 50
/** A base with a smaller share of the sites hardly bears on the levels. */
const MIN_SHARE_OF_BASE = 0.01

function haveSameCounts(table: SiteTable, first: number, second: number): boolean {
  const modified = new Int32Array(table.sampleCount)
  const valid = new Int32Array(table.sampleCount)
  for (let site = 0; site < table.length; site++) {
    table.load(site, modified, valid)
    if (modified[first] !== modified[second] || valid[first] !== valid[second]) return false
  }
  return true
}

/** A copy of a sample passes for a replicate that agrees perfectly. */
export function describeCopies(table: SiteTable, samples: readonly DmrSampleReport[]): string[] {
  return samples.flatMap((sample, index) => {
    if (sample.sites < MIN_SITES_FOR_COPIES) return []
    const original = samples.find(
      (other, i) => i < index && other.group === sample.group && haveSameCounts(table, i, index),
    )
    if (!original) return []
    return `${original.name} and ${sample.name} have the same counts at every site. A copy is no replicate, and makes the p-values far too small. Leave one out.`
  })
}

/** Says so if a region's level mixes the modifications of several bases. */
export function describeMixedBases(table: SiteTable): string[] {
  const sitesByBase = new Float64Array(BASES.length)
  for (let site = 0; site < table.length; site++) sitesByBase[table.base(site)]++
  const bases = [...BASES].filter((_, base) => sitesByBase[base] >= MIN_SHARE_OF_BASE * table.length)
  if (bases.length < 2) return []
  return [
    `the levels mix the calls on ${bases.join(' and ')}, so a change in one can be hidden by another. Test one modification at a time, with ${optionName('code')}.`,
  ]
}

export const MIXED_INPUTS_WARNING =
  'the threshold was estimated for the BAMs alone. The other samples were counted with their own, and a different threshold shifts every level. Give the one that they were made with.'
