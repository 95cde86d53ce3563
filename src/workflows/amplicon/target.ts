import { ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { checkAlignment } from '../../dorado/reference.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { type Cds, type GenbankRecord, readGenbank } from '../../io/genbank.ts'
import type { Contig } from '../../io/genome/header.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter, openSource } from '../../io/source/open.ts'
import { shortName } from '../../jobs/report/warnings.ts'
import { asDna } from '../../modbam/letters.ts'
import { type Amplicon, readPrimersWith } from '../../ops/amplicons/scheme.ts'
import { checkVcfContigs } from '../../ops/variants/vcf.ts'
import type { Target } from './records.ts'

/** This limit bounds memory: each base takes 20 bytes of counts, and one letter in each consensus. */
const MAX_BASES = 50_000_000

/** One contig of the reference. */
export interface Segment extends Contig {
  /** In upper case. */
  bases: string
  coding: Cds[]
}

/** The reference with its genes and its primer scheme. */
export interface LoadedTarget {
  segments: Segment[]
  amplicons: Amplicon[] | undefined
  /** Warnings about these files, which apply to every sample. */
  warnings: string[]
}

/** The total length of some contigs. */
export const sizeOf = (contigs: readonly Contig[]): number => contigs.reduce((sum, { length }) => sum + length, 0)

/** The contigs that reads can come from: those with an amplicon, or all if there are no primers. */
export function amplifiedSegments({ segments, amplicons }: Pick<LoadedTarget, 'segments' | 'amplicons'>): Segment[] {
  const names = new Set(amplicons?.map(({ contig }) => contig))
  return segments.filter(({ name }) => !amplicons || names.has(name))
}

function unamplifiedWarning(segments: readonly Segment[], amplified: readonly Segment[]): string {
  const used = new Set(amplified)
  const names = segments.filter(segment => !used.has(segment)).map(({ name }) => quote(name))
  const others = names.length > 1 ? ` or ${countWithNoun(names.length - 1, 'other contig')}` : ''
  return `No amplicon lies on ${names[0]}${others} of the reference. No read is aligned there, and the share called leaves it out.`
}

/** A segment's GenBank record: the one with its name or, if the FASTA was renamed, the one with its bases. */
function recordOf({ name, bases }: Segment, records: readonly GenbankRecord[]): GenbankRecord | undefined {
  return records.find(({ names }) => names.includes(name)) ?? records.find(({ sequence }) => asDna(sequence) === bases)
}

/** Whether a GenBank record cannot be of this segment. An ambiguous letter on either side is not a difference. */
function differs({ length, sequence, coding }: GenbankRecord, { bases }: Segment): boolean {
  if (length !== bases.length) return true
  const hasOtherBase = [...sequence].some((base, i) => base !== bases[i] && /[ACGT]{2}/.test(base + bases[i]))
  const hasExonPastEnd = coding.some(({ exons }) => exons.some(({ end }) => end > length))
  return hasOtherBase || hasExonPastEnd
}

/** Gives each segment its coding sequences. Returns a warning for each segment without a record, and throws if none has one. */
function addGenes(segments: readonly Segment[], records: readonly GenbankRecord[], file: string): string[] {
  const mismatch = (problem: string): Error =>
    new ModstreamError('reference-mismatch', problem, {
      file,
      remedy: 'Give the GenBank file of the very sequences that the FASTA has.',
    })
  const missing: string[] = []
  for (const segment of segments) {
    const record = recordOf(segment, records)
    if (!record) missing.push(`there is no record of ${quote(segment.name)}`)
    else if (differs(record, segment)) throw mismatch(`${quote(segment.name)} has other bases here than in the FASTA`)
    else segment.coding = record.coding
  }
  if (missing.length === segments.length) throw mismatch(missing[0])
  return missing.map(problem => `${shortName(file)}: ${problem}, so its variants get no gene.`)
}

/** Reads the reference, its primers and its genes, and checks them against each other. */
export async function loadTarget({
  reference: path,
  primerBed,
  leftSuffix,
  rightSuffix,
  genbank,
}: Target): Promise<LoadedTarget> {
  await checkAlignment({ reference: path })
  // The whole file is read, so an index would not help, and might be out of date.
  const reference = await FastaFile.open(nodeRuntime, path, { index: false })
  return closingAfter(reference, async () => {
    const contigs = reference.contigs
      .map(name => ({ name, length: reference.lengthOf(name) ?? 0 }))
      .filter(({ length }) => length > 0)
    if (sizeOf(contigs) > MAX_BASES) {
      throw new ModstreamError(
        'too-large',
        `a reference for amplicons can have ${withCommas(MAX_BASES)} bases at most`,
        {
          file: path,
          remedy: 'Cut out the regions that were amplified.',
        },
      )
    }
    checkVcfContigs(contigs, path)
    const segments: Segment[] = []
    for (const contig of contigs) {
      segments.push({
        ...contig,
        bases: asDna(await reference.sequence(contig.name, 0, contig.length)),
        coding: [],
      })
    }
    const warnings: string[] = []
    const collectWarningsOf =
      (file: string) =>
      ({ message }: Notice): void => {
        warnings.push(message.replace(`${file}: `, () => `${shortName(file)}: `))
      }
    let amplicons: Amplicon[] | undefined
    if (primerBed !== undefined) {
      const onNotice = collectWarningsOf(primerBed)
      amplicons = await readPrimersWith(nodeRuntime, primerBed, { reference, leftSuffix, rightSuffix, onNotice })
    }
    const amplified = amplifiedSegments({ segments, amplicons })
    if (amplified.length < segments.length) warnings.push(unamplifiedWarning(segments, amplified))
    if (genbank !== undefined) {
      const source = await openSource(genbank, nodeRuntime, { onNotice: collectWarningsOf(genbank) })
      const records = await readGenbank(source, nodeRuntime)
      // A contig without amplicons has no variants, and so needs no record.
      warnings.push(...addGenes(amplified, records, genbank))
    }
    return { segments, amplicons, warnings }
  })
}
