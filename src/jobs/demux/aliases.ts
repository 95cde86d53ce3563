import { ModstreamError } from '../../core/errors.ts'
import type { Header } from '../../io/genome/header.ts'
import { barcodeFinder } from '../../ops/reads/barcodes.ts'
import { readGroupsOf } from '../../ops/reads/read-groups.ts'
import { byBarcode, type SampleSplitter } from './sample-bams.ts'

/** dorado's label for a custom kit, whose name may be anything. An alias can look the same. */
const CUSTOM_LABEL = /^(.+)_(barcode\d+)$/

/** As `byBarcode`, but the labels of custom kits, such as My_kit_barcode34, get their aliases too. */
export function byAlias(header: Header, aliases: ReadonlyMap<string, string>): SampleSplitter {
  const byPlainBarcode = byBarcode(header, aliases)
  if (aliases.size === 0) return byPlainBarcode
  const barcodeOf = barcodeFinder(header)
  const aliasesInHeader = Array.from(readGroupsOf(header).values(), ({ fields }) => fields.al)
  const knownAliases = new Set([...aliases.values(), ...aliasesInHeader])
  const kitOfBarcode = new Map<string, string>()

  function expectOneKit(barcode: string, kit: string): void {
    const earlier = kitOfBarcode.get(barcode) ?? kit
    kitOfBarcode.set(barcode, kit)
    if (earlier === kit) return
    throw new ModstreamError('conflict', `${barcode} comes from both ${earlier} and ${kit}, and may be two samples`, {
      remedy: 'Demultiplex each run by itself.',
    })
  }

  return {
    headerOf: byPlainBarcode.headerOf,
    sampleOf(read) {
      const label = barcodeOf(read)
      if (label?.kit !== undefined && aliases.has(label.name)) expectOneKit(label.name, label.kit)
      if (label === undefined || aliases.has(label.name) || knownAliases.has(label.name)) {
        return byPlainBarcode.sampleOf(read)
      }
      const [, kit, barcode] = CUSTOM_LABEL.exec(label.name) ?? []
      const alias = aliases.get(barcode)
      if (alias === undefined) return byPlainBarcode.sampleOf(read)
      expectOneKit(barcode, kit)
      return alias
    },
  }
}
