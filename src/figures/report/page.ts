// The HTML page of `modstream report` and of the methylome workflow. Start with `reportPage`.
// Each other file here draws some of its sections.

import { withCommas } from '../../core/numbers.ts'
import type { Contig, Header } from '../../io/genome/header.ts'
import { modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import type { MotifFindings } from '../../ops/motifs/findings.ts'
import { modelsOf } from '../../ops/reads/read-groups.ts'
import type { MethylationProfile } from '../../ops/stats/methylation-profile.ts'
import { IDENTITY_STEPS, QUALITY_STEPS, type ReadFigures } from '../../ops/stats/read-figures.ts'
import { codeColours, formatBases, formatDepth, formatPercent } from '../chart.ts'
import { type Page, renderPage } from '../html-page.ts'
import { contigSection, MAX_CODES, mostCalledCodes, probabilitySection } from './methylation-sections.ts'
import { motifSection } from './motif-section.ts'
import { quantileOf, readSections } from './read-sections.ts'

/** Everything that a report shows. */
export interface Findings {
  title: string
  /** Labelled lines under the title, such as the files that were read. */
  sources: readonly (readonly [label: string, value: string])[]
  header: Header
  /** The contigs that the report covers. For a bin of a metagenome, these are only some of those in the header. */
  contigs: readonly Contig[]
  figures: ReadFigures
  profile: MethylationProfile
  thresholds: ThresholdReport | undefined
  motifs: MotifFindings | undefined
  warnings: readonly string[]
}

function headlineTiles({ figures, profile, contigs, header }: Findings, codes: readonly string[]): Page['tiles'] {
  const { reads, bases, mapped, lengths, qualities, identities } = figures
  const referenceLength = contigs.reduce((sum, { length }) => sum + length, 0)
  const levels = codes.map(code => {
    const { modified = 0, valid = 0 } = profile.calls.get(code) ?? {}
    return [`${modName(code)}, of calls`, valid > 0 && formatPercent(modified / valid, 2)] as const
  })
  return [
    ['Reads', withCommas(reads)],
    ['Yield', formatBases(bases)],
    ['Read N50', bases > 0 && formatBases(lengths.figures('length').length_n50)],
    ['Median quality', qualities.size > 0 && `Q${(quantileOf(qualities, 0.5) / QUALITY_STEPS).toFixed(1)}`],
    // A report on only some contigs has only aligned reads, so this would always be 100% there.
    [
      'Aligned',
      reads > 0 && referenceLength > 0 && contigs.length === header.contigs.length && formatPercent(mapped / reads),
    ],
    ['Median identity', identities.size > 0 && formatPercent(quantileOf(identities, 0.5) / IDENTITY_STEPS)],
    ['Mean depth', profile.alignedBases > 0 && formatDepth(profile.alignedBases / referenceLength)],
    ...levels,
  ]
}

/** Returns the report as one HTML file. A section that has no data is left out. */
export function reportPage(findings: Findings): string {
  const { title, sources, header, figures, profile, thresholds, motifs, warnings } = findings
  const allCodes = mostCalledCodes(figures, profile, Infinity)
  const codes = mostCalledCodes(figures, profile, MAX_CODES)
  const colourOf = codeColours(codes)
  const facts = [...sources, ['Models', modelsOf(header)] as const]
  const remarks = [...warnings]
  if (allCodes.length > codes.length) {
    remarks.push(`Only the ${MAX_CODES} most called of ${allCodes.length} modifications are shown.`)
  }
  return renderPage({
    title,
    facts,
    tiles: headlineTiles(findings, codes),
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
