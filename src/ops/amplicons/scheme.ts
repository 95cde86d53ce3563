import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { checkOptionNames } from '../../core/schema.ts'
import { bedFields, isBedHeading } from '../../io/bed.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import type { Runtime } from '../../io/runtime.ts'
import { type Input, openSource } from '../../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../../io/source/options.ts'
import { parseWholeNumber } from '../../io/text/fields.ts'
import { readLines } from '../../io/text/read.ts'
import { asDna, reverseComplementText } from '../../modbam/letters.ts'
import { type Amplicon, insertOf } from './geometry.ts'
import { doubtfulCircles, flawOf, joinAlternates, joinByNumber, withCircle } from './pairing.ts'
import {
  knownBases,
  MAX_PRIMER_LENGTH,
  MIN_PRIMER_LENGTH,
  primerSequenceOf,
  SEARCH_MARGIN,
  type Site,
  siteOf,
} from './primer-site.ts'

export { type Amplicon, insertOf, type Primer } from './geometry.ts'

/** The options of `readPrimers`. */
export interface PrimerOptions extends InputOptions {
  /** The reference that the scheme was made for, from `openFasta`. */
  reference: FastaFile
  /** What the name of a forward primer contains. Default `_LEFT`. */
  leftSuffix?: string
  /** What the name of a reverse primer contains. Default `_RIGHT`. */
  rightSuffix?: string
}

type Suffixes = [left: string, right: string]

/** One line of a primer BED file. */
interface Row {
  line: number
  contig: string
  start: number
  end: number
  name: string
  strand: string
  /** The sequence in column 7, if that holds one. */
  stated: string | undefined
}

interface LocatedPrimer extends Site {
  row: Row
  amplicon: string
  isLeft: boolean
  /** It touches an end of its contig, so the reference may lack its site. */
  isAtEdge: boolean
}

const MAX_PROBLEMS_LISTED = 20
const MAX_EXAMPLES = 3
const LINE_FORMAT = 'A primer is a tab-separated line of contig, start, end, name, pool and strand.'

function rowOf(text: string, line: number): Row | undefined {
  const fields = bedFields(text)
  if (isBedHeading(fields)) return undefined
  const [contig, from, to, name, , strand = '', sequence = ''] = fields
  if (!name) throw new ModstreamError('corrupt', `${quote(text)} has no name in column 4`, { remedy: LINE_FORMAT })
  const start = parseWholeNumber(from, 'start', LINE_FORMAT)
  const end = parseWholeNumber(to, 'end', LINE_FORMAT)
  const stated = primerSequenceOf(sequence)
  return { line, contig, name, start: Math.min(start, end), end: Math.max(start, end), strand, stated }
}

const ampliconNameOf = ({ name }: Row, [left, right]: Suffixes): string =>
  name.split(name.includes(left) ? left : right, 1)[0]

/** What makes a line unusable. */
function lineProblems(row: Row, reference: FastaFile, suffixes: Suffixes): string[] {
  const { contig, name, start, end, stated } = row
  const contigLength = reference.lengthOf(contig)
  const sides = suffixes.filter(suffix => name.includes(suffix)).length
  const faults: string[] = []
  if (sides === 0) {
    faults.push(`the name ${quote(name)} has neither ${suffixes.join(' nor ')}, which give a primer's direction.`)
  } else if (sides === 2) {
    faults.push(`the name ${quote(name)} has both ${suffixes.join(' and ')}, which give a primer's direction.`)
  } else if (!/^[ -~]+$/.test(ampliconNameOf(row, suffixes))) {
    faults.push(`${quote(name)} must start with its amplicon's name, in ASCII.`)
  }
  if (end - start > MAX_PRIMER_LENGTH || end - start < (stated ? 1 : MIN_PRIMER_LENGTH)) {
    faults.push(`a primer has ${MIN_PRIMER_LENGTH} to ${MAX_PRIMER_LENGTH} bases, and this has ${end - start}.`)
  }
  if (contigLength === undefined) {
    faults.push(`the reference has no ${quote(contig)}. ${contigHint(contig, reference.contigs)}`)
  } else if (start > contigLength) faults.push(`it starts at ${start}, but ${quote(contig)} has ${contigLength} bases.`)
  return faults
}

const hasOddStrand = ({ strand }: Row): boolean => !/^[-+.]$/.test(strand)

/** Takes a primer's sequence from column 7 and checks it against the reference, or else reads it from the reference. */
async function locate(row: Row, reference: FastaFile, suffixes: Suffixes): Promise<LocatedPrimer> {
  const { contig, start, end, stated } = row
  const isLeft = row.name.includes(suffixes[0])
  const contigLength = reference.lengthOf(contig) ?? 0
  const offset = Math.max(0, start - SEARCH_MARGIN)
  const bases = asDna(await reference.sequence(contig, offset, Math.min(contigLength, end + SEARCH_MARGIN)))
  const plusStrand = bases.slice(start - offset, end - offset).replace(/[^ACGTRYKMSWBDHV]/g, 'N')
  const fromReference = isLeft ? plusStrand : reverseComplementText(plusStrand)
  const site: Site = stated
    ? siteOf(stated, { start, end, isLeft }, { bases, offset })
    : { start, end, sequence: fromReference, fit: 'in place' }
  const isAtEdge = start === 0 || end >= contigLength
  return { ...site, row, amplicon: ampliconNameOf(row, suffixes), isLeft, isAtEdge }
}

/** Alternates for distant strains need not resemble the reference, so an end of an amplicon fits if any of its primers does. */
function fitOfEnds(primers: readonly LocatedPrimer[]): { ends: number; unfitting: number } {
  const fits = new Map<string, boolean>()
  for (const { row, amplicon, isLeft, isAtEdge, fit } of primers) {
    const key = `${row.contig} ${amplicon} ${isLeft}`
    if (!isAtEdge) fits.set(key, fits.get(key) || fit !== 'nowhere')
  }
  return { ends: fits.size, unfitting: [...fits.values()].filter(fit => !fit).length }
}

function examplesOf(items: readonly string[]): string {
  const more = items.length > MAX_EXAMPLES ? ` and ${withCommas(items.length - MAX_EXAMPLES)} more` : ''
  return `${items.slice(0, MAX_EXAMPLES).join(', ')}${more}`
}

const linesOf = (rows: readonly Row[]): string =>
  `${rows.length === 1 ? 'line' : 'lines'} ${examplesOf(rows.map(({ line }) => `${line}`))}`

const isSearchable = ({ sequence }: LocatedPrimer): boolean => knownBases(sequence) >= MIN_PRIMER_LENGTH

/** One message for each kind of problem, however many primers have it. */
function primerWarnings(primers: readonly LocatedPrimer[], reference: FastaFile, hasStrands: boolean): string[] {
  const kinds: [(primer: LocatedPrimer) => boolean, string][] = [
    [
      ({ fit }) => fit === 'nowhere',
      'the sequence in column 7 is not what the reference has there. Reads are matched by the given sequence.',
    ],
    [
      ({ fit }) => fit === 'nearby',
      'the sequence in column 7 lies beside the given coordinates. The place where it lies is used.',
    ],
    [
      ({ row }) => row.end > (reference.lengthOf(row.contig) ?? 0),
      'the primer reaches past the end of its contig. Reads are matched by column 7, or else by the part that is on the contig.',
    ],
    [
      primer => !isSearchable(primer),
      `the primer has under ${MIN_PRIMER_LENGTH} known bases, and is left out. Give its sequence in column 7.`,
    ],
    [
      ({ row }) => hasStrands && hasOddStrand(row),
      "the strand in column 6 is not + or -. A primer's direction is taken from its name.",
    ],
  ]
  return kinds.flatMap(([applies, doubt]) => {
    const rows = primers.filter(applies).map(({ row }) => row)
    return rows.length > 0 ? [`${linesOf(rows)}: ${doubt}`] : []
  })
}

/** Gathers the primers of each name. `problems` are the names that stand on two contigs. */
function groupByName(primers: readonly LocatedPrimer[]): { named: Amplicon[]; problems: string[] } {
  const named = new Map<string, Amplicon>()
  const problems: string[] = []
  for (const primer of primers) {
    const { amplicon: name, row, start, end, sequence } = primer
    const amplicon = named.get(name) ?? { name, contig: row.contig, left: [], right: [] }
    named.set(name, amplicon)
    if (amplicon.contig !== row.contig) {
      problems.push(`line ${row.line}: ${quote(name)} is on both ${quote(amplicon.contig)} and ${quote(row.contig)}.`)
    } else if (isSearchable(primer)) amplicon[primer.isLeft ? 'left' : 'right'].push({ start, end, sequence })
  }
  return { named: [...named.values()], problems }
}

/** Amplicons whose order of primers and whose strands both say that the names are the wrong way round. */
function swappedNames(amplicons: readonly Amplicon[], primers: readonly LocatedPrimer[]): Amplicon[] {
  const againstStrand = primers.filter(({ row, isLeft }) => row.strand === (isLeft ? '-' : '+'))
  const isAgainst = (name: string, side: boolean): boolean =>
    againstStrand.some(({ amplicon, isLeft }) => amplicon === name && isLeft === side)
  return amplicons.filter(({ name, circleLength }) => circleLength && isAgainst(name, true) && isAgainst(name, false))
}

function throwIfAny(problems: readonly string[], file: string): void {
  if (problems.length === 0) return
  const lines = problems.slice(0, MAX_PROBLEMS_LISTED).map(problem => `\n  ${problem}`)
  const listed = lines.join('').replace(/\.$/, '')
  throw new ModstreamError('corrupt', `the primers have ${countWithNoun(problems.length, 'problem')}:${listed}`, {
    file,
  })
}

function refuseOtherReference(primers: readonly LocatedPrimer[], file: string): void {
  const { ends, unfitting } = fitOfEnds(primers)
  if (unfitting <= ends / 2) return
  const rows = primers.filter(({ fit }) => fit === 'nowhere').map(({ row }) => row)
  throw new ModstreamError(
    'corrupt',
    `at ${withCommas(unfitting)} of ${countWithNoun(ends, 'primer site')}, the sequence in column 7 is not what the reference has there (${linesOf(rows)})`,
    { file, remedy: 'Give the reference that the scheme was made for.' },
  )
}

/** Reads a primer BED file, checks it against the reference, and returns its amplicons in the order of the reference. */
export async function readPrimersWith(runtime: Runtime, input: Input, options: PrimerOptions): Promise<Amplicon[]> {
  checkOptionNames(options, { ...INPUT_OPTIONS, reference: true, leftSuffix: true, rightSuffix: true }, 'readPrimers')
  const { reference, leftSuffix = '_LEFT', rightSuffix = '_RIGHT', ...inputOptions } = options
  if (!(reference instanceof FastaFile)) throw badOption('the reference must come from openFasta')
  const suffixes: Suffixes = [leftSuffix, rightSuffix]
  const source = await openSource(input, runtime, { ...inputOptions, readsAll: true })
  const file = source.name
  const rows: Row[] = []
  await readLines(source, runtime, (text, line) => {
    const row = rowOf(text.trim(), line)
    if (row) rows.push(row)
  })
  if (rows.length === 0) throw new ModstreamError('empty', 'the file has no primers', { file, remedy: LINE_FORMAT })
  throwIfAny(
    rows.flatMap(row => lineProblems(row, reference, suffixes).map(fault => `line ${row.line}: ${fault}`)),
    file,
  )

  const primers: LocatedPrimer[] = []
  for (const row of rows) primers.push(await locate(row, reference, suffixes))
  refuseOtherReference(primers, file)
  const { named, problems } = groupByName(primers)
  throwIfAny(problems, file)

  const all = joinByNumber(joinAlternates(named)).map(amplicon =>
    withCircle(amplicon, reference.lengthOf(amplicon.contig) ?? 0),
  )
  throwIfAny(
    swappedNames(all, primers).map(
      ({ name }) =>
        `${quote(name)} has its ${leftSuffix} primer on the - strand, after its ${rightSuffix} one. Swap their names.`,
    ),
    file,
  )
  const flaws = all.flatMap(amplicon => flawOf(amplicon, ...suffixes) ?? [])
  if (flaws.length > all.length / 2) {
    throwIfAny(
      flaws.map(flaw => `${flaw}.`),
      file,
    )
  }
  const amplicons = all.filter(amplicon => !flawOf(amplicon, ...suffixes))

  const hasStrands = rows.some(({ strand }) => /^[-+]$/.test(strand))
  const warnings = primerWarnings(primers, reference, hasStrands)
  if (flaws.length > 0) {
    warnings.push(`${countWithNoun(flaws.length, 'amplicon is', 'amplicons are')} left out: ${examplesOf(flaws)}.`)
  }
  const circles = doubtfulCircles(amplicons)
  if (circles.length > 0) {
    warnings.push(
      `a ${rightSuffix} primer comes before a ${leftSuffix} one in ${examplesOf(circles)}, which is taken to cross the origin. If the contig is not circular, correct those lines.`,
    )
  }
  for (const doubt of warnings) options.onNotice?.({ level: 'warning', message: `${file}: ${doubt}` })

  const order = new Map(reference.contigs.map((contig, i) => [contig, i]))
  return amplicons.sort(
    (a, b) => (order.get(a.contig) ?? 0) - (order.get(b.contig) ?? 0) || insertOf(a)[0] - insertOf(b)[0],
  )
}
