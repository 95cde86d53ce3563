import { readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from 'vitest'
import * as portable from '../src/index.ts'
import * as node from '../src/node.ts'
import { ROOT } from './fixtures/run.ts'

const LAYERS = ['core', 'io', 'modbam', 'ops', 'figures', 'dorado', 'executors', 'jobs', 'workflows', 'cli']
const NODE_ONLY = /^(io\/node|dorado|executors|jobs|workflows|cli)\/|^(node|dorado|workflows)\.ts$/

const files = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' }).filter(file => file.endsWith('.ts'))
const imports = files.flatMap(file =>
  Array.from(readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g), ([, target]) => ({
    file,
    target: target.startsWith('.') ? posix.join(posix.dirname(file), target) : target,
  })),
)
const layerOf = path =>
  path.includes('/') || !path.endsWith('.ts') ? LAYERS.indexOf(path.split('/')[0]) : LAYERS.length

test('every folder is one of the layers', () => {
  expect(files.filter(file => layerOf(file) < 0)).toEqual([])
})

test('no files import each other in a circle, not even for a type', () => {
  const finished = new Set()
  const circles = []
  function visit(file, importers) {
    if (importers.includes(file)) circles.push([...importers.slice(importers.indexOf(file)), file].join(' > '))
    if (importers.includes(file) || finished.has(file)) return
    for (const each of imports) if (each.file === file) visit(each.target, [...importers, file])
    finished.add(file)
  }
  for (const file of files) visit(file, [])
  expect(circles).toEqual([])
})

test('imports point only towards core', () => {
  expect(imports.length).toBeGreaterThan(100)
  expect(imports.filter(({ file, target }) => layerOf(target) > layerOf(file))).toEqual([])
})

test('portable code imports nothing of Node', () => {
  expect(
    imports.filter(
      ({ file, target }) => !NODE_ONLY.test(file) && (target.startsWith('node:') || NODE_ONLY.test(target)),
    ),
  ).toEqual([])
})

test('both entry points export the same names', () => {
  expect(Object.keys(node).sort()).toEqual(Object.keys(portable).sort())
})
