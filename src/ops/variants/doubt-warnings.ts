import type { Range } from './change.ts'
import type { Doubt } from './doubts.ts'

/** Writes the doubts' ranges as 1-based regions, as samtools takes them. Ranges that touch are merged. */
function regionsOf(contig: string, doubts: readonly Doubt[]): string[] {
  const ranges: Range[] = []
  for (const { range } of doubts) {
    const [start, end] = range
    const previous = ranges.at(-1)
    if (previous && start <= previous[1]) {
      previous[1] = Math.max(previous[1], end)
    } else {
      ranges.push([start, end])
    }
  }
  return ranges.map(([start, end]) => `${contig}:${start + 1}-${end}`)
}

/** Returns one warning for each kind of doubt, which lists its regions. Each contig's doubts must be sorted by position. */
export function doubtWarnings(doubtsByContig: ReadonlyMap<string, readonly Doubt[]>): string[] {
  function listRegions(cause: Doubt['cause'], masked: boolean): string {
    const isOfKind = (doubt: Doubt): boolean => doubt.cause === cause && doubt.masked === masked
    return [...doubtsByContig].flatMap(([contig, doubts]) => regionsOf(contig, doubts.filter(isOfKind))).join(', ')
  }
  const majority = listRegions('breakpoint', true)
  const minority = listRegions('breakpoint', false)
  const mixed = listRegions('mixed-indels', true)
  const atEnds = listRegions('read-ends', true)
  const errors = listRegions('errors', false)
  const warnings: string[] = []
  if (majority) {
    warnings.push(
      `Many reads are clipped or stop fitting the reference at ${majority}, which is masked with N. An insertion, a deletion or a rearrangement there could not be called: look at the reads in aligned.bam.`,
    )
  }
  if (minority) {
    warnings.push(
      `A minority of the reads is clipped or stops fitting the reference at ${minority}. The VCF may lack an insertion or a deletion that they have.`,
    )
  }
  if (mixed) {
    warnings.push(`Most reads have an indel at ${mixed}, but no one indel is common enough. It is masked with N.`)
  }
  if (atEnds) {
    warnings.push(
      `The last bases of most reads are clipped or differ from the reference at ${atEnds}, which is masked with N. An insertion, a deletion or a substitution so near their end cannot be called: look at the reads in aligned.bam.`,
    )
  }
  if (errors) {
    warnings.push(
      `A minor indel at ${errors} is left out of the VCF, because this sample's sequencing errors could explain it.`,
    )
  }
  return warnings
}
