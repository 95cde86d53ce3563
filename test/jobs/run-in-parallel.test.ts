// The parallel mechanism itself, through jobs that the tests write.

import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { bamOf, encodeRecord } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { builtWorkflows, withPiecesOf } from '../fixtures/parallel.ts'
import { eventually, folder, launch, ROOT } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'

const { runInParallel } = await builtWorkflows()
const genome = randomGenome(2, { reads: 200, length: 200_000, readLength: 300 })
const { bam, bai } = bamOf(genome, 700)
const builtUrl = path => pathToFileURL(join(ROOT, path)).href

/** A folder with the reads, and a job whose default export has these members. */
function setUp(members, reads = 'bare.bam') {
  const job = `import { appendFileSync } from 'node:fs'
    import { isMainThread, threadId } from 'node:worker_threads'
    import { filterReads } from '${builtUrl('dist/node.js')}'
    export default { ${members} }`
  const cwd = folder({ 'x.bam': bam, 'x.bam.bai': bai(), 'bare.bam': bam, 'job.mjs': job })
  return {
    cwd,
    options: { reads: join(cwd, reads), job: join(cwd, 'job.mjs'), output: join(cwd, 'out.txt'), threads: 3 },
  }
}

const NAMES = `async *doPiece(reads, { minMapq }) {
    for await (const read of filterReads({ minMapq })(reads)) yield read.name + '\\n'
    return [threadId]
  },
  join: (earlier, later) => [...earlier, ...later]`

test.each(['x.bam', 'bare.bam'])('every read of %s is in one piece, in order', async reads => {
  const { options } = setUp(NAMES, reads)
  const threads = await withPiecesOf(1, () => runInParallel({ ...options, options: { minMapq: 20 } }))
  const kept = genome.records.filter(({ mapq }) => mapq >= 20)
  expect(readFileSync(options.output, 'utf8')).toBe(kept.map(({ name }) => `${name}\n`).join(''))
  expect(threads.length).toBeGreaterThan(10)
  expect(new Set(threads).size).toBe(3)
})

test('records inside a tag can mislead the search for cuts, which is then an error and not a wrong result', async () => {
  const decoys = Array.from({ length: 200 }, () => [...encodeRecord(record({ name: 'decoy' }))]).flat()
  const { cwd, options } = setUp(NAMES, 'decoys.bam')
  writeFileSync(options.reads, bamOf({ records: [record({ tags: [`xx:B:C,${decoys}`] })] }, 700).bam)
  await expect(withPiecesOf(1, () => runInParallel({ ...options, options: {} }))).rejects.toThrow(
    /ends inside a record/,
  )
  expect(existsSync(options.output)).toBe(false)
  await runInParallel({ ...options, options: {}, threads: 1 })
  expect(readFileSync(join(cwd, 'out.txt'), 'utf8')).toBe('r\n')
})

test('an error keeps its code, and a result that cannot be sent is an error', async () => {
  const run = members => withPiecesOf(5000, () => runInParallel(setUp(members).options))
  await expect(run("async doPiece() { appendFileSync('/no/such/folder', '') }")).rejects.toMatchObject({
    code: 'ENOENT',
  })
  await expect(run('doPiece: async () => ({ method() {} })')).rejects.toThrow(/could not be cloned/)
})

test('workers start under --input-type', () => {
  const { options } = setUp('doPiece: async () => [isMainThread], join: (a, b) => [...a, ...b]')
  const program = `import { runInParallel } from '${builtUrl('dist/node/workflows.js')}'
    console.log(...new Set(await runInParallel(${JSON.stringify(options)})))`
  const env = { ...process.env, MODSTREAM_SPAN_BYTES: '5000' }
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', program], { env, encoding: 'utf8' })).toBe(
    'false\n',
  )
})

test('a small input starts no workers', async () => {
  const { options } = setUp('doPiece: async () => [isMainThread], join: (a, b) => [...a, ...b]')
  expect(await runInParallel({ ...options, threads: 32 })).toEqual([true])
})

test.each([
  ['exits', 'process.exit(0)', /worker thread died .*status 0/],
  [
    'throws outside its piece',
    "await new Promise(() => setTimeout(() => { throw new Error('bang') }))",
    /worker thread died \(bang\)/,
  ],
  ['throws', "throw new RangeError('bang')", /^bang$/],
])('a worker that %s is an error, and leaves no output', async (_, fault, message) => {
  const { cwd, options } = setUp(`async *doPiece(reads) {
    for await (const read of reads) {
      if (read.name === 'read150') ${fault}
      yield read.name
    }
  }`)
  await expect(withPiecesOf(1, () => runInParallel(options))).rejects.toThrow(message)
  expect(readdirSync(cwd).filter(name => name.includes('out.txt'))).toEqual([])
})

test('a signal stops workers that would never finish', async () => {
  const { cwd, options } = setUp("doPiece(_, log) { appendFileSync(log, 'x'); for (;;); }")
  const stopping = new AbortController()
  const log = join(cwd, 'log')
  const running = withPiecesOf(1, () => runInParallel({ ...options, options: log, signal: stopping.signal }))
  await eventually(() => expect(existsSync(log)).toBe(true))
  stopping.abort(new Error('enough'))
  await expect(running).rejects.toThrow('enough')
})

test('a consumer that does not read holds the workers back', async () => {
  const { cwd, options } = setUp(`async *doPiece(reads, log) {
    const megabyte = new Uint8Array(2 ** 20)
    for (let i = 0; i < 1000; i++) {
      appendFileSync(log, 'x')
      yield megabyte
    }
  }`)
  const log = join(cwd, 'log')
  const given = JSON.stringify({ ...options, output: undefined, threads: 2, options: log })
  const program = `import('${builtUrl('dist/node/workflows.js')}').then(({ runInParallel }) => runInParallel(${given}))`
  const { child } = launch(process.execPath, ['-e', program], { env: { MODSTREAM_SPAN_BYTES: '1' } })
  child.stdout.pause()
  const megabytesMade = () => readFileSync(log).length
  await eventually(() => expect(megabytesMade()).toBeGreaterThanOrEqual(64))
  await setTimeout(300)
  child.stdout.destroy()
  expect(megabytesMade()).toBeLessThan(75)
})
