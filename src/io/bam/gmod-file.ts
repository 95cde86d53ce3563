// Lets `openBam` take a BamFile of @gmod/bam. Its shape is described here rather than imported, so that the package
// is not loaded for this, and so that the user's copy of the package need not be ours.

import { badOption } from '../../core/errors.ts'
import { Header } from '../genome/header.ts'
import type { FileHandle } from '../source/handle.ts'
import type { BamOptions } from './options.ts'

/** The parts of a `BamFile` of @gmod/bam 7 that modstream uses. */
export interface GmodBamFile {
  /** The handle of the BAM. */
  bam: FileHandle
  /** The reader of the BAI or CSI, with its handle. */
  index?: { filehandle: FileHandle }
  /** The header's text, once `getHeader()` has finished. */
  header?: string
  /** The contigs, once `getHeader()` has finished. */
  indexToChr?: { refName: string; length: number }[]
  /** Whether the records come from an htsget server instead of a file. */
  htsget?: boolean
  /** Gives the name by which the user knows a contig. */
  renameRefSeq(name: string): string
}

/** @internal */
export function isGmodBamFile(value: unknown): value is GmodBamFile {
  return typeof value === 'object' && value !== null && 'bam' in value && 'renameRefSeq' in value
}

/** @internal The input and options with which our reader reads the same BAM and index, through the same handles. */
export function gmodInput(file: GmodBamFile, options: BamOptions): { input: FileHandle; options: BamOptions } {
  if (file.htsget) {
    throw badOption(
      'an HtsgetFile has no file to open',
      'Fetch its records with getRecordsForRange, and give them to readsFromRecords.',
    )
  }
  return { input: file.bam, options: { ...options, index: options.index ?? file.index?.filehandle } }
}

/** @internal Header text with each contig under the name that the file's `renameRefSeqs` option gives it. */
export function renameInHeaderText(text: string, file: GmodBamFile): string {
  const sequenceName = /^(@SQ(?:\t[^\t\n]*)*?\tSN:)([^\t\r\n]*)/gm
  return text.replace(sequenceName, (_, before: string, name: string) => before + file.renameRefSeq(name))
}

/** @internal A header with each contig under the name that the file's `renameRefSeqs` option gives it. */
export function renameContigs(header: Header, file: GmodBamFile): Header {
  const contigs = header.contigs.map(({ name, length }) => ({ name: file.renameRefSeq(name), length }))
  return new Header(contigs, () => renameInHeaderText(header.text, file))
}
