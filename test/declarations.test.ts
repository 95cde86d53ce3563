import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ENTRY_POINTS } from '../scripts/declarations.js'
import { project } from './fixtures/programs.ts'
import { exportsOf, unexportedTypes } from './fixtures/public-types.ts'
import { folder, launch, ROOT } from './fixtures/run.ts'

const declarationsOf = entryPoint => join(ROOT, 'dist/types', `${entryPoint}.d.ts`)
const packageOf = entryPoint => (entryPoint === 'index' ? 'modstream' : `modstream/${entryPoint}`)

const missingFrom = entryPoints => unexportedTypes(entryPoints.map(declarationsOf))

test('every type that a public signature names is exported', () => {
  expect(missingFrom(ENTRY_POINTS)).toEqual([])
})

test('the main entry point, which runs anywhere, needs no type from those for Node', () => {
  expect(missingFrom(['index'])).toEqual([])
})

test('that search finds a type however deep it lies', () => {
  const cwd = folder({
    'types/index.d.ts': "export { run } from './run.ts';\nexport type { Options } from './run.ts';",
    'types/run.d.ts': `import type { Base } from './more.ts';
      interface Row { deep: import('./more.ts').Deep }
      export interface Options extends Base { onRow?: (rows: Row[]) => void }
      export declare function run(options: Options): Promise<void>;`,
    'types/more.d.ts': 'export interface Base {}\nexport type Deep = 1;\nexport type Unused = 2;',
  })
  expect(unexportedTypes([join(cwd, 'types/index.d.ts')])).toEqual([
    'Base of more.d.ts, which Options names',
    'Row of run.d.ts, which Options names',
    'Deep of more.d.ts, which Row names',
  ])
})

/** It compiles only if each optional property of each exported interface takes undefined. Handles have methods instead. */
function programFor(entryPoint) {
  const interfaces = exportsOf(declarationsOf(entryPoint)).filter(
    ({ name, nodes: [node] }) =>
      node.type === 'TSInterfaceDeclaration' && !node.typeParameters && !/Handle$/.test(name),
  )
  return [
    `import type * as library from '${packageOf(entryPoint)}'`,
    'type Refusing<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? (Record<K, undefined> extends Pick<T, K> ? never : K) : never }[keyof T]',
    'declare function none<Keys extends never>(): Keys',
    '// @ts-expect-error The check can fail.',
    'none<Refusing<{ option?: number }>>()',
    ...interfaces.map(({ as }) => `none<Refusing<library.${as}>>()`),
  ].join('\n')
}

const USE = `import { modifications, openBam, pileup, type Read } from 'modstream'
declare const threshold: number | undefined
declare const reads: Read[]
await using bam = await openBam('x.bam', { index: undefined, onNotice: undefined })
pileup({ threshold, onReport: undefined })(bam.reads({ region: undefined }))
reads.map(modifications)[0]?.[0]?.ml satisfies Uint8Array | undefined
`

test.each([
  ['a browser', { lib: ['es2022', 'dom'], types: [] }],
  ['Node', { lib: ['es2022'], types: ['node'] }],
  ['both, through a bundler', { lib: ['es2022', 'dom'], types: ['node'], module: 'preserve' }],
])('the declarations compile under the strictest settings, for %s', async (_, settings) => {
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    noUncheckedIndexedAccess: true,
    skipLibCheck: false,
    noEmit: true,
    target: 'es2022',
    module: 'nodenext',
    typeRoots: [join(ROOT, 'node_modules/@types')],
    ...settings,
  }
  const cwd = project({
    ...Object.fromEntries(ENTRY_POINTS.map(name => [`${name}.ts`, programFor(name)])),
    'use.ts': USE,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc')
  expect(await launch(process.execPath, [tsc], { cwd }).ended).toMatchObject({ status: 0, stdout: '' })
})
