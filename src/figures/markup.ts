/** Text that is markup already. Everything else is escaped on its way into a page. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

/** Anything that can go into a page. `false` and `undefined` give nothing, so `condition && part` can be used. */
export type Content = Markup | string | number | false | undefined | readonly Content[]

/** Replaces the characters that XML forbids with "?", and shortens long text so that it cannot break the layout. */
export function printable(text: string, maxLength = 80): string {
  const letters = [...text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '?')]
  return letters.length > maxLength ? `${letters.slice(0, maxLength - 1).join('')}…` : letters.join('')
}

function render(content: Content): string {
  if (content instanceof Markup) return content.text
  if (typeof content === 'object') return content.map(render).join('')
  if (content === false || content === undefined) return ''
  return printable(`${content}`, Infinity).replace(/[&<>"']/g, character => `&#${character.charCodeAt(0)};`)
}

/** A template tag for HTML and SVG. Every inserted value is escaped, unless it is `Markup`. */
export const html = (parts: TemplateStringsArray, ...values: Content[]): Markup =>
  new Markup(parts.map((part, i) => part + render(values[i])).join(''))

/** A titled section of a page, or undefined if it would be empty. */
export function section(title: string, ...content: Content[]): Markup | undefined {
  if (render(content) === '') return undefined
  const id = title.toLowerCase().replaceAll(' ', '-')
  return html`<section id="${id}"><h2>${title}</h2>${content}</section>\n`
}

/** A chart with a caption above it. */
export const figure = (caption: Content, chart: Content): Markup =>
  html`<figure><figcaption>${caption}</figcaption>${chart}</figure>\n`

/** Lays figures out side by side. Gives nothing if there are none. */
export const grid = (...figures: Content[]): Content =>
  render(figures) !== '' && html`<div class="grid">${figures}</div>`

/** An HTML table. Start a heading with # to align its column to the right, for numbers. The # is not shown. */
export function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const classOf = (column: number): Content => headings[column].startsWith('#') && new Markup(' class="number"')
  const head = headings.map((heading, column) => html`<th${classOf(column)}>${heading.replace(/^#/, '')}</th>`)
  const body = rows.map(row => html`<tr>${row.map((cell, column) => html`<td${classOf(column)}>${cell}</td>`)}</tr>\n`)
  return html`<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`
}
