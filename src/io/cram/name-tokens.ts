// CRAM 3.1's codec for read names (CRAM codecs specification, "Name tokenisation codec"). A name is a series of tokens,
// each given outright or relative to the token at the same position of an earlier name.
//
// @gmod/cram 5.1 has this codec, but loses a token that is the same in all names, such as a common prefix.

import { corrupt } from './errors.ts'
import { ByteStream } from './gmod.ts'
import { decodeArithmetic, decodeRans } from './transforms.ts'

// Each position has one stream for each of these: the types of its tokens, and the values of each type.
const TYPES = 0
const STRING = 1
const CHARACTER = 2
const PADDED_NUMBER = 3
const PADDED_WIDTH = 4
const DUPLICATE = 5
const NUMBER = 7
const INCREMENT = 8
const PADDED_INCREMENT = 9
const MATCH = 10
const NOTHING = 11

// The bits of the byte that introduces a stream.
const STARTS_POSITION = 0x80
const IS_COPY = 0x40
const TYPE_MASK = 0x3f

/** The streams of one position, by type. */
type Streams = ByteStream[]

function readStreams(input: ByteStream, nameCount: number, usesArithmeticCoder: boolean): Streams[] {
  const positions: Streams[] = []
  while (!input.EOF()) {
    const introduction = input.ReadByte()
    const type = introduction & TYPE_MASK
    if (introduction & STARTS_POSITION) {
      // The stream of types is left out if the first name has this type here, and all the others match it.
      const impliedTypes = new Uint8Array(nameCount).fill(MATCH)
      impliedTypes[0] = type
      positions.push([new ByteStream(impliedTypes)])
    }
    const streams = positions[positions.length - 1]
    if (introduction & IS_COPY) {
      const originalPosition = input.ReadByte()
      const originalType = input.ReadByte()
      streams[type] = new ByteStream(positions[originalPosition][originalType].buf)
    } else {
      const stored = input.ReadData(input.ReadUint7())
      streams[type] = new ByteStream(usesArithmeticCoder ? decodeArithmetic(stored) : decodeRans(stored))
    }
  }
  return positions
}

const readUnsigned = (stream: ByteStream): number => stream.ReadUint32() >>> 0

/** The next token at a position, or undefined at the end of the name. `earlier` is the token that it may refer to. */
function readToken(streams: Streams, earlier: string): string | undefined {
  switch (streams[TYPES].ReadByte()) {
    case STRING:
      return streams[STRING].ReadString()
    case CHARACTER:
      return streams[CHARACTER].ReadChar()
    case NUMBER:
      return `${readUnsigned(streams[NUMBER])}`
    case PADDED_NUMBER:
      return `${readUnsigned(streams[PADDED_NUMBER])}`.padStart(streams[PADDED_WIDTH].ReadByte(), '0')
    case INCREMENT:
      return `${Number(earlier) + streams[INCREMENT].ReadByte()}`
    case PADDED_INCREMENT:
      return `${Number(earlier) + streams[PADDED_INCREMENT].ReadByte()}`.padStart(earlier.length, '0')
    case MATCH:
      return earlier
    case NOTHING:
      return ''
    default:
      return undefined
  }
}

function readName(positions: readonly Streams[], earlierNames: readonly string[][]): string[] {
  // Position 0 holds no text. It says how far back the earlier name is, and whether this one simply repeats it.
  const relation = positions[0][TYPES].ReadByte()
  const distance = readUnsigned(positions[0][relation])
  const earlier = earlierNames[earlierNames.length - distance] ?? []
  if (relation === DUPLICATE) return earlier
  const tokens = ['']
  for (let position = 1; position < positions.length; position++) {
    const token = readToken(positions[position], earlier[position] ?? '')
    if (token === undefined) break
    tokens.push(token)
  }
  return tokens
}

/** Decompresses a block of read names. Each name is followed by a zero byte. */
export function decodeNameTokens(stored: Uint8Array): Uint8Array {
  const input = new ByteStream(stored)
  const size = input.ReadUint32()
  const nameCount = input.ReadUint32()
  if (nameCount < 0 || nameCount > size) throw corrupt('a block of read names is not valid')
  const usesArithmeticCoder = input.ReadByte() !== 0
  const positions = readStreams(input, nameCount, usesArithmeticCoder)
  const names: string[][] = []
  while (names.length < nameCount) names.push(readName(positions, names))
  const text = names.map(tokens => `${tokens.join('')}\0`).join('')
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return bytes
}
