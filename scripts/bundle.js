import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'rolldown'

/** Packages that are imported from node_modules when the program runs. */
const EXTERNAL = [
  /^node:/,
  /^@gmod\//,
  /^generic-filehandle2/,
  /^yargs/,
  /^fflate$/,
  /^bullmq$/,
  /^ioredis$/,
  /^tinybench$/,
  /^apache-arrow$/,
  /^flatbuffers$/,
]

/**
 * The index readers of @gmod/bam are bundled, with what they import, into a file that loads when an index is read.
 * The package allows no deep import, and loading all of it takes longer than a small pileup.
 * The reader of bgzipped FASTA is bundled with them, so that a user's bundle does not get pako twice.
 */
const INDEX_READER_PACKAGES = ['@gmod/bam', '@gmod/bgzf-filehandle', 'pako-esm2', 'quick-lru']
/** The files of those packages, and of the packages that only the unused rest of @gmod/bam imports. */
const INDEX_READER_FILE = /node_modules[\\/](@gmod[\\/](bam|bgzf-filehandle)|pako-esm2|crc|generic-filehandle2)[\\/]/

function isExternal(id, importer = '') {
  if (INDEX_READER_PACKAGES.includes(id)) return false
  if (INDEX_READER_FILE.test(importer)) return false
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
  generateBundle(output, files) {
    const hasReaders = Object.values(files).some(file => file.moduleIds?.some(id => INDEX_READER_FILE.test(id)))
    if (!hasReaders || !output.dir) return
    const source = INDEX_READER_PACKAGES.map(licenceOf).join('\n\n')
    this.emitFile({ type: 'asset', fileName: 'INDEX-READER-LICENSES.txt', source })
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
    plugins: [...plugins, indexReaders],
    external: isExternal,
    optimization: { inlineConst: { mode: 'all', pass: 4 } },
  })
}
