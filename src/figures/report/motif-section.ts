import type { RenderFunction } from '@observablehq/plot'
import { withCommas } from '../../core/numbers.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName } from '../../modbam/codes.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'
import type { MotifFindings } from '../../ops/motifs/findings.ts'
import { LOGO_FLANK, type MotifLogo } from '../../ops/motifs/logos.ts'
import { COLOURS, type ColourOf, chart, formatPercent, svgElement } from '../chart.ts'
import { type Content, html, type Markup, section, table } from '../markup.ts'
import { rect } from '../plotting.ts'

/** The fraction of its sites that must be modified for the other strand of a motif to count as methylated. */
const MIN_METHYLATED_FRACTION = 0.5

/** The outlines of A, C, G and T, each filling a box of 10 by 10. A font's letters have no known size to scale from. */
const GLYPHS = [
  'M0 10L3.8 0H6.2L10 10H7.7L6.8 7.4H3.2L2.3 10ZM3.8 5.7H6.2L5 2.3Z',
  'M9.7 2.4A5.1 5 0 1 0 9.7 7.6L7.8 6.7A2.9 3.2 0 1 1 7.8 3.3Z',
  'M9.6 2.2A5.1 5 0 1 0 10 6.9V4.7H5.2V6.3H7.9A2.9 3.2 0 1 1 7.7 3.2Z',
  'M0 0H10V1.8H6.1V10H3.9V1.8H0Z',
]
const BASE_COLOURS = [COLOURS.green, COLOURS.blue, COLOURS.orange, COLOURS.vermilion]
const GLYPH_SIZE = 10
/** The width of a letter, as a fraction of its column. */
const LETTER_WIDTH = 0.9
/** A letter lower than this many bits would not be seen. */
const MIN_LETTER_BITS = 0.03
/** The information of a position that always has the same base. */
const MAX_BITS = 2

/** The letters at one position of a sequence logo, from the bottom up. `height` and `top` are in bits. */
function letterStack(counts: MotifLogo['logo'][number]): { base: number; height: number; top: number }[] {
  const total = counts.reduce((a, b) => a + b)
  if (total === 0) return []
  let information = MAX_BITS
  for (const count of counts) {
    if (count > 0) information += (count / total) * Math.log2(count / total)
  }
  const rarestFirst = [0, 1, 2, 3].sort((a, b) => counts[a] - counts[b])
  const letters = []
  let top = 0
  for (const base of rarestFirst) {
    const height = (information * counts[base]) / total
    top += height
    if (height >= MIN_LETTER_BITS) letters.push({ base, height, top })
  }
  return letters
}

function drawLogo({ row, logo }: MotifLogo): Markup {
  // Positions are counted from the modified base.
  const first = -row.offset - LOGO_FLANK
  const letters: RenderFunction = (_, scales) => {
    const toX = scales.x as (position: number) => number
    const toY = scales.y as (bits: number) => number
    const scaleX = (toX(LETTER_WIDTH) - toX(0)) / GLYPH_SIZE
    const glyphs = logo.flatMap((counts, index) =>
      letterStack(counts).map(({ base, height, top }) => {
        const scaleY = (toY(0) - toY(height)) / GLYPH_SIZE
        const matrix = [scaleX, 0, 0, scaleY, toX(first + index - LETTER_WIDTH / 2), toY(top)]
        return svgElement('path', {
          d: GLYPHS[base],
          fill: BASE_COLOURS[base],
          'fill-rule': 'evenodd',
          'data-base': BASES[base],
          transform: `matrix(${matrix.map(value => Number(value.toFixed(2))).join(' ')})`,
        })
      }),
    )
    return svgElement('g', {}, glyphs)
  }
  const positions = logo.map((_, index) => first + index)
  return chart(`Logo of ${row.motif}`, {
    width: 70 + 18 * Math.max(7, logo.length),
    height: 100,
    marginTop: 8,
    marginLeft: 40,
    marginBottom: 34,
    style: { fontSize: '10px' },
    x: {
      domain: [first - 0.5, first + logo.length - 0.5],
      ticks: positions.filter(position => position % 2 === 0),
      tickFormat: 'd',
      label: 'Bases from the modified one',
    },
    y: { domain: [0, 2], ticks: [0, 1, 2], tickFormat: 'd', label: 'Bits', labelAnchor: 'center' },
    marks: [rect([0], { x1: -0.5, x2: 0.5, y1: 0, y2: 2, fill: '#e3e7ea' }), letters],
  })
}

/** A motif's letters, with its modified base highlighted. */
const motifMarkup = ({ motif, offset }: MotifRow): Markup =>
  html`<code>${motif.slice(0, offset)}<mark>${motif[offset]}</mark>${motif.slice(offset + 1)}</code>`

/** Says what is known of the same sites on the opposite strand. */
function otherStrandCell({ row, partner }: MotifLogo): Content {
  if (!partner) return html`<span class="note">No calls there</span>`
  if ((partner.frac_mod ?? 0) < MIN_METHYLATED_FRACTION) return 'Not methylated'
  const isSame = partner.motif === row.motif && partner.offset === row.offset && partner.mod_code === row.mod_code
  return isSame
    ? 'The same: a palindrome'
    : html`${motifMarkup(partner)}<br>${modName(partner.mod_code)}, ${formatPercent(partner.frac_mod ?? 0)}`
}

/** The section with a table of the motifs, each with its sequence logo. */
export function motifSection({ logos, remarks, method }: MotifFindings, colourOf: ColourOf): Content {
  const rows = logos.map(motif => {
    const { row } = motif
    const level = html`${formatPercent(row.frac_mod ?? 0)}<span class="bar"><i style="width:${formatPercent(row.frac_mod ?? 0)};background:${colourOf(row.mod_code)}"></i></span>`
    return [
      motifMarkup(row),
      modName(row.mod_code),
      level,
      ...[row.high_count, row.mid_count, row.low_count].map(withCommas),
      otherStrandCell(motif),
      drawLogo(motif),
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
