// Builds dist/: the type declarations, the plotting bundle, the library and the command.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { resolve } from 'node:path'
import { bundle } from './bundle.js'
import { finishDeclarations } from './declarations.js'
import { bundlePlotting, sharedPlotting } from './plotting.js'

/** The maps point into src/ by relative paths. The package ships that folder, so that each source is there only once. */
const SOURCE_MAPS = { sourcemap: true, sourcemapExcludeSources: true }

/** The folders that hold the hot loops and the constants that those loops use. */
const HOT_FOLDERS = /src[\\/](core|io|modbam|ops)[\\/]/

/** Files in those folders that need Node, or that only Node's entry points use. */
const NODE_ONLY = /src[\\/]io[\\/](node|pod5|bam[\\/](edit|header-lines))/

/** This folder stays out of the library's main file, so that it is loaded only for a CRAM. */
const CRAM_FOLDER = /src[\\/]io[\\/]cram[\\/]/

/** So do these files, which are loaded only for Parquet. */
const PARQUET_FILE = /src[\\/]io[\\/]table[\\/]parquet/

const PILEUP_COMMAND = 'src/cli/commands/pileup.ts'
const COMMAND_LINE = 'src/cli/command-line.ts'
const COMMAND_FOLDER = /src[\\/]cli[\\/]/
const WORKER = 'src/jobs/parallel/worker.ts'
const DEFLATE_WORKER = 'src/io/node/threads/deflate-worker.ts'
const CRAM_WORKER = 'src/io/node/cram/worker.ts'

function buildDeclarations() {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })
  finishDeclarations('dist/types')
}

/** All entry points are built together, so that they share their classes and `instanceof` works across them. */
function buildLibrary() {
  const entryPoints = {
    index: 'src/index.ts',
    node: 'src/node.ts',
    'node/dorado': 'src/dorado.ts',
    'node/workflows': 'src/workflows.ts',
    'node/worker': WORKER,
    'node/deflate-worker': DEFLATE_WORKER,
    'node/cram-worker': CRAM_WORKER,
  }
  const libraryChunk = {
    name: 'library',
    test: id => HOT_FOLDERS.test(id) && !NODE_ONLY.test(id) && !CRAM_FOLDER.test(id) && !PARQUET_FILE.test(id),
  }
  const output = {
    ...SOURCE_MAPS,
    dir: 'dist',
    chunkFileNames: ({ name }) => (name === 'library' ? 'library.js' : 'node/[name]-[hash].js'),
    codeSplitting: { groups: [libraryChunk] },
  }
  return bundle(entryPoints, output, 'neutral', [sharedPlotting])
}

/** The ids of the modules that loading `files` loads. A dynamic `import()` is not followed. */
function staticImports(files, moduleGraph) {
  const ids = new Set(files.map(file => resolve(file)))
  for (const id of ids) {
    for (const imported of moduleGraph.getModuleInfo(id)?.importedIds ?? []) ids.add(imported)
  }
  return ids
}

/**
 * The chunk `core` holds the hot code that a pileup loads, together with its constants, because V8 optimises a constant
 * only within its module. The rest of what it loads goes into two more, since each file takes time to find. Code that a
 * pileup does not load stays out, since every byte costs start-up time.
 */
function pileupChunks() {
  let pileupModules
  function isLoadedByPileup(id, moduleGraph) {
    pileupModules ??= staticImports([PILEUP_COMMAND, COMMAND_LINE, WORKER], moduleGraph)
    return pileupModules.has(id) && id !== resolve(WORKER)
  }
  const chunk = (name, priority, holds) => ({
    debugName: name,
    priority,
    name: (id, moduleGraph) => (holds(id) && isLoadedByPileup(id, moduleGraph) ? name : null),
  })
  // A chunk also takes whatever its modules import, unless one of a higher priority has.
  return [
    chunk('core', 3, id => HOT_FOLDERS.test(id)),
    chunk('jobs', 2, id => !COMMAND_FOLDER.test(id)),
    chunk('command', 1, id => COMMAND_FOLDER.test(id)),
  ]
}

/** The command is CommonJS, which starts sooner, and leaves Node's thread pool unstarted so that --threads can size it. */
async function buildCommand() {
  const entryPoints = {
    modstream: 'src/cli/main.ts',
    worker: WORKER,
    'deflate-worker': DEFLATE_WORKER,
    'cram-worker': CRAM_WORKER,
    task: 'src/cli/task-main.ts',
  }
  const output = {
    ...SOURCE_MAPS,
    dir: 'dist/cli',
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    strict: true,
    // Node would have to read the comments at every start. The source maps lead to them.
    comments: false,
    codeSplitting: { groups: pileupChunks() },
  }
  await bundle(entryPoints, output, 'node', [sharedPlotting])
  chmodSync('dist/cli/modstream.cjs', 0o755)
}

rmSync('dist', { recursive: true, force: true })
buildDeclarations()
await bundlePlotting()
await buildLibrary()
await buildCommand()
