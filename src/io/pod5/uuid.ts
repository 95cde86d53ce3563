export const UUID_BYTES = 16

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))
const DASH = '-'.charCodeAt(0)
/** The value of each lower-case hexadecimal digit, and -1 for anything else. */
const DIGITS = Int8Array.from({ length: 128 }, (_, code) => '0123456789abcdef'.indexOf(String.fromCharCode(code)))

/** Whether a dash comes before this byte in the text, whose groups have 4, 2, 2, 2 and 6 bytes. */
const followsDash = (byte: number): boolean => byte >= 4 && byte <= 10 && byte % 2 === 0

/** Spells the 16 bytes at `offset` as a UUID in lower case. */
export function uuidText(bytes: Uint8Array, offset = 0): string {
  let text = ''
  for (let i = 0; i < UUID_BYTES; i++) text += (followsDash(i) ? '-' : '') + HEX[bytes[offset + i]]
  return text
}

const DASHES = 4

/** The value of the hexadecimal digit at an index, or -1. */
const digitAt = (text: string, index: number): number => DIGITS[text.charCodeAt(index)] ?? -1

/** Parses a UUID into 16 bytes. Returns false unless the text is spelled as `uuidText` spells one. */
export function parseUuid(text: string, into: Uint8Array): boolean {
  if (text.length !== 2 * UUID_BYTES + DASHES) return false
  let index = 0
  for (let byte = 0; byte < UUID_BYTES; byte++) {
    if (followsDash(byte)) {
      if (text.charCodeAt(index) !== DASH) return false
      index++
    }
    const high = digitAt(text, index)
    const low = digitAt(text, index + 1)
    if (high < 0 || low < 0) return false
    into[byte] = 16 * high + low
    index += 2
  }
  return true
}
