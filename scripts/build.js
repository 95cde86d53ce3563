import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { bundle } from './bundle.js'
import { finishDeclarations } from './declarations.js'
import { bundlePlotting, sharedPlotting } from './plotting.js'

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })
finishDeclarations('dist/types')

// The hot code of all commands stays in one module, without what only a few of them need.
const CORE = /src[\\/](core|io[\\/](?!pod5|bam.(edit|header-lines)|node.(program|stored))|modbam|ops(?!.motifs))/

await bundlePlotting()

// One build, so that all entry points share their classes.
await bundle(
  { index: 'src/index.ts', node: 'src/node.ts', 'node/dorado': 'src/dorado.ts', 'node/workflows': 'src/workflows.ts' },
  {
    dir: 'dist',
    chunkFileNames: ({ name }) => (name === 'library' ? 'library.js' : 'node/[name]-[hash].js'),
    codeSplitting: {
      groups: [{ name: 'library', test: id => (CORE.test(id) || /ops.motifs/.test(id)) && !/io[\\/]node/.test(id) }],
    },
  },
  'neutral',
  [sharedPlotting],
)

// CommonJS starts sooner, and leaves Node's thread pool unstarted, so that --threads can still size it.
await bundle(
  {
    modstream: 'src/cli/main.ts',
    'pileup-worker': 'src/jobs/pileup/worker.ts',
    task: 'src/cli/task-main.ts',
  },
  {
    dir: 'dist/cli',
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    strict: true,
    codeSplitting: { groups: [{ name: 'core', test: CORE }] },
  },
  'node',
  [sharedPlotting],
)
chmodSync('dist/cli/modstream.cjs', 0o755)
