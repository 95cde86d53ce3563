// Observable Plot, d3 and a DOM are some forty packages. What is used of them ships as one file, with their licences.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from './bundle.js'

export async function bundlePlotting() {
  const { output } = await bundle('src/figures/plotting.ts', {
    file: 'dist/vendor/plotting.cjs',
    format: 'cjs',
    minify: true,
  })
  const packages = new Set(
    output[0].moduleIds.flatMap(id => /.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []),
  )
  const notices = [...packages].sort().map(folder => {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
    const file = readdirSync(folder).find(each => /^licen[cs]e/i.test(each))
    return `${name} ${version}\n\n${file ? readFileSync(join(folder, file), 'utf8') : JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).license}`
  })
  writeFileSync('dist/vendor/LICENSES.txt', notices.join(`\n${'-'.repeat(80)}\n`))
}

/** Points the other bundles, which all lie in folders beside it, to that file. */
export const sharedPlotting = {
  name: 'shared-plotting',
  resolveId: id => (id.endsWith('/plotting.ts') ? { id: '../vendor/plotting.cjs', external: true } : null),
}
