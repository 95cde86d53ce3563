// The bits of a record's FLAG field (SAM specification, section 1.4).

export const PAIRED = 0x1
export const PROPER_PAIR = 0x2
export const UNMAPPED = 0x4
export const MATE_UNMAPPED = 0x8
export const REVERSE = 0x10
export const MATE_REVERSE = 0x20
export const READ1 = 0x40
export const READ2 = 0x80
export const SECONDARY = 0x100
const QC_FAIL = 0x200
export const DUPLICATE = 0x400
export const SUPPLEMENTARY = 0x800
export const NON_PRIMARY = SECONDARY | SUPPLEMENTARY

/** samtools' name for each bit, from the lowest. */
export const FLAG_NAMES =
  'PAIRED PROPER_PAIR UNMAP MUNMAP REVERSE MREVERSE READ1 READ2 SECONDARY QCFAIL DUP SUPPLEMENTARY'.split(' ')

/** Whether a record is neither secondary nor supplementary. Every read has one such record, mapped or not. */
export function isPrimary({ flag }: { flag: number }): boolean {
  return (flag & NON_PRIMARY) === 0
}

/** The bits of SAM's FLAG field, by name. */
export interface ReadFlags {
  paired: boolean
  properPair: boolean
  unmapped: boolean
  mateUnmapped: boolean
  reverse: boolean
  mateReverse: boolean
  /** The first read of a pair. */
  read1: boolean
  /** The second read of a pair. */
  read2: boolean
  secondary: boolean
  /** It failed the platform's quality checks. */
  qcFail: boolean
  duplicate: boolean
  supplementary: boolean
}

/** Splits a FLAG into its bits. */
export function flagsByName(flag: number): ReadFlags {
  const has = (bit: number): boolean => (flag & bit) !== 0
  return {
    paired: has(PAIRED),
    properPair: has(PROPER_PAIR),
    unmapped: has(UNMAPPED),
    mateUnmapped: has(MATE_UNMAPPED),
    reverse: has(REVERSE),
    mateReverse: has(MATE_REVERSE),
    read1: has(READ1),
    read2: has(READ2),
    secondary: has(SECONDARY),
    qcFail: has(QC_FAIL),
    duplicate: has(DUPLICATE),
    supplementary: has(SUPPLEMENTARY),
  }
}
