import { modelsOf } from '../../dorado/read-groups.ts'
import type { Contig, Header } from '../../io/genome/header.ts'
import { grouped } from '../../io/text/numbers.ts'
import { modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import { codeColours, FONT, inBases, inDepth, inPercent } from './chart.ts'
import { type Content, html, Markup, printable } from './markup.ts'
import { codesOf, contigSection, MAX_CODES, probabilitySection } from './methylation-sections.ts'
import { type MotifFindings, motifSection } from './motif-section.ts'
import type { Profile } from './profile.ts'
import { IDENTITY_STEPS, QUALITY_STEPS, type ReadFigures } from './read-figures.ts'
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

const STYLE = `
:root{color-scheme:light}
body{margin:0;background:#f3f5f7;color:#1c2329;font:15px/1.45 ${FONT}}
main{max-width:1120px;margin:0 auto;padding:28px 16px}
h1{margin:0 0 6px;font-size:28px;overflow-wrap:anywhere}
h2{margin:0 0 14px;font-size:19px}
dl{display:grid;grid-template-columns:auto 1fr;gap:0 14px;margin:0 0 18px;color:#4c5761;font-size:13px}
dd{margin:0;overflow-wrap:anywhere}
section,.tile{background:#fff;border:1px solid #dde2e7;border-radius:8px}
section{margin:16px 0;padding:20px 24px}
.tiles{display:grid;grid-template-columns:repeat(auto-fit,minmax(176px,1fr));gap:10px}
.tile{padding:10px 14px;color:#4c5761;font-size:13px;white-space:nowrap}
.tile b{display:block;color:#1c2329;font-size:22px}
.grid{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(420px,100%),1fr));gap:8px 28px;align-items:start}
figure{margin:0 0 14px;break-inside:avoid}
figcaption{font-weight:600;font-size:14px;overflow-wrap:anywhere}
small,.note{color:#4c5761;font-size:13px;font-weight:400}
.remark{margin:10px 0 0;padding:6px 12px;border-left:4px solid #e69f00;background:#fdf6e6;font-size:14px;overflow-wrap:anywhere}
.scroll{overflow-x:auto;margin-bottom:12px}
table{width:100%;border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:5px 10px;border-bottom:1px solid #e6eaee;text-align:left}
th{color:#4c5761;font-size:13px;white-space:nowrap}
td svg{max-width:none!important}
.number{text-align:right}
code{font:600 15px ui-monospace,Menlo,Consolas,monospace}
mark{background:#1c2329;color:#fff;border-radius:3px;padding:0 2px}
.bar{display:block;min-width:70px;height:6px;background:#e3e7ea}
.bar i{display:block;height:100%}
.legend{margin:18px 0 10px}
.legend span{margin-right:18px}
.legend i{display:inline-block;width:18px;height:4px;margin-right:6px;vertical-align:middle}
@media print{body{background:#fff}*{print-color-adjust:exact}}
`

function tilesOf({ figures, profile, contigs, header }: Findings, codes: readonly string[]): Content {
  const { reads, bases, mapped, lengths, qualities, identities } = figures
  const size = contigs.reduce((sum, { length }) => sum + length, 0)
  const levels = codes.map(code => {
    const { modified = 0, valid = 0 } = profile.calls.get(code) ?? {}
    return [`${modName(code)}, of calls`, valid > 0 && inPercent(modified / valid, 2)] as const
  })
  const tiles: (readonly [string, string | false])[] = [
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
  return html`<div class="tiles">${tiles.map(([label, value]) => value && html`<div class="tile">${label}<b>${value}</b></div>`)}</div>`
}

/** One HTML file, without scripts and without anything to fetch. A section that has no data is left out. */
export function reportPage(findings: Findings): string {
  const { title, sources, header, figures, profile, thresholds, motifs, warnings } = findings
  const [all, codes] = [codesOf(figures, profile, Infinity), codesOf(figures, profile, MAX_CODES)]
  const colourOf = codeColours(codes)
  const facts = [...sources, ['Models', modelsOf(header)]].filter(([, value]) => value !== '')
  const remarks = [
    ...warnings,
    ...(all.length > codes.length
      ? [`Only the ${MAX_CODES} most called of ${all.length} modifications are shown.`]
      : []),
  ]
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="generator" content="modstream"><title>${printable(title)}</title><style>${new Markup(STYLE)}</style></head>
<body><main><h1>${printable(title, 200)}</h1>
<dl>${facts.map(([label, value]) => html`<dt>${label}</dt><dd>${printable(value, 400)}</dd>`)}</dl>
${tilesOf(findings, codes)}
${remarks.map(text => html`<p class="remark">${text}</p>`)}
${motifs && motifSection(motifs, colourOf)}
${readSections(figures)}
${probabilitySection(figures, codes, thresholds, colourOf)}
${contigSection(profile, codes, colourOf)}
<p class="note">Made by modstream. Reads are primary records; depth also counts supplementary ones.</p>
</main></body></html>
`.text
}
