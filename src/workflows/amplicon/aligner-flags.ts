/** How many bases minimap2 loads at once. It is small, so that memory use does not grow with the number of reads. */
const BATCH_BASES = '5M'

/** minimap2's flags for reads whose variants will be called. */
export function alignerFlags({ preset, secondary }: { preset: string; secondary?: boolean }): string[] {
  return [
    ...['-x', preset],
    // With a bonus for reaching a read's end, an indel near it would be aligned as substitutions.
    ...['--end-bonus', '0'],
    `--secondary=${secondary ? 'yes' : 'no'}`,
    ...['-K', BATCH_BASES],
  ]
}
