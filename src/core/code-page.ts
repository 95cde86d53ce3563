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

export function isUtf8(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; ) {
    const length = utf8Length(bytes, at)
    if (length === 0) return false
    at += length
  }
  return true
}

/** Western words have few accented letters in a row. A longer run is Cyrillic, Chinese or the like, in some other code page. */
const MAX_WESTERN_RUN = 2

/**
 * Decodes what is UTF-8 as such, and what looks Western as Windows-1252, which Excel saves there. Anything else becomes
 * U+FFFD, which shows that it was not understood.
 */
export function decodeWithCodePage(bytes: Uint8Array): string {
  const pieces: string[] = []
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    const isAscii = bytes[start] < 0x80
    while (end < bytes.length && bytes[end] < 0x80 === isAscii) end++
    const run = bytes.subarray(start, end)
    const isWestern = run.length <= MAX_WESTERN_RUN && !isUtf8(run)
    pieces.push(isWestern ? Array.from(run, windowsCharacter).join('') : decoder.decode(run))
  }
  return pieces.join('')
}
