import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { bundle } from './bundle.js'

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })
for (const unused of ['cli', 'workflows', 'io/node', 'node.d.ts']) rmSync(`dist/types/${unused}`, { recursive: true })

await bundle({ index: 'src/index.ts', node: 'src/node.ts' }, { dir: 'dist', chunkFileNames: 'library.js' }, 'neutral')

// The hot code of all commands stays in one module.
const CORE = { name: 'core', test: /src[\\/](io|modbam|ops)[\\/]/ }

// CommonJS starts sooner, and leaves Node's thread pool unstarted, so that --threads can still size it.
await bundle(
  { modstream: 'src/cli/main.ts', 'pileup-worker': 'src/workflows/pileup/worker.ts' },
  {
    dir: 'dist/cli',
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    strict: true,
    codeSplitting: { groups: [CORE] },
  },
)
chmodSync('dist/cli/modstream.cjs', 0o755)
