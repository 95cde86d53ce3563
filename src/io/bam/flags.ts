// The bits of a record's FLAG field (SAM specification, section 1.4).

export const PAIRED = 0x1
export const UNMAPPED = 0x4
export const REVERSE = 0x10
export const READ1 = 0x40
export const READ2 = 0x80
export const SECONDARY = 0x100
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
