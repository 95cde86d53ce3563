import { FONT } from './chart.ts'
import { type Content, html, Markup, printable } from './markup.ts'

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
svg+.scroll{margin-top:16px}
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

/** The parts of a report page, from top to bottom. */
export interface Page {
  title: string
  /** Small lines under the title, such as the input files. A fact with an empty value is left out. */
  facts: readonly (readonly [label: string, value: string])[]
  /** Boxes with the headline numbers. A tile without a value is left out. */
  tiles: readonly (readonly [label: string, value: string | false])[]
  /** Warnings, shown highlighted above the sections. */
  remarks: readonly string[]
  sections: Content
  footnote?: string
}

/** Returns the page as one self-contained HTML file, which runs no script and fetches nothing. */
export function renderPage({ title, facts, tiles, remarks, sections, footnote }: Page): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="generator" content="modstream"><title>${printable(title)}</title><style>${new Markup(STYLE)}</style></head>
<body><main><h1>${printable(title, 200)}</h1>
<dl>${facts.map(([label, value]) => value && html`<dt>${label}</dt><dd>${printable(value, 400)}</dd>`)}</dl>
<div class="tiles">${tiles.map(([label, value]) => value && html`<div class="tile">${label}<b>${value}</b></div>`)}</div>
${remarks.map(text => html`<p class="remark">${text}</p>`)}
${sections}
<p class="note">Made by modstream. ${footnote}</p>
</main></body></html>
`.text
}
