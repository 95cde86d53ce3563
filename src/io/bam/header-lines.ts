import type { Header } from '../genome/header.ts'

/** The fields of a header line, by their two letters. */
export type HeaderLine = Partial<Record<string, string>>

export const fieldsOfLine = (line: string): HeaderLine =>
  Object.fromEntries(
    line
      .split('\t')
      .slice(1)
      .map(field => [field.slice(0, 2), field.slice(3)]),
  )

export function headerLines({ text }: Header, kind: 'RG' | 'PG'): HeaderLine[] {
  return text
    .split(/\r?\n/)
    .filter(line => line.startsWith(`@${kind}\t`))
    .map(fieldsOfLine)
}
