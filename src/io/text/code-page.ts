/** The characters of Windows-1252's bytes 0x80 to 0x9f. Every other byte is its own code point. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

/** Not `TextDecoder`'s, which some runtimes lack and some versions of Node confuse with Latin-1. */
const windowsCharacter = (byte: number): string => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)

const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

/** The length of the UTF-8 character that starts at `at`, or 0 if none does. */
function utf8Length(bytes: Uint8Array, at: number): number {
  const first = bytes[at]
  if (first < 0x80) return 1
  if (first < 0xc2 || first > 0xf4) return 0
  const length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4
  for (let i = 1; i < length; i++) if ((bytes[at + i] & 0xc0) !== 0x80) return 0
  return length
}

/** Where the first byte from `start` on stands that is no part of a UTF-8 character, or the length of `bytes`. */
function endOfUtf8(bytes: Uint8Array, start: number): number {
  let at = start
  while (at < bytes.length) {
    const length = utf8Length(bytes, at)
    if (length === 0) break
    at += length
  }
  return at
}

export const isUtf8 = (bytes: Uint8Array): boolean => endOfUtf8(bytes, 0) === bytes.length

/** Decodes what is UTF-8 as such, and every other byte as Windows-1252, which Excel saves in Western countries. */
export function decodeWithCodePage(bytes: Uint8Array): string {
  const pieces: string[] = []
  for (let at = 0; at < bytes.length; ) {
    const end = endOfUtf8(bytes, at)
    if (end > at) pieces.push(decoder.decode(bytes.subarray(at, end)))
    if (end < bytes.length) pieces.push(windowsCharacter(bytes[end]))
    at = end + 1
  }
  return pieces.join('')
}
