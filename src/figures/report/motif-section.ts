import type { RenderFunction } from '@observablehq/plot'
import { grouped } from '../../core/numbers.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName } from '../../modbam/codes.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'
import { LOGO_FLANK, type MotifLogo } from '../../ops/motifs/logos.ts'
import { COLOURS, chart, inPercent, svgElement } from '../chart.ts'
import { type Content, html, type Markup, section, table } from '../markup.ts'
import { rect } from '../plotting.ts'

export interface MotifFindings {
  portraits: readonly MotifLogo[]
  remarks: readonly string[]
  /** How the search was set, as a sentence. */
  method: string
}

export const MAX_MOTIFS = 40
const METHYLATED = 0.5

/** Outlines in a box of 10 by 10, since a font's letters do not fill a known one. */
const GLYPHS = [
  'M0 10L3.8 0H6.2L10 10H7.7L6.8 7.4H3.2L2.3 10ZM3.8 5.7H6.2L5 2.3Z',
  'M9.7 2.4A5.1 5 0 1 0 9.7 7.6L7.8 6.7A2.9 3.2 0 1 1 7.8 3.3Z',
  'M9.6 2.2A5.1 5 0 1 0 10 6.9V4.7H5.2V6.3H7.9A2.9 3.2 0 1 1 7.7 3.2Z',
  'M0 0H10V1.8H6.1V10H3.9V1.8H0Z',
]
const BASE_COLOURS = [COLOURS.green, COLOURS.blue, COLOURS.orange, COLOURS.vermilion]

function logoOf({ row, logo }: MotifLogo): Markup {
  const first = -row.offset - LOGO_FLANK
  const letters: RenderFunction = (_, { x, y }) => {
    const [toX, toY] = [x, y] as ((value: number) => number)[]
    const glyphs = logo.flatMap((counts, place) => {
      const total = counts.reduce((a, b) => a + b)
      const bits = counts.reduce((left, count) => left + (count && (count / total) * Math.log2(count / total)), 2)
      let top = 0
      return [0, 1, 2, 3]
        .sort((a, b) => counts[a] - counts[b])
        .flatMap(base => {
          const height = (bits * counts[base]) / total || 0
          top += height
          const box = [(toX(0.9) - toX(0)) / 10, 0, 0, (toY(0) - toY(height)) / 10, toX(first + place - 0.45), toY(top)]
          const transform = `matrix(${box.map(value => Number(value.toFixed(2))).join(' ')})`
          return height < 0.03
            ? []
            : [
                svgElement('path', {
                  d: GLYPHS[base],
                  fill: BASE_COLOURS[base],
                  'fill-rule': 'evenodd',
                  'data-base': BASES[base],
                  transform,
                }),
              ]
        })
    })
    return svgElement('g', {}, glyphs)
  }
  const places = logo.map((_, place) => first + place)
  return chart(`Logo of ${row.motif}`, {
    width: 70 + 18 * Math.max(7, logo.length),
    height: 100,
    marginTop: 8,
    marginLeft: 40,
    marginBottom: 34,
    style: { fontSize: '10px' },
    x: {
      domain: [first - 0.5, first + logo.length - 0.5],
      ticks: places.filter(place => place % 2 === 0),
      tickFormat: 'd',
      label: 'Bases from the modified one',
    },
    y: { domain: [0, 2], ticks: [0, 1, 2], tickFormat: 'd', label: 'Bits', labelAnchor: 'center' },
    marks: [rect([0], { x1: -0.5, x2: 0.5, y1: 0, y2: 2, fill: '#e3e7ea' }), letters],
  })
}

/** With its modified base marked. */
const spelled = ({ motif, offset }: MotifRow): Markup =>
  html`<code>${motif.slice(0, offset)}<mark>${motif[offset]}</mark>${motif.slice(offset + 1)}</code>`

function partnerOf({ row, partner }: MotifLogo): Content {
  if (!partner) return html`<span class="note">No calls there</span>`
  if ((partner.frac_mod ?? 0) < METHYLATED) return 'Not methylated'
  const isSame = partner.motif === row.motif && partner.offset === row.offset && partner.mod_code === row.mod_code
  return isSame
    ? 'The same: a palindrome'
    : html`${spelled(partner)}<br>${modName(partner.mod_code)}, ${inPercent(partner.frac_mod ?? 0)}`
}

export function motifSection(
  { portraits, remarks, method }: MotifFindings,
  colourOf: (code: string) => string,
): Content {
  const rows = portraits.map(portrait => {
    const { row } = portrait
    const level = html`${inPercent(row.frac_mod ?? 0)}<span class="bar"><i style="width:${inPercent(row.frac_mod ?? 0)};background:${colourOf(row.mod_code)}"></i></span>`
    return [
      spelled(row),
      modName(row.mod_code),
      level,
      ...[row.high_count, row.mid_count, row.low_count].map(grouped),
      partnerOf(portrait),
      logoOf(portrait),
    ]
  })
  return section(
    'Motifs',
    rows.length > 0
      ? table(
          [
            'Motif',
            'Modification',
            '#Methylated',
            '#High',
            '#Between',
            '#Low',
            'Other strand',
            'Logo of the high sites',
          ],
          rows,
        )
      : html`<p>No motif was found.</p>`,
    remarks.map(remark => html`<p class="remark">${remark}</p>`),
    html`<p class="note">${method}</p>`,
  )
}
