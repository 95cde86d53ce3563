// When the records of a template lie in one slice, CRAM only links each to the next. Their mate fields are worked out
// from each other, as samtools does it. A file may also leave out the names of such records.

import { encodeText } from '../../core/bytes.ts'
import { MATE_REVERSE, MATE_UNMAPPED, PAIRED, READ1, REVERSE, UNMAPPED } from '../bam/flags.ts'
import { corrupt } from './errors.ts'
import type { CramRecord } from './record.ts'

/** The records that are linked to the one at `first`, starting with that one. */
function templateFrom(records: readonly CramRecord[], first: number): CramRecord[] {
  const template = [records[first]]
  let index = first
  for (let next = records[index].nextMate; next !== undefined; next = records[index].nextMate) {
    if (next <= index || next >= records.length) throw corrupt("a record's mate is not in its slice")
    template.push(records[next])
    index = next
  }
  return template
}

/** The template's length is positive for its leftmost record. Of two that cover the same bases, that is the first read. */
function setTemplateLengths(template: readonly CramRecord[]): void {
  const [first, ...others] = template
  if (others.some(({ contig }) => contig !== first.contig)) return
  const start = template.reduce((least, record) => Math.min(least, record.start), Infinity)
  const end = template.reduce((most, record) => Math.max(most, record.end), -Infinity)
  const sharesStart = others.some(record => record.start === start)
  const sharesEnd = others.some(record => record.end === end)
  const isTie = sharesStart && first.end === end
  const isLeftmost = first.start === start && (!isTie || (sharesEnd && (first.flag & READ1) !== 0))
  const length = end - start
  first.templateLength = isLeftmost ? length : -length
  for (const record of others) record.templateLength = isLeftmost ? -length : length
}

function setMateFields(record: CramRecord, mate: CramRecord): void {
  record.mateContig = mate.contig
  record.mateStart = mate.start
  record.flag |= PAIRED
  if (mate.flag & UNMAPPED) record.flag |= MATE_UNMAPPED
  if (mate.flag & REVERSE) record.flag |= MATE_REVERSE
  if ((record.flag | mate.flag) & UNMAPPED) record.templateLength = 0
}

/**
 * Fills in the mate fields and the missing names of a slice's records. A template without a name is called after the
 * file and the number of its first record, such as `reads.cram:17`.
 */
export function linkMates(records: readonly CramRecord[], namePrefix: string, recordsBefore: number): void {
  const laterMates = new Set<CramRecord>()
  for (const [index, record] of records.entries()) {
    const isComplete = record.nextMate === undefined && record.name.length > 0
    if (isComplete || laterMates.has(record)) continue
    const template = templateFrom(records, index)
    const storedName = template.find(({ name }) => name.length > 0)?.name
    const name = storedName ?? encodeText(`${namePrefix}:${recordsBefore + index + 1}`)
    for (const member of template) if (member.name.length === 0) member.name = name
    if (template.length === 1) continue
    setTemplateLengths(template)
    for (const [i, member] of template.entries()) {
      setMateFields(member, template[(i + 1) % template.length])
      laterMates.add(member)
    }
  }
}
