// The parts of @gmod/cram that decode a CRAM: its parsers of headers, its bit codes and its decompressors.
//
// They are imported by path, because the package exports only its whole reader, which loads WebAssembly for LZMA. That
// reader also drops the types of tags, so the records are put together here. The build bundles these files.

export { instantiateCodec } from '../../../node_modules/@gmod/cram/esm/cramFile/codecs/index.js'
export type { CramEncoding as Encoding } from '../../../node_modules/@gmod/cram/esm/cramFile/encoding.js'
export {
  type BlockHeader,
  getSectionParsers,
} from '../../../node_modules/@gmod/cram/esm/cramFile/sectionParsers.js'
export { default as ArithmeticDecoder } from '../../../node_modules/@gmod/cram/esm/htscodecs/arith_gen.js'
export { default as RangeCoder } from '../../../node_modules/@gmod/cram/esm/htscodecs/arith_sh.js'
export { default as ByteModel } from '../../../node_modules/@gmod/cram/esm/htscodecs/byte_model.js'
export { default as ByteStream } from '../../../node_modules/@gmod/cram/esm/htscodecs/iostream.js'
export { decode as decodeRansNx16 } from '../../../node_modules/@gmod/cram/esm/htscodecs/rans4x16.js'
export { default as decodeRans4x8 } from '../../../node_modules/@gmod/cram/esm/rans/index.js'
export { decode as decodeBzip2 } from '../../../node_modules/@gmod/cram/esm/seek-bzip/index.js'

/** The major version of CRAM that is read. Versions 3.0 and 3.1 differ only in their compression methods. */
export const MAJOR_VERSION = 3
