import { unknownName } from '../../core/unknown-name.ts'
import { fieldsOfLine, type HeaderLine, headerLines } from '../../io/bam/header-lines.ts'
import type { Read } from '../../io/bam/read.ts'
import { Header } from '../../io/genome/header.ts'

/** dorado's label for a read in which it found no barcode. */
export const UNCLASSIFIED = 'unclassified'

/** The barcoding kits of dorado 1.4, by the first part of their names. */
const KITS = Object.entries({
  SQK: '16S024 16S114-24 DRB004-24 HTB114-96 LWB001 MAB114-24 MLK111-96-XL MLK114-96-XL NBD111-24 NBD111-96 NBD114-24 NBD114-96 PBK004 PCB109 PCB110 PCB111-24 PCB114-24 RAB201 RAB204 RBK001 RBK004 RBK110-96 RBK111-24 RBK111-96 RBK114-24 RBK114-96 RLB001 RPB004 RPB114-24',
  EXP: 'NBD103 NBD104 NBD114 NBD114-24 NBD196 PBC001 PBC096',
  VSK: 'PTC001 VMK001 VMK004 VPS001',
  TWIST: '16-UDI 96A-UDI 96B-UDI 96C-UDI 96D-UDI',
}).flatMap(([family, names]) => names.split(' ').map(name => `${family}-${name}`))

/** Returns a warning if the barcoding kit is not a known one. */
export const checkKit = (name: string | undefined): string[] =>
  name === undefined || KITS.includes(name) ? [] : [unknownName('a barcoding kit', name, KITS)]

/** The barcode that a read was assigned to. */
export interface Barcode {
  /** `barcode01`, or the alias that stands for it. */
  name: string
  /** The barcoding kit, if the label names one. */
  kit: string | undefined
}

/**
 * Parses a BC tag, which is `SQK-RBK114-96_barcode01`, an alias, or `SQK-RBK114-96_BC01` from old versions of dorado.
 */
export function parseLabel(label: string): Barcode {
  const [, kit, number] = /^((?:SQK|EXP|VSK|TWIST)-[A-Z0-9-]+)_(?:barcode|[A-Z]{2,3})(\d+)$/.exec(label) ?? []
  return kit ? { name: `barcode${number}`, kit } : { name: label, kit: undefined }
}

/** A read group's alias, or else its SM if that is a barcode. Up to dorado 1.0, SM was the run's sample id instead. */
const barcodeOfGroup = ({ al, SM = '' }: HeaderLine): string | undefined =>
  al ?? (/^barcode\d+$/.test(SM) ? SM : undefined)

/** Makes a function that gives a read's barcode: from its BC tag, or else from its read group in this header. */
export function barcodeFinder(header: Header): (read: Read) => Barcode | undefined {
  const groups = new Map(headerLines(header, 'RG').map(group => [group.ID, barcodeOfGroup(group)]))
  return read => {
    const label = `${read.tag('BC') || groups.get(`${read.tag('RG')}`) || UNCLASSIFIED}`
    return label === UNCLASSIFIED ? undefined : parseLabel(label)
  }
}

/** The header without the read groups of other barcodes, which variant callers would take for further samples. */
export function headerForBarcodes(header: Header, names: readonly string[]): Header {
  function isWanted(line: string): boolean {
    if (!line.startsWith('@RG\t')) return true
    const group = fieldsOfLine(line)
    if (group.BC === undefined && barcodeOfGroup(group) === undefined) return true
    return names.some(name => name === group.al || name === group.SM || group.ID?.endsWith(`_${name}`))
  }
  return new Header(header.contigs, () => header.text.split('\n').filter(isWanted).join('\n'))
}
