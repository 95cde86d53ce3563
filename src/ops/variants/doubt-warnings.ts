import type { Range } from './change.ts'
import type { Doubt } from './doubts.ts'

/** Regions as samtools takes them, so 1-based. Doubts that touch make one region. */
function regionsOf(contig: string, doubts: readonly Doubt[]): string[] {
  const ranges: Range[] = []
  for (const { range } of doubts) {
    const last = ranges.at(-1)
    if (last && range[0] <= last[1]) last[1] = Math.max(last[1], range[1])
    else ranges.push([...range])
  }
  return ranges.map(([start, end]) => `${contig}:${start + 1}-${end}`)
}

/** One warning for each kind of doubt, with all its regions. A contig's doubts are in the order of the reference. */
export function doubtWarnings(doubtsByContig: ReadonlyMap<string, readonly Doubt[]>): string[] {
  function regions(cause: Doubt['cause'], masked: boolean): string {
    const isOfKind = (doubt: Doubt): boolean => doubt.cause === cause && doubt.masked === masked
    return [...doubtsByContig].flatMap(([contig, doubts]) => regionsOf(contig, doubts.filter(isOfKind))).join(', ')
  }
  const majority = regions('breakpoint', true)
  const minority = regions('breakpoint', false)
  const mixed = regions('mixed-indels', true)
  return [
    majority &&
      `Many reads are clipped or stop fitting the reference at ${majority}, which is masked with N. An insertion, a deletion or a rearrangement there could not be called: look at the reads in aligned.bam.`,
    minority &&
      `A minority of the reads is clipped or stops fitting the reference at ${minority}. The VCF may lack an insertion or a deletion that they have.`,
    mixed && `Most reads have an indel at ${mixed}, but no one indel is common enough. It is masked with N.`,
  ].filter(message => message !== '')
}
