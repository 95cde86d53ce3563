// Holds the counts of all samples at all sites, since the tests go over them several times and an input may be a pipe.
// A site takes five bytes, and usually two more for each sample.

import { firstIndex } from '../../core/arrays.ts'

const BLOCK_BITS = 12
const BLOCK_SITES = 2 ** BLOCK_BITS
const IN_BLOCK = BLOCK_SITES - 1
/** A site's strand and base share a byte. */
const STRAND_BITS = 2

type Counts = Uint8Array | Uint16Array | Int32Array

/** A contig, and the range [firstSite, endSite) of its sites in the table. */
export interface ContigSites {
  name: string
  firstSite: number
  endSite: number
}

/** The counts in the smallest type that holds them all. */
function narrowed(counts: Int32Array): Counts {
  let allBits = 0
  for (let i = 0; i < counts.length; i++) allBits |= counts[i]
  if (allBits <= 0xff) return new Uint8Array(counts)
  return allBits <= 0xffff ? new Uint16Array(counts) : counts
}

/** Sites, numbered from 0 in the order in which they were added. The samples of group a come before those of b. */
export class SiteTable {
  readonly samplesInA: number
  readonly sampleCount: number
  readonly contigs: ContigSites[] = []
  length = 0
  private readonly positions: Int32Array[] = []
  private readonly strandsAndBases: Uint8Array[] = []
  private readonly counts: Counts[] = []

  constructor(samplesInA: number, samplesInB: number) {
    this.samplesInA = samplesInA
    this.sampleCount = samplesInA + samplesInB
  }

  /** Adds a site. `counts` holds the modified and then the valid calls of each sample. `strand` is as in a pileup's rows. */
  add(contig: string, position: number, strand: number, base: number, counts: Int32Array): void {
    const site = this.length++
    const block = site >> BLOCK_BITS
    const index = site & IN_BLOCK
    if (index === 0) this.startBlock()
    if (this.contigs.at(-1)?.name !== contig) this.contigs.push({ name: contig, firstSite: site, endSite: site })
    this.contigs[this.contigs.length - 1].endSite++
    this.positions[block][index] = position
    this.strandsAndBases[block][index] = strand | (base << STRAND_BITS)
    const stored = this.counts[block]
    for (let i = 0; i < counts.length; i++) stored[index * counts.length + i] = counts[i]
  }

  position(site: number): number {
    return this.positions[site >> BLOCK_BITS][site & IN_BLOCK]
  }

  strand(site: number): number {
    return this.strandsAndBases[site >> BLOCK_BITS][site & IN_BLOCK] & (2 ** STRAND_BITS - 1)
  }

  base(site: number): number {
    return this.strandsAndBases[site >> BLOCK_BITS][site & IN_BLOCK] >> STRAND_BITS
  }

  contigOf(site: number): ContigSites {
    return this.contigs[firstIndex(this.contigs.length, i => this.contigs[i].endSite > site)]
  }

  /** The first site of a contig that is not before `position`, or else the contig's `endSite`. */
  firstSiteFrom({ firstSite, endSite }: ContigSites, position: number): number {
    return firstSite + firstIndex(endSite - firstSite, i => this.position(firstSite + i) >= position)
  }

  /** Copies a site's counts into `modified` and `valid`, by sample. Returns the level of all the samples together. */
  load(site: number, modified: Int32Array, valid: Int32Array): number {
    const { sampleCount } = this
    const stored = this.counts[site >> BLOCK_BITS]
    const start = 2 * sampleCount * (site & IN_BLOCK)
    let allModified = 0
    let allValid = 0
    for (let sample = 0; sample < sampleCount; sample++) {
      modified[sample] = stored[start + 2 * sample]
      valid[sample] = stored[start + 2 * sample + 1]
      allModified += modified[sample]
      allValid += valid[sample]
    }
    return allModified / allValid
  }

  private startBlock(): void {
    const last = this.counts.length - 1
    const full = this.counts[last] as Int32Array | undefined
    if (full) this.counts[last] = narrowed(full)
    const isReusable = full !== undefined && this.counts[last] !== full
    this.counts.push(isReusable ? full : new Int32Array(2 * this.sampleCount * BLOCK_SITES))
    this.positions.push(new Int32Array(BLOCK_SITES))
    this.strandsAndBases.push(new Uint8Array(BLOCK_SITES))
  }
}
