import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, isAbsolute, join, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { ROOT } from './fixtures/run.ts'

const DIST = join(ROOT, 'dist')
const readJson = path => JSON.parse(readFileSync(path, 'utf8'))
const bundles = readdirSync(DIST, { recursive: true })
  .filter(name => /\.c?js$/.test(name) && !name.startsWith('vendor'))
  .map(name => join(DIST, name))

test('every bundle with code of ours has a map, whose sources are shipped and have relative paths', () => {
  const shippedFolders = readJson(join(ROOT, 'package.json')).files
  // An entry point that only re-exports has no code to map.
  const withCode = bundles.filter(bundle => /^(async )?function /m.test(readFileSync(bundle, 'utf8')))
  expect(withCode.length).toBeGreaterThan(10)
  for (const bundle of withCode) {
    expect(readFileSync(bundle, 'utf8'), bundle).toContain('//# sourceMappingURL=')
    for (const source of readJson(`${bundle}.map`).sources) {
      expect(isAbsolute(source), source).toBe(false)
      // The bundled index readers are not ours. Their sources come with their packages.
      if (source.includes('node_modules/')) continue
      const path = join(dirname(bundle), source)
      expect(existsSync(path), source).toBe(true)
      expect(shippedFolders).toContain(relative(ROOT, path).split(sep)[0])
    }
  }
})

test('a stack trace names the line of TypeScript that threw', () => {
  const program = `import { formatTable } from '${pathToFileURL(join(DIST, 'node.js'))}'; formatTable({ format: 'x' })`
  const { stderr } = spawnSync(process.execPath, ['--enable-source-maps', '--input-type=module', '-e', program])
  const line = Number(/format-table\.ts:(\d+)/.exec(`${stderr}`)[1])
  const sourceLines = readFileSync(join(ROOT, 'src/ops/format-table.ts'), 'utf8').split('\n')
  expect(sourceLines[line - 1]).toContain('the format must be one of')
})

test("the command's core chunk has the pileup, and nothing that only other commands need", () => {
  const core = bundles.find(bundle => /cli[\\/]core-/.test(bundle))
  const { sources } = readJson(`${core}.map`)
  expect(sources.filter(source => source.includes('ops/pileup/'))).not.toEqual([])
  const otherCommands = /ops\/(amplicons|variants|simulate|molecules|motifs)\/|fastq|genbank|pod5/
  expect(sources.filter(source => otherCommands.test(source))).toEqual([])
})
