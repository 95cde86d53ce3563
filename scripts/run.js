// Runs a TypeScript program of this repository, bundled as the product is: node scripts/run.js FILE [ARGUMENT...]
import { basename, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { bundle } from './bundle.js'

const [source] = process.argv.splice(2, 1)
const file = resolve('node_modules/.cache/modstream', `${basename(source, '.ts')}.mjs`)
await bundle(source, { file, codeSplitting: false })
await import(pathToFileURL(file))
