import { decodeText } from '../core/bytes.ts'

/** A name and two numbers, separated as any program may have saved them. */
const BED_ROW = /^"?[^\s,;"]+"?([\t ,;]+"?\d+"?){2}[\s,;]/m

/** Whether the start of a file's content has a row of BED, which includes bedMethyl. */
export function holdsBed(head: Uint8Array): boolean {
  return BED_ROW.test(decodeText(head))
}
