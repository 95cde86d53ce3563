/** How many bases minimap2 loads at once. It is small, so that memory use does not grow with the number of reads. */
const BATCH_BASES = '5M'

/**
 * With map-ont's own costs, a gap is opened only if about half as many bases follow it as it is long, which a short
 * amplicon seldom has. With these, a gap of up to 20 bases costs the same as there, and a longer one costs no more.
 */
const NANOPORE_GAP_COSTS = ['-O', '4,44', '-E', '2,0']

/** minimap2's flags for reads whose variants will be called. */
export function alignerFlags({ preset, secondary }: { preset: string; secondary?: boolean }): string[] {
  return [
    ...['-x', preset],
    ...(preset === 'map-ont' ? NANOPORE_GAP_COSTS : []),
    // With a bonus for reaching a read's end, an indel near it would be aligned as substitutions.
    ...['--end-bonus', '0'],
    `--secondary=${secondary ? 'yes' : 'no'}`,
    ...['-K', BATCH_BASES],
  ]
}
