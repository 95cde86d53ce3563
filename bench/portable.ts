// Times the portable build's pileup in Chromium and workerd, beside the floor in Node. The BAM comes from a server on
// loopback. CPU time is read from /proc, so this needs Linux.
// BENCH_BAM names another BAM, and BENCH_BASELINE the dist/index.js of another build to compare with.

import { type ChildProcess, execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { createRequire } from 'node:module'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { inputOf } from './inputs.ts'
import { isOnPath, median, ROUNDS } from './processes.ts'

const CHROMIUM = process.env.CHROMIUM ?? 'chromium'
const WORKERD = resolve('test/runtimes/node_modules/.bin/workerd')
/** The unit of the times in /proc. */
const SECONDS_PER_TICK = 0.01

const CHROMIUM_FLAGS = [
  '--headless',
  '--disable-gpu',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--remote-debugging-pipe',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
]

/** Starts a runtime that calls the `main` of `script`, keeping its files in `folder`. */
type Launcher = (script: string, folder: string, serverUrl: string) => ChildProcess

interface Timing {
  seconds: number
  cpuSeconds: number
}

/** The CPU time that a process and all its living descendants have used. */
function cpuSecondsOf(pid: number): number {
  try {
    const fieldsAfterName = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ')
    const [userTicks, systemTicks] = fieldsAfterName.slice(11, 13).map(Number)
    let seconds = (userTicks + systemTicks) * SECONDS_PER_TICK
    for (const thread of readdirSync(`/proc/${pid}/task`)) {
      const children = readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? []
      for (const child of children) seconds += cpuSecondsOf(Number(child))
    }
    return seconds
  } catch {
    // The process ended while it was being read. Chromium's helpers do that.
    return 0
  }
}

/** A program that asks the server which build is next, and runs its pileup, until the server has no more. */
function clientScript(builds: string[], serverUrl: string): string {
  const imports = builds.map((path, i) => `import * as build${i} from ${JSON.stringify(resolve(path))}`)
  const contents = `${imports.join('\n')}
    const builds = [${builds.map((_, i) => `build${i}`).join(', ')}]
    async function run({ openBam, pipe, pileup, formatSites }) {
      const bam = await openBam('${serverUrl}/reads.bam')
      for await (const _ of pipe(bam.reads(), pileup({ threshold: 0.75 }), formatSites()));
    }
    async function main() {
      try {
        while (true) {
          const next = await (await fetch('${serverUrl}/next')).text()
          if (next === '') return
          await run(builds[Number(next)])
        }
      } catch (error) {
        await fetch('${serverUrl}/failed?' + encodeURIComponent(error))
      }
    }
    globalThis.main = main`
  // esbuild cannot be bundled, and an import would put it into the benchmark's own bundle.
  const { buildSync } = createRequire(resolve('package.json'))('esbuild') as typeof import('esbuild')
  const stdin = { contents, resolveDir: '.' }
  return buildSync({ stdin, bundle: true, format: 'esm', platform: 'browser', write: false }).outputFiles[0].text
}

const launchChromium: Launcher = (_script, folder, serverUrl) =>
  spawn(CHROMIUM, [...CHROMIUM_FLAGS, `--user-data-dir=${folder}`, `${serverUrl}/index.html`], {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
  })

/** `workerd test` calls the worker's `test` handler, which needs no port. */
function workerdWith(flags: string[]): Launcher {
  return (script, folder) => {
    const config = `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")],
          compatibilityDate = "2025-01-01", compatibilityFlags = ${JSON.stringify(flags)})),
        (name = "internet", network = (allow = ["local"])),
      ]);`
    writeFileSync(join(folder, 'worker.js'), `${script}\nexport default { test: main }`)
    writeFileSync(join(folder, 'config.capnp'), config)
    return spawn(WORKERD, ['test', 'config.capnp'], { cwd: folder, stdio: 'ignore' })
  }
}

function sendRange(file: Buffer, request: IncomingMessage, response: ServerResponse): void {
  const [, first = '0', last] = /(\d+)-(\d+)?/.exec(request.headers.range ?? '') ?? []
  const start = Number(first)
  const part = file.subarray(start, last ? Number(last) + 1 : undefined)
  response.writeHead(206, {
    'cache-control': 'no-store',
    'content-length': part.length,
    'content-range': `bytes ${start}-${start + part.length - 1}/${file.length}`,
  })
  response.end(part)
}

/** Runs the builds in turn in one runtime, and returns the timings of each. */
async function timeBuilds(launch: Launcher, builds: string[], bam: Buffer): Promise<Timing[][]> {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const serverUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const script = clientScript(builds, serverUrl)
  const folder = mkdtempSync(join(tmpdir(), 'modstream-bench-'))
  const child = launch(script, folder, serverUrl)
  const exited = once(child, 'exit')
  /** The clocks at each request for the next run. A run lasts from one such request to the next. */
  const clocks: Timing[] = []
  // The first round is dropped, because the runtime is still starting.
  const runCount = (ROUNDS + 1) * builds.length

  try {
    await new Promise<void>((finish, fail) => {
      exited.then(() => fail(new Error(`${child.spawnfile} ended early`)), fail)
      server.on('request', (request, response) => {
        const [path, query] = (request.url ?? '').split('?')
        if (path === '/next') {
          const run = clocks.length
          clocks.push({ seconds: performance.now() / 1000, cpuSeconds: cpuSecondsOf(child.pid as number) })
          response.end(run < runCount ? `${run % builds.length}` : '')
          if (run === runCount) finish()
        } else if (path === '/index.html') {
          response.writeHead(200, { 'content-type': 'text/html' })
          response.end(`<script type="module">import "/script.js"; main()</script>`)
        } else if (path === '/script.js') {
          response.writeHead(200, { 'content-type': 'text/javascript' }).end(script)
        } else if (path === '/reads.bam') {
          sendRange(bam, request, response)
        } else if (path === '/failed') {
          fail(new Error(decodeURIComponent(query)))
        } else {
          response.writeHead(404).end()
        }
      })
    })
  } finally {
    child.kill()
    server.close().closeAllConnections()
    await exited
    // Chromium's helpers write to its profile for a moment after it has ended.
    await setTimeout(500)
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }

  const timings: Timing[][] = builds.map(() => [])
  for (let run = builds.length; run < runCount; run++) {
    timings[run % builds.length].push({
      seconds: clocks[run + 1].seconds - clocks[run].seconds,
      cpuSeconds: clocks[run + 1].cpuSeconds - clocks[run].cpuSeconds,
    })
  }
  return timings
}

function floorSeconds(bamPath: string): number {
  const times = Array.from({ length: ROUNDS }, () => {
    const began = performance.now()
    execSync(`node bench/floor.cjs ${bamPath}`)
    return (performance.now() - began) / 1000
  })
  return median(times)
}

/** How many times as fast the runs were as the baseline's runs of the same rounds. */
function speedUp(runs: Timing[], baseline: Timing[], clock: keyof Timing): number {
  return median(runs.map((run, round) => baseline[round][clock] / run[clock]))
}

export async function benchPortable(): Promise<void> {
  const bamPath = process.env.BENCH_BAM ?? inputOf('fifth').bam
  const baselinePath = process.env.BENCH_BASELINE
  const builds = baselinePath ? ['dist/index.js', baselinePath] : ['dist/index.js']
  const runtimes: [name: string, isInstalled: boolean, launch: Launcher][] = [
    ['Chromium', isOnPath(CHROMIUM), launchChromium],
    ['workerd', existsSync(WORKERD), workerdWith([])],
    ['workerd, Node compatibility', existsSync(WORKERD), workerdWith(['nodejs_compat', 'enable_nodejs_process_v2'])],
  ]
  const floor = floorSeconds(bamPath)
  const titles = ['portable pileup', 'seconds', 'CPU seconds', 'ratio']
  if (baselinePath) titles.push('speed-up', 'speed-up in CPU time')
  console.log(`\n| ${titles.join(' | ')} |\n|${'---|'.repeat(titles.length)}`)
  console.log(`| floor, in Node | ${floor.toFixed(2)} | | 1.00 |`)
  for (const [name, isInstalled, launch] of runtimes) {
    if (!isInstalled) {
      console.log(`| ${name} | not installed |`)
      continue
    }
    const [runs, baseline] = await timeBuilds(launch, builds, readFileSync(bamPath))
    const seconds = median(runs.map(run => run.seconds))
    const cells = [seconds, median(runs.map(run => run.cpuSeconds)), seconds / floor]
    if (baseline) cells.push(speedUp(runs, baseline, 'seconds'), speedUp(runs, baseline, 'cpuSeconds'))
    console.log(`| ${name} | ${cells.map(cell => cell.toFixed(2)).join(' | ')} |`)
  }
}
