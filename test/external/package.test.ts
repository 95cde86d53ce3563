import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { namesOf } from '../fixtures/dorado/truth.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { sh as shell } from '../fixtures/programs.ts'
import { folder, ROOT } from '../fixtures/run.ts'
import { samOf } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

// What npm tells its own scripts must not steer the installs below.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
)
const sh = (cwd, command) => shell(cwd, command, env)

const genome = randomGenome(1, { models: [MODELS[0]] })
const run = sequencingRun(1, 5)
const PROGRAM = `
import { formatSites, openBam, pileup, pipe, type Site } from 'modstream'
import { readSampleSheet } from 'modstream/dorado'
import { type BasecallReport, basecall } from 'modstream/workflows'
export const typed: [Promise<BasecallReport>, unknown] | false = Math.random() > 1 && [basecall({ model: '', pod5: '', outDir: '' }), readSampleSheet]
await using bam = await openBam('x.sam')
const sites: AsyncIterable<Site> = pipe(bam.reads(), pileup({ threshold: 0.7 }))
for await (const chunk of formatSites()(sites)) console.log(new TextDecoder().decode(chunk).trimEnd())
`
const TSCONFIG = {
  compilerOptions: {
    strict: true,
    target: 'es2022',
    module: 'nodenext',
    lib: ['es2022', 'esnext.disposable', 'dom'],
    types: [],
  },
  files: ['main.ts'],
}

const clone = folder()
beforeAll(() => {
  sh(
    ROOT,
    `git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C ${clone}`,
  )
  sh(clone, 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm test')
})

test("the README's first command works on a fresh clone", () => {
  const [, command] = /```sh\n(.*)\n/.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))
  expect(sh(clone, command).match(/^contig_00000\t\d+\t\d+\t[hm]\t/gm).length).toBeGreaterThan(50)
})

describe.each([
  ['a tarball', () => join(clone, sh(clone, 'npm pack --silent').trim().split('\n').at(-1))],
  ['a git URL', () => `git+file://${clone}`],
])('installed from %s', (_, source) => {
  const cwd = folder({
    'package.json': '{"type":"module"}',
    ...run.files,
    'x.sam': samOf(genome),
    'main.ts': PROGRAM,
    'tsconfig.json': JSON.stringify(TSCONFIG),
  })
  beforeAll(() => void sh(cwd, `npm install ${source()}`))

  test('the command runs', () =>
    expect(sh(cwd, 'npx modstream pileup --threshold 0.7 x.sam')).toBe(naivePileup(genome, { threshold: 0.7 })))

  test('a typed program compiles and runs', () => {
    expect(sh(cwd, `${ROOT}/node_modules/.bin/tsc && node main.js`)).toBe(naivePileup(genome, { threshold: 0.7 }))
  })

  test('it basecalls, and says what Redis would need', () => {
    const { path } = installDorado()
    sh(cwd, `npx modstream basecall hac pod5 --out-dir out --dorado ${path} --device cpu`)
    expect(namesAt(cwd, 'out/calls.bam')).toEqual(namesOf(run.all))
    expect(() => sh(cwd, 'npx modstream worker redis://127.0.0.1:1')).toThrow(/npm install bullmq/)
  })

  test('the tree has no WebAssembly and no addon', () => {
    const paths = readdirSync(join(cwd, 'node_modules'), { recursive: true, encoding: 'utf8' }).map(name =>
      join(cwd, 'node_modules', name),
    )
    // AGFzbQ is how a WebAssembly module starts in base64.
    const isNative = path =>
      /\.(wasm|node|gyp)$/.test(path) ||
      (/\.[cm]?js$/.test(path) && /WebAssembly\.|AGFzbQ/.test(readFileSync(path, 'utf8')))
    expect(paths.length).toBeGreaterThan(20)
    expect(paths.filter(path => statSync(path).isFile() && isNative(path))).toEqual([])
  })
})
