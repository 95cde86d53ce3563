import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { expect, test } from 'vitest'
import { fastqOf } from './fixtures/amplicons.ts'
import { bamOf } from './fixtures/bam.ts'
import { installDorado, sequencingRun } from './fixtures/dorado/install.ts'
import { project } from './fixtures/programs.ts'
import { FILES, genome, IN_REGION, REGION } from './fixtures/remote.ts'
import { folder, launch, ROOT } from './fixtures/run.ts'
import { record } from './fixtures/sam.ts'
import { serve } from './fixtures/server.ts'

test.each([
  ['{ openBam, openFasta, pipe, pileup, formatSites, toReadableStream }', 80_000],
  ['*', 190_000],
])('an import of %s bundles for a browser without shims, within %i bytes gzipped at first', (names, limit) => {
  const stdin = { contents: `export ${names} from 'modstream'`, resolveDir: project({}) }
  const { outputFiles, metafile, warnings } = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    splitting: true,
    outdir: 'out',
    metafile: true,
    write: false,
  })
  const everything = outputFiles.map(file => file.text).join('')
  expect([warnings, /node:|\bprocess\.|require\(|WebAssembly/.exec(everything)?.[0]]).toEqual([[], undefined])
  // What `import()` brings, such as the decoder of CRAM, is loaded only if it is needed.
  const loadedAtFirst = new Set(['out/stdin.js'])
  for (const name of loadedAtFirst) {
    for (const { path, kind } of metafile.outputs[name].imports)
      if (kind === 'import-statement') loadedAtFirst.add(path)
  }
  const atFirst = [...loadedAtFirst].map(name => outputFiles.find(({ path }) => path.endsWith(name)).text).join('')
  expect([everything, atFirst].map(text => text.includes('LZMA'))).toEqual([true, false])
  expect(gzipSync(atFirst).length).toBeLessThan(limit)
})

/** Calls the Lambda example, bundled into one file that lies alone, with a heap of 128 MB. */
async function callLambda(format, bamUrl, regions) {
  const cwd = folder()
  const name = format === 'cjs' ? 'index.cjs' : 'index.mjs'
  buildSync({
    entryPoints: [join(ROOT, 'examples/lambda.ts')],
    bundle: true,
    platform: 'node',
    target: 'node20',
    format,
    outfile: join(cwd, name),
  })
  const script = `import('./${name}').then(async ({ handler }) => {
    for (const region of ${JSON.stringify(regions)}) console.log(JSON.stringify(await handler({ queryStringParameters: { region } })))
  })`
  const { stdout, stderr } = await launch(process.execPath, ['--max-old-space-size=128', '-e', script], {
    cwd,
    env: { BAM_URL: bamUrl },
  }).ended
  expect(stderr).toBe('')
  return stdout
    .trimEnd()
    .split('\n')
    .map(line => JSON.parse(line))
}

test.each(['cjs', 'esm'])('the Lambda example as one %s file', async format => {
  const { url } = await serve(FILES)
  expect(await callLambda(format, `${url}/x.bam`, [REGION, 'chr1:0-', 'chr1:9-1', null])).toEqual([
    { statusCode: 200, body: IN_REGION },
    { statusCode: 400, body: 'Ask for at most 25000 bases\n' },
    { statusCode: 400, body: expect.stringContaining('empty or reversed') },
    { statusCode: 400, body: expect.stringContaining('?region=') },
  ])
})

test('a region at depth 2,000, with calls on every base, runs in that heap', async () => {
  const read = record({ seq: 'ACGT'.repeat(5000), mm: 'N+n.;', ml: [] })
  const { bam, bai } = bamOf({
    contigs: [{ name: 'chr1', length: 1e6 }],
    records: Array.from({ length: 2000 }, (_, i) => ({ ...read, name: `r${i}` })),
  })
  const { url } = await serve({ 'x.bam': bam, 'x.bam.bai': bai() })
  const [{ body }] = await callLambda('esm', `${url}/x.bam`, ['chr1:0-25000'])
  expect(body.match(/\tn\t2000\t/g)).toHaveLength(20_000)
})

test('the examples in the docs and in examples/ compile, and those in the docs run', async () => {
  const { url } = await serve({ ...FILES, 'reads.bam': FILES['x.bam'], 'reads.bam.bai': FILES['x.bam.bai'] })
  const blocks = ['docs/library.md', 'docs/basecalling.md', 'README.md'].flatMap(page => [
    ...readFileSync(join(ROOT, page), 'utf8').matchAll(/```ts\n(.*?)```/gs),
  ])
  const programs = Object.fromEntries(
    blocks.map(([, code], i) => [`example${i}.ts`, code.replaceAll('https://example.org', url)]),
  )
  const compilerOptions = {
    strict: true,
    target: 'es2022',
    module: 'nodenext',
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  }
  const cwd = project({
    ...programs,
    ...sequencingRun(1, 10).files,
    ...Object.fromEntries(['worker.ts', 'lambda.ts'].map(name => [name, readFileSync(join(ROOT, 'examples', name))])),
    ...{
      'reads.bam': FILES['x.bam'],
      'reads.bam.bai': FILES['x.bam.bai'],
      'ref.fa': FILES['ref.fa'],
      'targets.bed': 'chr1\t0\t50000\n',
      'primers.bed': 'chr1\t100\t122\ta_LEFT\nchr1\t400\t422\ta_RIGHT\n',
      'reads.fastq': fastqOf('r', genome.contigs[0].bases.slice(100, 422)),
    },
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  expect(await launch(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd }).ended).toMatchObject({
    status: 0,
    stdout: '',
  })
  const { env } = installDorado()
  expect(blocks.length).toBeGreaterThan(5)
  for (const name of Object.keys(programs)) {
    const { status, stdout, stderr } = await launch(process.execPath, [name.replace('.ts', '.js')], { cwd, env }).ended
    expect([status, stdout !== ''], `${programs[name]}\n${stderr}`).toEqual([0, true])
  }
})
