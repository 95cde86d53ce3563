export const UUID_BYTES = 16

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))
const DASH = '-'.charCodeAt(0)
/** The value of each lower-case hexadecimal digit, and -1 for anything else. */
const DIGITS = Int8Array.from({ length: 128 }, (_, code) => '0123456789abcdef'.indexOf(String.fromCharCode(code)))

const followsDash = (byte: number): boolean => byte >= 4 && byte <= 10 && byte % 2 === 0

export function uuidText(bytes: Uint8Array, at = 0): string {
  let text = ''
  for (let i = 0; i < UUID_BYTES; i++) text += (followsDash(i) ? '-' : '') + HEX[bytes[at + i]]
  return text
}

/** Returns whether the text is a UUID as `uuidText` writes one. */
export function parseUuid(text: string, into: Uint8Array): boolean {
  if (text.length !== 2 * UUID_BYTES + 4) return false
  for (let i = 0, at = 0; i < UUID_BYTES; i++) {
    if (followsDash(i) && text.charCodeAt(at++) !== DASH) return false
    const byte = ((DIGITS[text.charCodeAt(at++)] ?? -1) << 4) | (DIGITS[text.charCodeAt(at++)] ?? -1)
    if (byte < 0) return false
    into[i] = byte
  }
  return true
}
