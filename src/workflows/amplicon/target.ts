import { ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { counted, grouped } from '../../core/numbers.ts'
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

/** Each base takes 20 bytes of counts, and a letter of each consensus. */
const MAX_BASES = 50_000_000

export interface Segment extends Contig {
  /** In upper case. */
  bases: string
  coding: Cds[]
}

export interface LoadedTarget {
  segments: Segment[]
  amplicons: Amplicon[] | undefined
  /** Doubts about these files, which hold for every sample. */
  warnings: string[]
}

export const sizeOf = (contigs: readonly Contig[]): number => contigs.reduce((sum, { length }) => sum + length, 0)

/** The contigs that reads can come from: those with an amplicon, or all if there are no primers. */
export function amplifiedSegments({ segments, amplicons }: Pick<LoadedTarget, 'segments' | 'amplicons'>): Segment[] {
  const names = new Set(amplicons?.map(({ contig }) => contig))
  return segments.filter(({ name }) => !amplicons || names.has(name))
}

function withoutAmplicons(segments: readonly Segment[], amplified: readonly Segment[]): string {
  const used = new Set(amplified)
  const names = segments.filter(segment => !used.has(segment)).map(({ name }) => quote(name))
  const others = names.length > 1 ? ` or ${counted(names.length - 1, 'other contig')}` : ''
  return `No amplicon lies on ${names[0]}${others} of the reference. No read is aligned there, and the share called leaves it out.`
}

/** The record of that name; or, for a FASTA that was renamed, the one with those bases. */
function recordOf({ name, bases }: Segment, records: readonly GenbankRecord[]): GenbankRecord | undefined {
  return records.find(({ names }) => names.includes(name)) ?? records.find(({ sequence }) => asDna(sequence) === bases)
}

function differs({ length, sequence, coding }: GenbankRecord, { bases }: Segment): boolean {
  return (
    length !== bases.length ||
    [...sequence].some((base, at) => base !== bases[at] && /[ACGT]{2}/.test(base + bases[at])) ||
    coding.some(({ exons }) => exons.some(({ end }) => end > length))
  )
}

/** Gives each segment its coding sequences. Returns a warning for each that has no record, unless none has one. */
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

/** The reference with its primers and genes, all checked against each other. */
export async function loadTarget({
  reference: path,
  primerBed,
  leftSuffix,
  rightSuffix,
  genbank,
}: Target): Promise<LoadedTarget> {
  await checkAlignment({ reference: path })
  // All of it is read, so an index could only be out of date.
  const reference = await FastaFile.open(nodeRuntime, path, { index: false })
  return closingAfter(reference, async () => {
    const contigs = reference.contigs
      .map(name => ({ name, length: reference.lengthOf(name) ?? 0 }))
      .filter(({ length }) => length > 0)
    if (sizeOf(contigs) > MAX_BASES) {
      throw new ModstreamError('too-large', `a reference for amplicons can have ${grouped(MAX_BASES)} bases at most`, {
        file: path,
        remedy: 'Cut out the regions that were amplified.',
      })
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
    const noticesOf =
      (file: string) =>
      ({ message }: Notice): void => {
        warnings.push(message.replace(`${file}: `, () => `${shortName(file)}: `))
      }
    let amplicons: Amplicon[] | undefined
    if (primerBed !== undefined) {
      const onNotice = noticesOf(primerBed)
      amplicons = await readPrimersWith(nodeRuntime, primerBed, { reference, leftSuffix, rightSuffix, onNotice })
    }
    const amplified = amplifiedSegments({ segments, amplicons })
    if (amplified.length < segments.length) warnings.push(withoutAmplicons(segments, amplified))
    if (genbank !== undefined) {
      const source = await openSource(genbank, nodeRuntime, { onNotice: noticesOf(genbank) })
      const records = await readGenbank(source, nodeRuntime)
      // A contig without amplicons has no variants, and so needs no record.
      warnings.push(...addGenes(amplified, records, genbank))
    }
    return { segments, amplicons, warnings }
  })
}
