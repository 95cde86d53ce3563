/** Text that is markup already. Everything else is escaped on its way into a page. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

export type Content = Markup | string | number | false | undefined | readonly Content[]

/** XML allows no control characters, and a name of any length must not push a page apart. */
export function printable(text: string, most = 80): string {
  const letters = [...text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '?')]
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : letters.join('')
}

function render(content: Content): string {
  if (content instanceof Markup) return content.text
  if (typeof content === 'object') return content.map(render).join('')
  return content === false || content === undefined
    ? ''
    : printable(`${content}`, Infinity).replace(/[&<>"']/g, mark => `&#${mark.charCodeAt(0)};`)
}

export const html = (parts: TemplateStringsArray, ...values: Content[]): Markup =>
  new Markup(parts.map((part, i) => part + render(values[i])).join(''))

export const section = (title: string, ...content: Content[]): Markup | undefined =>
  render(content) === ''
    ? undefined
    : html`<section id="${title.toLowerCase().replaceAll(' ', '-')}"><h2>${title}</h2>${content}</section>\n`

export const figure = (caption: Content, chart: Content): Markup =>
  html`<figure><figcaption>${caption}</figcaption>${chart}</figure>\n`

export const grid = (...figures: Content[]): Content =>
  render(figures) !== '' && html`<div class="grid">${figures}</div>`

/** A heading that starts with # is of a column of numbers. */
export function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const kind = (i: number): Content => headings[i].startsWith('#') && new Markup(' class="number"')
  const head = headings.map((heading, i) => html`<th${kind(i)}>${heading.replace(/^#/, '')}</th>`)
  const body = rows.map(row => html`<tr>${row.map((cell, i) => html`<td${kind(i)}>${cell}</td>`)}</tr>\n`)
  return html`<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`
}
