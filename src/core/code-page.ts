/** The characters of Windows-1252's bytes 0x80 to 0x9f. Every other byte is its own code point. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

/**
 * Decodes one byte. TextDecoder is not used: some runtimes lack this encoding, and some Nodes confuse it with Latin-1.
 */
const windowsCharacter = (byte: number): string => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)

const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

const isAscii = (byte: number): boolean => byte < 0x80
/** The later bytes of a UTF-8 character all start with the bits 10. */
const isContinuationByte = (byte: number): boolean => (byte & 0xc0) === 0x80

/** The length of a UTF-8 character, which its first byte gives. It is 0 if no character starts with that byte. */
function lengthFromFirstByte(byte: number): number {
  if (isAscii(byte)) return 1
  if (byte < 0xc2 || byte > 0xf4) return 0
  if (byte < 0xe0) return 2
  return byte < 0xf0 ? 3 : 4
}

/** The length of the UTF-8 character that starts at `offset`, or 0 if none does. */
function utf8Length(bytes: Uint8Array, offset: number): number {
  const length = lengthFromFirstByte(bytes[offset])
  for (let i = 1; i < length; i++) {
    if (!isContinuationByte(bytes[offset + i])) return 0
  }
  return length
}

/** Whether the bytes have the structure of UTF-8. */
export function isUtf8(bytes: Uint8Array): boolean {
  let offset = 0
  while (offset < bytes.length) {
    const length = utf8Length(bytes, offset)
    if (length === 0) return false
    offset += length
  }
  return true
}

/** Western words have few accented letters in a row. A longer run is Cyrillic, Chinese or the like, in some other code page. */
const MAX_WESTERN_RUN = 2

/**
 * Decodes text that is not all UTF-8. Bytes that look like Western accented letters are read as Windows-1252, which
 * Excel saves in Western countries. Other invalid bytes become U+FFFD, which shows that they were not understood.
 */
export function decodeWithCodePage(bytes: Uint8Array): string {
  const pieces: string[] = []
  let end = 0
  while (end < bytes.length) {
    // A run is all ASCII, or has no ASCII.
    const start = end
    const isAsciiRun = isAscii(bytes[start])
    while (end < bytes.length && isAscii(bytes[end]) === isAsciiRun) end++
    const run = bytes.subarray(start, end)
    const isWestern = run.length <= MAX_WESTERN_RUN && !isUtf8(run)
    pieces.push(isWestern ? Array.from(run, windowsCharacter).join('') : decoder.decode(run))
  }
  return pieces.join('')
}
