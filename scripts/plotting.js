// Observable Plot, d3 and a DOM are some forty packages. The parts that we use ship as one file, with their licences.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from './bundle.js'

/** Matches a module's path up to the end of its package's folder, which may have a scope. */
const PACKAGE_FOLDER = /.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/

/** A package's name, version and licence. Without a licence file, the licence's name is given. */
function licenceNotice(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const licenceFile = readdirSync(folder).find(file => /^licen[cs]e/i.test(file))
  const text = licenceFile ? readFileSync(join(folder, licenceFile), 'utf8') : license
  return `${name} ${version}\n\n${text}`
}

/** Writes dist/vendor/plotting.cjs and dist/vendor/LICENSES.txt. */
export async function bundlePlotting() {
  const { output } = await bundle('src/figures/plotting.ts', {
    file: 'dist/vendor/plotting.cjs',
    format: 'cjs',
    minify: true,
  })
  const folders = new Set(output[0].moduleIds.flatMap(id => PACKAGE_FOLDER.exec(id)?.[0] ?? []))
  const notices = [...folders].sort().map(licenceNotice)
  writeFileSync('dist/vendor/LICENSES.txt', notices.join(`\n${'-'.repeat(80)}\n`))
}

/** A plugin that makes the other bundles import the plotting bundle. They all lie in folders next to dist/vendor. */
export const sharedPlotting = {
  name: 'shared-plotting',
  resolveId: id => (id.endsWith('/plotting.ts') ? { id: '../vendor/plotting.cjs', external: true } : null),
}
