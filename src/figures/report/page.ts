import { grouped } from '../../core/numbers.ts'
import type { Contig, Header } from '../../io/genome/header.ts'
import { modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import { modelsOf } from '../../ops/reads/read-groups.ts'
import type { Profile } from '../../ops/stats/methylation-profile.ts'
import { IDENTITY_STEPS, QUALITY_STEPS, type ReadFigures } from '../../ops/stats/read-figures.ts'
import { codeColours, inBases, inDepth, inPercent } from '../chart.ts'
import { type Page, pageOf } from '../shell.ts'
import { codesOf, contigSection, MAX_CODES, probabilitySection } from './methylation-sections.ts'
import { type MotifFindings, motifSection } from './motif-section.ts'
import { quantileOf, readSections } from './read-sections.ts'

export interface Findings {
  title: string
  /** Such as the files that were read. */
  sources: readonly (readonly [label: string, value: string])[]
  header: Header
  /** Those that the report is about. */
  contigs: readonly Contig[]
  figures: ReadFigures
  profile: Profile
  thresholds: ThresholdReport | undefined
  motifs: MotifFindings | undefined
  warnings: readonly string[]
}

function tilesOf({ figures, profile, contigs, header }: Findings, codes: readonly string[]): Page['tiles'] {
  const { reads, bases, mapped, lengths, qualities, identities } = figures
  const size = contigs.reduce((sum, { length }) => sum + length, 0)
  const levels = codes.map(code => {
    const { modified = 0, valid = 0 } = profile.calls.get(code) ?? {}
    return [`${modName(code)}, of calls`, valid > 0 && inPercent(modified / valid, 2)] as const
  })
  return [
    ['Reads', grouped(reads)],
    ['Yield', inBases(bases)],
    ['Read N50', bases > 0 && inBases(lengths.figures('length').length_n50)],
    ['Median quality', qualities.size > 0 && `Q${(quantileOf(qualities, 0.5) / QUALITY_STEPS).toFixed(1)}`],
    // Among the reads of some contigs, all are.
    ['Aligned', reads > 0 && size > 0 && contigs.length === header.contigs.length && inPercent(mapped / reads)],
    ['Median identity', identities.size > 0 && inPercent(quantileOf(identities, 0.5) / IDENTITY_STEPS)],
    ['Mean depth', profile.alignedBases > 0 && inDepth(profile.alignedBases / size)],
    ...levels,
  ]
}

/** A section that has no data is left out. */
export function reportPage(findings: Findings): string {
  const { title, sources, header, figures, profile, thresholds, motifs, warnings } = findings
  const [all, codes] = [codesOf(figures, profile, Infinity), codesOf(figures, profile, MAX_CODES)]
  const colourOf = codeColours(codes)
  const facts = [...sources, ['Models', modelsOf(header)] as const]
  const remarks = [
    ...warnings,
    ...(all.length > codes.length
      ? [`Only the ${MAX_CODES} most called of ${all.length} modifications are shown.`]
      : []),
  ]
  return pageOf({
    title,
    facts,
    tiles: tilesOf(findings, codes),
    remarks,
    sections: [
      motifs && motifSection(motifs, colourOf),
      readSections(figures),
      probabilitySection(figures, codes, thresholds, colourOf),
      contigSection(profile, codes, colourOf),
    ],
    footnote: 'Reads are primary records; depth also counts supplementary ones.',
  })
}
