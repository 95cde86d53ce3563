// The runtimes come from `npm install --prefix test/runtimes`.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { inChromium } from '../fixtures/chromium.ts'
import { DAMAGED_FILES, OUTCOMES, outcomeOf } from '../fixtures/damaged-blocks.ts'
import { project, untilListening } from '../fixtures/programs.ts'
import { FILES, genome, IN_REGION, REGION } from '../fixtures/remote.ts'
import { folder, launch, modstream, ROOT } from '../fixtures/run.ts'
import { freePort, serve } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const binary = name => join(ROOT, 'test/runtimes/node_modules/.bin', name)
const QUIET = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }

// As a plain bucket is to a browser: Content-Range and ETag are hidden, and a 404 has no CORS headers.
const CORS = { 'access-control-allow-origin': '*', 'access-control-allow-headers': 'range' }
const { 'x.bam.bai': index, ...others } = FILES
const { url } = await serve({ ...others, 'x.bai': index }, ({ request, response, path, send }) => {
  if (request.method === 'OPTIONS') response.writeHead(204, CORS).end()
  else send({ headers: CORS, cutAfter: path === '/x.bam' ? 200_000 : undefined })
})

const PROGRAM = `
import { formatSites, openBam, openFasta, pileup, pipe, toReadableStream } from 'modstream'
const run = (reads, options) => new Response(pipe(reads, pileup(options), formatSites(), toReadableStream)).text()
export async function all() {
  const [bam, reference] = [await openBam('${url}/x.bam'), await openFasta('${url}/ref.fa')]
  return (await run(bam.reads({ region: '${REGION}' }), { threshold: 0.75 })) + (await run(bam.reads(), { cpg: true, reference }))
}`
const EXPECTED = IN_REGION + naivePileup(genome, { motifs: [{ sequence: 'CG', offset: 0 }] })
const cwd = project({
  'program.js': PROGRAM,
  'print.js': `import { all } from './program.js'\nconsole.log((await all()).trimEnd())`,
})

const bundled = contents =>
  buildSync({ stdin: { contents, resolveDir: cwd }, bundle: true, format: 'esm', platform: 'browser', write: false })
    .outputFiles[0].text

async function workerd(script, bamUrl = '', flags = []) {
  const port = await freePort()
  const config = `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")], compatibilityDate = "2025-01-01",
          compatibilityFlags = ${JSON.stringify(flags)},
          bindings = [(name = "BAM_URL", text = "${bamUrl}")])),
        (name = "internet", network = (allow = ["local"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`
  launch(binary('workerd'), ['serve', 'config.capnp'], { cwd: folder({ 'worker.js': script, 'config.capnp': config }) })
  await untilListening(`http://127.0.0.1:${port}/ready`)
  return `http://127.0.0.1:${port}`
}

describe('the same remote pileup gives the same bytes', () => {
  writeFileSync(join(cwd, 'portable.js'), bundled("import './print.js'"))

  test.each([
    ['Node', process.execPath, ['print.js']],
    ['Deno', binary('deno'), ['run', '--allow-net=127.0.0.1', '--node-modules-dir=manual', 'print.js']],
    ['Deno, bundled', binary('deno'), ['run', '--allow-net=127.0.0.1', 'portable.js']],
    ['Bun', binary('bun'), ['--no-install', 'print.js']],
    ['Bun, bundled', binary('bun'), ['--no-install', 'portable.js']],
  ])('in %s', async (_, program, args) => {
    const { stdout, stderr } = await launch(program, args, { cwd, env: QUIET }).ended
    expect([stderr, stdout === EXPECTED]).toEqual(['', true])
  })

  test('in workerd', async () => {
    const base = await workerd(
      bundled(
        `import { all } from './program.js'\nexport default { fetch: async r => new Response(r.url.endsWith('ready') ? '' : await all()) }`,
      ),
    )
    expect((await (await fetch(base)).text()) === EXPECTED).toBe(true)
  })

  test('in Chromium', async () => {
    const script = bundled(
      `import { all } from './program.js'\nall().catch(String).then(body => fetch('/result', { method: 'POST', body }))`,
    )
    const result = await inChromium(script)
    expect([result.slice(0, 300), result === EXPECTED]).toEqual([EXPECTED.slice(0, 300), true])
  })
})

describe("the runtime's own decoder is used, and damaged blocks give the same errors", () => {
  const files = Object.entries(DAMAGED_FILES).map(([name, file]) => [name, [...file]])
  const check = `
    import { openBam } from 'modstream'
    import { blocksIn, inflatedSize } from '${ROOT}/src/io/bgzf/block.ts'
    import { decodeWithFflate } from '${ROOT}/src/io/portable/fflate-decoder.ts'
    import { chooseDecoder } from '${ROOT}/src/io/portable/inflate.ts'
    ${outcomeOf}
    async function check() {
      const files = new Map(${JSON.stringify(files)}.map(([name, bytes]) => [name, Uint8Array.from(bytes)]))
      const outcomes = {}
      for (const [name, file] of files) outcomes[name] = await outcomeOf(openBam, file)
      // Called directly, a decoder has no fflate to fall back on.
      const decode = await chooseDecoder()
      const whole = files.get('whole')
      for (const [start, end] of blocksIn(whole)) {
        await decode(whole.subarray(start, end), new Uint8Array(inflatedSize(whole, end)))
      }
      return JSON.stringify({ outcomes, isNative: decode !== decodeWithFflate })
    }`
  const expected = { outcomes: OUTCOMES, isNative: true }

  test.each([
    ['Deno', binary('deno'), ['run', 'check.js']],
    ['Bun', binary('bun'), ['--no-install', 'check.js']],
  ])('in %s', async (_, program, args) => {
    const options = { cwd: folder({ 'check.js': bundled(`${check}\nconsole.log(await check())`) }), env: QUIET }
    const { stdout, stderr } = await launch(program, args, options).ended
    expect([stderr, JSON.parse(stdout)]).toEqual(['', expected])
  })

  test.each([
    ['workerd', []],
    ['workerd with Node compatibility', ['nodejs_compat', 'enable_nodejs_process_v2']],
  ])('in %s', async (_, flags) => {
    const script = bundled(`${check}\nexport default { fetch: async () => new Response(await check()) }`)
    const response = await fetch(await workerd(script, '', flags))
    expect(await response.json()).toEqual(expected)
  })

  test('in Chromium', async () => {
    // A rejection that nothing handles would fill a user's console, so it is sent in place of the result.
    const script = bundled(`${check}
      const send = body => fetch('/result', { method: 'POST', body })
      addEventListener('unhandledrejection', event => send(JSON.stringify(String(event.reason))))
      check().then(send)`)
    expect(JSON.parse(await inChromium(script))).toEqual(expected)
  })
})

test('Chromium writes an edited BAM with an index, which samtools reads', async () => {
  const script = bundled(`
    import { callMods, formatReads, openBam, pipe, toReadableStream } from 'modstream'
    async function write() {
      const bam = await openBam('${url}/x.bam')
      let index
      const chunks = pipe(bam.reads(), callMods({ threshold: 0.75 }), formatReads({ onIndex: made => (index = made) }))
      const bytes = await new Response(toReadableStream(chunks)).arrayBuffer()
      return { bam: [...new Uint8Array(bytes)], bai: [...index.bytes] }
    }
    write().catch(error => ({ error: String(error) })).then(files => fetch('/result', { method: 'POST', body: JSON.stringify(files) }))`)
  const { error, bam, bai } = JSON.parse(await inChromium(script))
  expect(error).toBeUndefined()
  const cwd = folder({ 'out.bam': Uint8Array.from(bam), 'out.bam.bai': Uint8Array.from(bai), ...FILES })
  modstream(cwd, 'call-mods --threshold 0.75 -o expected.bam x.bam')
  const samtools = (...args) => execFileSync('samtools', args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 26 })
  samtools('index', 'expected.bam')
  for (const region of [[], [REGION]]) {
    const expected = samtools('view', 'expected.bam', ...region)
    expect(expected).toContain('ML:B:C')
    expect(samtools('view', 'out.bam', ...region) === expected).toBe(true)
  }
})

test('the example worker, in workerd', async () => {
  const script = bundled(`export { default } from '${ROOT}/examples/worker.ts'`)
  const [working, broken] = [await workerd(script, `${url}/x.bam`), await workerd(script, `${url}/none.bam?key=1`)]
  const ask = async (base, region) => {
    const response = await fetch(`${base}/?region=${region}`)
    return [response.status, await response.text()]
  }
  expect(await ask(working, REGION)).toEqual([200, IN_REGION])
  expect(await ask(working, 'chr1')).toEqual([400, 'Ask for at most 100000 bases\n'])
  expect(await ask(working, 'chr9:1-2')).toEqual([400, 'the header has no contig "chr9"\n'])
  expect(await ask(broken, REGION)).toEqual([502, 'the server answered HTTP 404\n'])
})
