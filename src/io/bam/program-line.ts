import { Header } from '../genome/header.ts'
import { headerLines } from './header-lines.ts'

/** A program that changed a file, as an @PG line records it. */
export interface Program {
  name: string
  version: string
  commandLine: string
}

/** A copy of a header that ends with an @PG line. The line has an ID of its own, and follows the last program's. */
export function withProgramLine(header: Header, { name, version, commandLine }: Program): Header {
  const earlierIds = headerLines(header, 'PG').flatMap(line => line.ID ?? [])
  let id = name
  for (let suffix = 1; earlierIds.includes(id); suffix++) id = `${name}.${suffix}`
  const previous = earlierIds.slice(-1).map(previousId => `PP:${previousId}`)
  const line = ['@PG', `ID:${id}`, `PN:${name}`, ...previous, `VN:${version}`, `CL:${commandLine}`].join('\t')
  const { text } = header
  const missingLineEnd = text === '' || text.endsWith('\n') ? '' : '\n'
  return new Header(header.contigs, () => `${text}${missingLineEnd}${line}\n`)
}
