import type { Header } from '../genome/header.ts'

/** The fields of a header line, by their two-letter tags, such as ID and SM. */
export type HeaderLine = Partial<Record<string, string>>

/** Parses a header line, whose fields are tab-separated and have the form `XX:value`. */
export function fieldsOfLine(line: string): HeaderLine {
  const [, ...fields] = line.split('\t')
  return Object.fromEntries(fields.map(field => [field.slice(0, 'XX'.length), field.slice('XX:'.length)]))
}

/** The header's read groups (RG) or programs (PG), each parsed into its fields. */
export function headerLines({ text }: Header, kind: 'RG' | 'PG'): HeaderLine[] {
  return text
    .split(/\r?\n/)
    .filter(line => line.startsWith(`@${kind}\t`))
    .map(fieldsOfLine)
}
