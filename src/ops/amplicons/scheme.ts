import { bedFields, isBedHeading } from '../../io/bed.ts'
import { badOption, ModstreamError, quote } from '../../io/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { refuseUnknown } from '../../io/known-options.ts'
import type { Runtime } from '../../io/runtime.ts'
import { type Input, openSource } from '../../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../../io/source/options.ts'
import { wholeField } from '../../io/text/fields.ts'
import { counted } from '../../io/text/numbers.ts'
import { readLines } from '../../io/text/read.ts'
import { asDna, reverseComplementText } from '../../modbam/letters.ts'
import { IUPAC } from '../motif.ts'

/** 0-based and half-open. */
export interface Primer {
  start: number
  end: number
  /** IUPAC letters, from its 5' end. */
  sequence: string
}

export interface Amplicon {
  name: string
  contig: string
  /** A read needs one primer of each list. */
  left: Primer[]
  right: Primer[]
}

export interface PrimerOptions extends InputOptions {
  reference: FastaFile
  /** What the name of a forward primer contains. Default `_LEFT`. */
  leftSuffix?: string
  /** Default `_RIGHT`. */
  rightSuffix?: string
}

interface Row extends Primer {
  line: number
  contig: string
  name: string
  strand: string
}

const PRIMER_LENGTHS = [10, 200]
const MAX_TOLD = 20
const FORM = 'A primer is a line of contig, start, end, name, pool and strand, parted by tabs.'

/** What lies between its outermost primers. */
export const insertOf = ({ left, right }: Amplicon): [start: number, end: number] => [
  Math.min(...left.map(({ end }) => end)),
  Math.max(...right.map(({ start }) => start)),
]

function rowOf(text: string, line: number): Row | undefined {
  const fields = bedFields(text)
  if (isBedHeading(fields)) return undefined
  const [contig, from, to, name, , strand = '', sequence = ''] = fields
  if (!name) throw new ModstreamError('corrupt', `${quote(text)} has no name in column 4`, { remedy: FORM })
  const [start, end] = [wholeField(from, 'start', FORM), wholeField(to, 'end', FORM)]
  return { line, contig, name, start: Math.min(start, end), end: Math.max(start, end), strand, sequence }
}

function faultsOf(
  { contig, name, start, end, strand }: Row,
  reference: FastaFile,
  suffixes: string[],
  hasStrands: boolean,
): string[] {
  const [length, [least, most]] = [reference.lengthOf(contig), PRIMER_LENGTHS]
  const sides = suffixes.filter(suffix => name.includes(suffix)).length
  return [
    sides !== 1 &&
      `the name ${quote(name)} has ${sides ? 'both' : 'neither'} ${suffixes.join(sides ? ' and ' : ' nor ')}, which give a primer's direction.`,
    hasStrands &&
      !/^[-+.]$/.test(strand) &&
      `the strand in column 6 is ${strand ? quote(strand) : 'missing'}, and must be + or -.`,
    (end - start < least || end - start > most) &&
      `a primer has ${least} to ${most} bases, and this has ${end - start}.`,
    length === undefined && `the reference has no ${quote(contig)}. ${contigHint(contig, reference.contigs)}`,
    length !== undefined && end > length && `it ends at ${end}, but ${quote(contig)} has ${length} bases.`,
  ].filter(fault => fault !== false)
}

/** ARTIC's schemes give the primer itself in column 7. It may be degenerate, or made for a variant. */
function statedSequence({ sequence }: Row, cut: string): string | undefined {
  const stated = asDna(sequence)
  if (!/^[ACGTRYKMSWBDHVN]+$/.test(stated) || stated.length < PRIMER_LENGTHS[0] || stated.length > PRIMER_LENGTHS[1])
    return cut
  const agreeing = (letters: string): number =>
    [...cut].filter((base, at) => IUPAC.indexOf(base) & IUPAC.indexOf(letters.at(at - cut.length) ?? '.')).length
  return [stated, reverseComplementText(stated)].find(letters => agreeing(letters) >= (2 * cut.length) / 3)
}

/** `X-2` is an alternate of `X`, unless all such names are whole amplicons and there is no `X`. */
function joinAlternates(amplicons: readonly Amplicon[]): Amplicon[] {
  const families = new Map<string, Amplicon[]>()
  for (const amplicon of amplicons) {
    const stem = amplicon.name.replace(/-\d+$/, '')
    families.set(stem, [...(families.get(stem) ?? []), amplicon])
  }
  return [...families].flatMap(([name, members]) => {
    const isPart = (each: Amplicon): boolean => each.name === name || each.left.length * each.right.length === 0
    const [{ contig }] = members
    const joined = {
      name,
      contig,
      left: members.flatMap(({ left }) => left),
      right: members.flatMap(({ right }) => right),
    }
    const fits = members.length > 1 && members.every(each => each.contig === contig) && isInOrder(joined)
    return fits && members.some(isPart) ? [joined] : members
  })
}

const isInOrder = ({ left, right }: Amplicon): boolean =>
  left.every(({ end }) => right.every(({ start }) => end < start))

export async function readPrimersWith(runtime: Runtime, input: Input, options: PrimerOptions): Promise<Amplicon[]> {
  refuseUnknown(options, { ...INPUT_OPTIONS, reference: true, leftSuffix: true, rightSuffix: true }, 'readPrimers')
  const { reference, leftSuffix = '_LEFT', rightSuffix = '_RIGHT', ...opening } = options
  if (!(reference instanceof FastaFile)) throw badOption('the reference must come from openFasta')
  const source = await openSource(input, runtime, { ...opening, readsAll: true })
  const rows: Row[] = []
  await readLines(source, runtime, (text, line) => void rows.push(...[rowOf(text.trim(), line) ?? []].flat()))
  if (rows.length === 0)
    throw new ModstreamError('empty', 'the file has no primers', { file: source.name, remedy: FORM })
  function refuse(problems: readonly string[]): void {
    if (problems.length === 0) return
    const lines = problems.slice(0, MAX_TOLD).map(problem => `\n  ${problem}`)
    throw new ModstreamError(
      'corrupt',
      `the primers have ${counted(problems.length, 'problem')}:${lines.join('').replace(/\.$/, '')}`,
      { file: source.name },
    )
  }
  const hasStrands = rows.some(({ strand }) => /^[-+]$/.test(strand))
  refuse(
    rows.flatMap(row =>
      faultsOf(row, reference, [leftSuffix, rightSuffix], hasStrands).map(fault => `line ${row.line}: ${fault}`),
    ),
  )

  const [named, problems] = [new Map<string, Amplicon>(), [] as string[]]
  for (const row of rows) {
    const { contig, start, end, line } = row
    const isLeft = row.name.includes(leftSuffix)
    const [name] = row.name.split(isLeft ? leftSuffix : rightSuffix, 1)
    const plus = asDna(await reference.sequence(contig, start, end))
    const sequence = statedSequence(row, isLeft ? plus : reverseComplementText(plus))
    const amplicon = named.get(name) ?? { name, contig, left: [], right: [] }
    if (!/^[ -~]+$/.test(name))
      problems.push(`line ${line}: ${quote(row.name)} must start with its amplicon's name, in ASCII.`)
    else if (amplicon.contig !== contig)
      problems.push(`line ${line}: ${quote(name)} is on both ${quote(amplicon.contig)} and ${quote(contig)}.`)
    else if (sequence === undefined)
      problems.push(
        `line ${line}: the sequence in column 7 is not what the reference has there. Was the scheme made for it?`,
      )
    else amplicon[isLeft ? 'left' : 'right'].push({ start, end, sequence })
    named.set(name, amplicon)
  }
  refuse(problems)
  const amplicons = joinAlternates([...named.values()])
  refuse(
    amplicons.flatMap(amplicon => {
      const lacking = amplicon.left.length === 0 ? leftSuffix : amplicon.right.length === 0 && rightSuffix
      if (lacking) return [`${quote(amplicon.name)} has no ${lacking} primer.`]
      return isInOrder(amplicon)
        ? []
        : [`${quote(amplicon.name)} has a ${leftSuffix} primer that is not before its ${rightSuffix} ones.`]
    }),
  )
  const order = new Map(reference.contigs.map((contig, i) => [contig, i]))
  return amplicons.sort(
    (a, b) => (order.get(a.contig) ?? 0) - (order.get(b.contig) ?? 0) || insertOf(a)[0] - insertOf(b)[0],
  )
}
