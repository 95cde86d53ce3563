import { rawFields, separatorOf, splitFields } from './text/fields.ts'

/** The indexes of BED's optional columns. */
export const NAME = 3
export const SCORE = 4
export const STRAND = 5

const SPACES = /\s+/

export const isStrand = (word = ''): boolean => /^[-+.]$/.test(word)
const isScore = (word = ''): boolean => /^(\.|-?\d+(\.\d*)?(e[-+]?\d+)?)$/i.test(word)

/** The columns of a line whose names have no spaces unless it is tab-separated, as in a primer scheme. */
export function bedFields(line: string): string[] {
  const fields = splitFields(line, separatorOf(line))
  const words = line.split(SPACES)
  // People mix tabs and spaces, and also put spaces in names.
  const hidesStrand = fields.length <= STRAND && isStrand(words[STRAND]) && isScore(words[SCORE])
  return hidesStrand || (fields.length < NAME && words.length >= NAME) ? words : fields
}

export interface RegionColumns {
  fields: string[]
  /** The name, if the number that was taken for the score is really its last word, as in `exon 2`. */
  nameWithScore?: string
}

/** Where the score stands among a line's words: before the first strand that follows a number. -1 if there is none. */
function scoreBeforeStrand(words: readonly string[]): number {
  return words.findIndex((word, at) => at >= SCORE && isScore(word) && isStrand(words[at + 1]))
}

/** Makes columns of a line that has spaces both between its columns and, perhaps, inside its name. */
function columnsOfWords(words: string[]): RegionColumns {
  const nameUpTo = (end: number): string[] => [
    ...words.slice(0, NAME),
    words.slice(NAME, end).join(' '),
    ...words.slice(end),
  ]
  if (words.length <= SCORE) return { fields: words }
  const score = scoreBeforeStrand(words)
  if (score >= 0) return { fields: nameUpTo(score) }
  const last = words.length - 1
  if (isStrand(words[last])) return { fields: last === STRAND ? words : nameUpTo(last) }
  // A word that ends in a colon needs the next one, as in UCSC's `CpG: 47`.
  const firstNumber = words.findIndex((word, at) => at >= SCORE && isScore(word) && !words[at - 1].endsWith(':'))
  if (firstNumber < 0) return { fields: nameUpTo(words.length) }
  const nameWithScore = firstNumber === last ? words.slice(NAME).join(' ') : undefined
  return { fields: nameUpTo(firstNumber), nameWithScore }
}

/** Programs quote every text, or else only a text that needs it. Any other quotes around a name were typed. */
function hasTypedQuotes(raw: readonly string[]): boolean {
  return /^"[^",;\t]*"$/.test(raw[NAME] ?? '') && raw.filter(field => field.startsWith('"')).length === 1
}

/** The columns of a line of regions, whose name is kept as it was typed. */
export function regionColumns(line: string): RegionColumns {
  const separator = separatorOf(line)
  const fields = splitFields(line, separator)
  if (typeof separator !== 'string') return columnsOfWords(fields)
  if (fields.length <= STRAND && line.includes(' ')) {
    const words = splitFields(line, SPACES)
    const score = scoreBeforeStrand(words)
    const hidesStrand = score === SCORE || (score > SCORE && score === words.length - 2)
    const hidesEnd = fields.length < NAME ? words.length >= NAME : /^\d+ +\D/.test(fields[NAME - 1])
    if (hidesStrand || hidesEnd) return columnsOfWords(words)
  }
  if (separator === '\t' && line.includes('"')) {
    const raw = rawFields(line, separator)
    if (hasTypedQuotes(raw)) fields[NAME] = raw[NAME]
  }
  return { fields }
}
