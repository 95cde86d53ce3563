import { execFileSync } from 'node:child_process'
import { chmodSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { bundle } from './bundle.js'
import { bundlePlotting, sharedPlotting } from './plotting.js'

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })

// Only the declarations that an entry point leads to are shipped.
const reached = new Set(['index', 'dorado', 'workflows'].map(name => join('dist/types', `${name}.d.ts`)))
for (const file of reached)
  for (const [, target] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"](\..*?)\.[jt]s['"]/g))
    reached.add(join(dirname(file), `${target}.d.ts`))
for (const name of readdirSync('dist/types', { recursive: true })) {
  const file = join('dist/types', name)
  if (statSync(file).isFile() && !reached.has(file)) rmSync(file)
}

// The hot code of all commands stays in one module, without what only a few of them need.
const CORE = /src[\\/](io[\\/](?!pod5|bam.(edit|header-lines)|node.(program|stored))|modbam|ops(?!.motifs))/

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
    'pileup-worker': 'src/workflows/pileup/worker.ts',
    task: 'src/workflows/executors/task-main.ts',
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
