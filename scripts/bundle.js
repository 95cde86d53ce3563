import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { build } from 'rolldown'

/** Packages that are imported from node_modules when the program runs. */
const EXTERNAL = [
  /^node:/,
  /^@gmod\//,
  /^generic-filehandle2/,
  /^yargs/,
  /^fflate$/,
  /^aws4fetch$/,
  /^hyparquet/,
  /^bullmq$/,
  /^ioredis$/,
  /^tinybench$/,
  /^apache-arrow$/,
  /^flatbuffers$/,
]

/**
 * The index readers of @gmod/bam are bundled, with what they import, into a file that loads when an index is read.
 * The package allows no deep import, and loading all of it takes longer than a small pileup.
 * The readers of tabix indexes and of bgzipped FASTA are bundled with them, so that a user's bundle holds each package
 * only once.
 */
const INDEX_READER_PACKAGES = ['@gmod/bam', '@gmod/tabix', '@gmod/bgzf-filehandle', 'quick-lru']
/** The files of those packages, and of the packages that only the unused rest of @gmod/bam imports. */
const INDEX_READER_FILE = /node_modules[\\/](@gmod[\\/](bam|tabix|bgzf-filehandle)|crc|generic-filehandle2)[\\/]/

/** The file reader of @gmod/tabix is not used. Even so it would leave an import behind, of which a user's bundler warns. */
const UNUSED_TABIX_FILE = /node_modules[\\/]@gmod[\\/]tabix[\\/]esm[\\/]tabixIndexedFile\.js$/

/** The one file of those packages that imports pako. */
const GMOD_UNZIP_FILE = /node_modules[\\/]@gmod[\\/]bgzf-filehandle[\\/]esm[\\/]unzip\.js$/

/** What replaces that file, for each platform. The command uses zlib, so that it need not load fflate. */
const UNZIP_CODE = {
  neutral: `export { unzip } from ${JSON.stringify(resolve('src/io/index/gmod-unzip.ts'))}`,
  node: `import { gunzipSync } from 'node:zlib'
    export const unzip = async file => new Uint8Array(gunzipSync(file))`,
}

/** The package exports this name too. Only its reader of BAM records calls it, and that is not bundled. */
const UNUSED_UNZIP_EXPORT = 'export const unzipChunkSlice = undefined'

/** Keeps pako, a second inflater, out of the build. */
function withoutPako(platform) {
  return {
    name: 'without-pako',
    load: id => (GMOD_UNZIP_FILE.test(id) ? `${UNZIP_CODE[platform]}\n${UNUSED_UNZIP_EXPORT}` : null),
  }
}

function isExternal(id, importer = '') {
  if (INDEX_READER_PACKAGES.includes(id)) return false
  if (INDEX_READER_FILE.test(importer)) return id.startsWith('node:')
  return EXTERNAL.some(pattern => pattern.test(id))
}

function licenceOf(packageName) {
  const folder = join('node_modules', packageName)
  const file = readdirSync(folder).find(name => /^licen[cs]e/i.test(name))
  return `${packageName}\n\n${readFileSync(join(folder, file), 'utf8')}`
}

const indexReaders = {
  name: 'index-readers',
  // Marking the files as free of side effects lets the bundler drop all that BAI and CSI do not use.
  async resolveId(id, importer = '', options) {
    if (id === 'fs/promises') return { id, external: true, moduleSideEffects: false }
    if (!INDEX_READER_PACKAGES.includes(id) && !INDEX_READER_FILE.test(importer)) return null
    const resolved = await this.resolve(id, importer, options)
    return resolved && { ...resolved, moduleSideEffects: false }
  },
  load: id => (UNUSED_TABIX_FILE.test(id) ? 'export default undefined' : null),
  generateBundle(output, files) {
    const hasReaders = Object.values(files).some(file => file.moduleIds?.some(id => INDEX_READER_FILE.test(id)))
    if (!hasReaders || !output.dir) return
    const source = INDEX_READER_PACKAGES.map(licenceOf).join('\n\n')
    this.emitFile({ type: 'asset', fileName: 'INDEX-READER-LICENSES.txt', source })
  },
}

/** The files of @gmod/cram that src/io/cram/gmod.ts imports by path. None of them leads to xz-decompress, its WebAssembly. */
const CRAM_DECODER_FILE = /node_modules[\\/]@gmod[\\/]cram[\\/]/
/** Code inside that package under licences of its own, which stand at the top of these files. */
const CRAM_VENDORED_FILES = ['htscodecs/rans4x16.ts', 'seek-bzip/index.ts']

function vendoredLicence(file) {
  const comments = readFileSync(join('node_modules/@gmod/cram/src', file), 'utf8').match(/\/\*.*?\*\//gs)
  const licence = comments.find(comment => comment.includes('Copyright'))
  if (!licence) throw new Error(`${file} of @gmod/cram has no licence at its top`)
  return `${dirname(file)}, as included in @gmod/cram\n\n${licence}`
}

const cramDecoder = {
  name: 'cram-decoder',
  // The package imports md5 for a function that is not used here.
  resolveId: (id, importer = '') => (id === 'md5' && CRAM_DECODER_FILE.test(importer) ? '\0unused-md5' : null),
  load: id => (id === '\0unused-md5' ? 'export default undefined' : null),
  generateBundle(output, files) {
    const hasDecoder = Object.values(files).some(file => file.moduleIds?.some(id => CRAM_DECODER_FILE.test(id)))
    if (!hasDecoder || !output.dir) return
    const source = [licenceOf('@gmod/cram'), ...CRAM_VENDORED_FILES.map(vendoredLicence)].join('\n\n')
    this.emitFile({ type: 'asset', fileName: 'CRAM-DECODER-LICENSES.txt', source })
  },
}

/**
 * Bundles `input` as rolldown's `output` options say. The code ships bundled because V8 treats a constant as a
 * constant only inside the module that declares it, so hot loops run far faster in one module.
 */
export function bundle(input, output, platform = 'node', plugins = []) {
  return build({
    input,
    output,
    platform,
    plugins: [...plugins, indexReaders, cramDecoder, withoutPako(platform)],
    external: isExternal,
    // The table of parallel jobs imports each lazily, also those that a command has loaded already.
    checks: { ineffectiveDynamicImport: false },
    optimization: { inlineConst: { mode: 'all', pass: 4 } },
  })
}
