import { quote } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { contigHint } from '../../io/genome/header.ts'
import type { SiteClasses } from './classes.ts'
import { BASE_INDEX_OF_LETTER, stretchesOf } from './stretches.ts'

/** Sampled sites are judged in blocks of this many, so that a reference that is wrong only in part is noticed. */
const BLOCK_SITES = 40
/** With fewer sampled sites than this, the pileup as a whole is not judged. */
const MIN_SITES = 12
/** Variants cause a few mismatches even with the right reference. */
const MAX_MISMATCH_FRACTION = 0.5

class MismatchCount {
  sites = 0
  private mismatches = 0

  add(isMismatch: boolean): void {
    this.sites++
    if (isMismatch) this.mismatches++
  }

  get isTooHigh(): boolean {
    return this.mismatches > MAX_MISMATCH_FRACTION * this.sites
  }
}

/** Warns if the reference lacks some of the pileup's contigs, and throws if it lacks all of them. */
function checkContigs(classes: SiteClasses): void {
  const { reference, rowsOnAbsentContigs } = classes
  const [first, ...others] = rowsOnAbsentContigs.keys()
  if (first === undefined) return
  if (!classes.hasRowsOnReference) throw classes.absentContigError(first)
  const rows = [...rowsOnAbsentContigs.values()].reduce((sum, count) => sum + count, 0)
  const more = others.length > 0 ? ` and ${countWithNoun(others.length, 'other contig')}` : ''
  reference.warn(
    'absent contigs',
    `it lacks ${quote(first)}${more} of the pileup, which leaves out ${countWithNoun(rows, 'row')}. ${contigHint(first, reference.contigs)}`,
  )
}

/**
 * Throws if the pileup's sites are not on the bases that the reference has there. Another assembly often has the same
 * contig names and lengths, as when a circular chromosome starts elsewhere, and would give wrong motifs.
 */
export async function checkPileupMatchesReference(classes: SiteClasses): Promise<void> {
  checkContigs(classes)
  const mismatchError = (where: string): Error =>
    classes.referenceMismatch(`most of the pileup's sites${where} are on other bases than this reference has`)
  const total = new MismatchCount()
  for (const [contig, unsorted] of classes.sampledBases) {
    // Each sample is `4 * position + base`, so this sorts them by position.
    const samples = Float64Array.from(unsorted).sort()
    let block = new MismatchCount()
    let next = 0
    for await (const { letters, from, to } of stretchesOf(classes.reference, [contig], 0)) {
      while (next < samples.length && samples[next] < 4 * to) {
        const position = Math.floor(samples[next] / 4)
        const pileupBase = samples[next] % 4
        next++
        const referenceBase = BASE_INDEX_OF_LETTER[letters[position - from]]
        if (referenceBase < 0) continue
        total.add(referenceBase !== pileupBase)
        block.add(referenceBase !== pileupBase)
        if (block.sites < BLOCK_SITES) continue
        if (block.isTooHigh) throw mismatchError(` near ${contig}:${withCommas(position)}`)
        block = new MismatchCount()
      }
    }
  }
  if (total.sites >= MIN_SITES && total.isTooHigh) throw mismatchError('')
}
