// Where a signed URL, a password and a header may go: to the reads' server, and nowhere else. All of them are made up.
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { originIn } from '../../src/io/node/network/open-url.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { closingAfter } from '../../src/io/source/open.ts'
import { Inputs } from '../../src/jobs/inputs.ts'
import { bamOf } from '../fixtures/bam.ts'
import { runIsolated } from '../fixtures/buckets.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { folder } from '../fixtures/run.ts'
import { faiOf, fastaOf } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const genome = randomGenome(16, { reads: 20, length: 3000, readLength: 300, models: [MODELS[0]] })
const { bam, bai } = bamOf(genome, 2000)
const FILES = {
  'x.bam': bam,
  'x.bam.bai': bai(),
  'ref.fa': fastaOf(genome.contigs),
  'ref.fa.fai': faiOf(genome.contigs),
}

afterEach(() => vi.unstubAllEnvs())

function filesWithSecrets(path) {
  const files = readdirSync(path, { recursive: true }).filter(name => statSync(join(path, name)).isFile())
  return files.filter(name => readFileSync(join(path, name), 'latin1').includes('SECRET'))
}

/** A server that wants the password, the query and these headers with every request. `urlOf` has the first two. */
async function servePrivately(headers, onRequest = () => {}) {
  const wanted = { ...headers, authorization: `Basic ${btoa('me:SECRETpassword')}` }
  const { url } = await serve(FILES, ({ request, response, send }) => {
    onRequest()
    const hasHeaders = Object.entries(wanted).every(([name, value]) => request.headers[name] === value)
    if (hasHeaders && request.url.endsWith('?sig=SECRET')) send()
    else response.writeHead(403).end()
  })
  return name => `${url.replace('//', '//me:SECRETpassword@')}/${name}?sig=SECRET`
}

test('the local shards of a pileup get their secrets, and the work folder does not', async () => {
  const cwd = folder()
  const work = join(cwd, 'work/.modstream')
  const records = new Set()
  const urlOf = await servePrivately({ 'x-token': 'SECRET' }, () => {
    if (statSync(join(work, 'run.json'), { throwIfNoEntry: false }))
      records.add(readFileSync(join(work, 'run.json'), 'utf8'))
  })
  const inputs = `--http-header X-Token:SECRET --index ${urlOf('x.bam.bai')} ${urlOf('ref.fa')} ${urlOf('x.bam')}`
  const args = `pileup --threshold 0.75 --cpg --executor local --shards 1 --work-dir work -o out.bed ${inputs}`
  const { status, stderr } = await runIsolated(cwd, args, {})
  expect(status, stderr).toBe(0)
  const expected = naivePileup(genome, { threshold: 0.75, motifs: [{ sequence: 'CG', offset: 0 }] })
  expect(readFileSync(join(cwd, 'out.bed'), 'utf8')).toBe(expected)
  expect([...records]).toEqual([expect.stringContaining('/x.bam')])
  expect([...records][0]).not.toContain('SECRET')
})

test('a local methylome run leaves no secret in its folder', async () => {
  const cwd = folder()
  const urlOf = await servePrivately({})
  const inputs = `--fasta ${urlOf('ref.fa')} --bam ${urlOf('x.bam')} --cram-reference ${urlOf('ref.fa')}`
  const { status, stderr } = await runIsolated(cwd, `methylome -t 1 -o out ${inputs}`, {})
  expect(status, stderr).toBe(0)
  expect(readFileSync(join(cwd, 'out/x/pileup.bed'), 'utf8')).toBe(naivePileup(genome, { threshold: 0.75 }))
  expect(filesWithSecrets(cwd)).toEqual([])
})

const AT_AMAZON = 'https://lab.s3.amazonaws.com/x'
const AT_GOOGLE = 'https://storage.googleapis.com/lab/x'
const ENDPOINT = 'http://127.0.0.1:9'

// No request is made here: this is only the choice of the headers that an input would be opened with.
test.each([
  ['s3://lab/x.bam', AT_AMAZON, {}, true],
  ['s3://lab/x.bam', AT_AMAZON, { AWS_ENDPOINT_URL: ENDPOINT }, false],
  [AT_AMAZON, 's3://lab/ref.fa', { AWS_ENDPOINT_URL: ENDPOINT }, false],
  ['s3://lab/x.bam', 's3://lab/ref.fa', { AWS_ENDPOINT_URL: ENDPOINT }, true],
  ['s3://lab/x.bam', 's3://other/ref.fa', { AWS_ENDPOINT_URL: ENDPOINT }, false],
  ['gs://lab/x.bam', AT_GOOGLE, {}, true],
  ['gs://lab/x.bam', AT_GOOGLE, { STORAGE_EMULATOR_HOST: ENDPOINT }, false],
])('the headers for %s, and %s under %j: shared is %s', async (reads, other, variables, isShared) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
  const headers = { 'x-token': 'SECRET' }
  const inputs = await Inputs.open({ bams: [reads], threads: 1, http: { headers } })
  const options = await closingAfter(inputs, () => inputs.optionsFor(other))
  expect(options.headers).toEqual(isShared ? headers : undefined)
})

test("a profile's endpoint counts as the origin of a bucket", async () => {
  const home = folder({ config: `[default]\nendpoint_url = ${ENDPOINT}/store\n` })
  const environment = { HOME: home, AWS_CONFIG_FILE: join(home, 'config') }
  expect(await originIn(environment, 's3://lab/x.bam', nodeRuntime)).toBe(ENDPOINT)
})
