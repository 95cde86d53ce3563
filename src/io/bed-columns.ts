// Splits a BED line into columns. BED is tab-separated, but files that people type or export also use spaces, commas
// and semicolons, and their names may contain spaces.

import { rawFields, separatorOf, splitFields } from './text/fields.ts'

// The 0-based indexes of BED's optional columns.
export const NAME = 3
export const SCORE = 4
export const STRAND = 5

const SPACES = /\s+/

/** Whether a field is one of BED's three strands: `+`, `-` or `.`. */
export const isStrand = (word = ''): boolean => /^[-+.]$/.test(word)
const isScore = (word = ''): boolean => /^(\.|-?\d+(\.\d*)?(e[-+]?\d+)?)$/i.test(word)

/** Splits a line of a file such as a primer scheme, where a name can contain spaces only if the line has tabs. */
export function bedFields(line: string): string[] {
  const fields = splitFields(line, separatorOf(line))
  const words = line.split(SPACES)
  // People mix tabs and spaces, and also put spaces in names.
  const spacesRevealStrand = fields.length <= STRAND && isStrand(words[STRAND]) && isScore(words[SCORE])
  const spacesRevealEnd = fields.length < NAME && words.length >= NAME
  return spacesRevealStrand || spacesRevealEnd ? words : fields
}

export interface RegionColumns {
  fields: string[]
  /** Set if the score may really be the last word of the name, as in `exon 2`. It is then that whole name. */
  nameWithScore?: string
}

/** Finds the score among a line's words: the first number that a strand follows. Returns -1 if there is none. */
function scoreBeforeStrand(words: readonly string[]): number {
  return words.findIndex((word, index) => index >= SCORE && isScore(word) && isStrand(words[index + 1]))
}

/** Turns the words of a space-separated line into columns, joining the words that belong to the name. */
function columnsOfWords(words: string[]): RegionColumns {
  const joinNameUpTo = (end: number): string[] => [
    ...words.slice(0, NAME),
    words.slice(NAME, end).join(' '),
    ...words.slice(end),
  ]
  if (words.length <= SCORE) return { fields: words }
  const scoreIndex = scoreBeforeStrand(words)
  if (scoreIndex >= 0) return { fields: joinNameUpTo(scoreIndex) }
  const lastIndex = words.length - 1
  if (isStrand(words[lastIndex])) return { fields: lastIndex === STRAND ? words : joinNameUpTo(lastIndex) }
  // A number after a colon is part of the name, as in UCSC's `CpG: 47`.
  const firstNumber = words.findIndex(
    (word, index) => index >= SCORE && isScore(word) && !words[index - 1].endsWith(':'),
  )
  if (firstNumber < 0) return { fields: joinNameUpTo(words.length) }
  const nameWithScore = firstNumber === lastIndex ? words.slice(NAME).join(' ') : undefined
  return { fields: joinNameUpTo(firstNumber), nameWithScore }
}

/**
 * Whether the quotes around the name were typed as part of it. A program quotes either every text field, or only those
 * that contain a separator or a quote.
 */
function hasTypedQuotes(raw: readonly string[]): boolean {
  return /^"[^",;\t]*"$/.test(raw[NAME] ?? '') && raw.filter(field => field.startsWith('"')).length === 1
}

/** Splits a line of a file of regions. The region's name is kept as it was typed. */
export function regionColumns(line: string): RegionColumns {
  const separator = separatorOf(line)
  const fields = splitFields(line, separator)
  if (typeof separator !== 'string') return columnsOfWords(fields)
  if (fields.length <= STRAND && line.includes(' ')) {
    // Columns seem to be missing, so the line may mix its separator with spaces.
    const words = splitFields(line, SPACES)
    const scoreIndex = scoreBeforeStrand(words)
    const spacesRevealStrand = scoreIndex === SCORE || (scoreIndex > SCORE && scoreIndex === words.length - 2)
    const spacesRevealEnd = fields.length < NAME ? words.length >= NAME : /^\d+ +\D/.test(fields[NAME - 1])
    if (spacesRevealStrand || spacesRevealEnd) return columnsOfWords(words)
  }
  if (separator === '\t' && line.includes('"')) {
    const raw = rawFields(line, separator)
    if (hasTypedQuotes(raw)) fields[NAME] = raw[NAME]
  }
  return { fields }
}
