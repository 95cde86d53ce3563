// The command and the Lambda example on a private bucket, behind tinyproxy. Everything is on loopback.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { createServer as createTlsServer } from 'node:tls'
import { gunzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { afterAll, expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import {
  EXPIRED_KEYS,
  GS_TOKEN,
  runIsolated,
  SECRETS,
  servePrivateGs,
  servePrivateS3,
  TEMPORARY_KEYS,
  textIn,
  variablesOf,
} from '../fixtures/buckets.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { eventually, folder, launch, ROOT } from '../fixtures/run.ts'
import { faiOf, fastaOf } from '../fixtures/sam.ts'
import { freePort, serve } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

// The reference is larger than the first request for it, so that workers and tasks must fetch it for themselves.
const genome = randomGenome(16, { reads: 60, length: 100_000, readLength: 600, models: [MODELS[0]] })
const { bam, bai } = bamOf(genome, 2000)
const FILES = {
  'x.bam': bam,
  'x.bam.bai': bai(),
  'ref.fa': fastaOf(genome.contigs),
  'ref.fa.fai': faiOf(genome.contigs),
  'x.txt': 'content',
}
const PILEUP = naivePileup(genome, { threshold: 0.75 })
const CPG_PILEUP = naivePileup(genome, { threshold: 0.75, motifs: [{ sequence: 'CG', offset: 0 }] })

const home = folder()
const certificateArgs =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out cert.pem'
execFileSync('openssl', `${certificateArgs} -subj /CN=test -addext subjectAltName=IP:127.0.0.1`.split(' '), {
  cwd: home,
  stdio: 'ignore',
})
const TRUSTING = { NODE_EXTRA_CA_CERTS: join(home, 'cert.pem') }

const portOf = ({ url }) => Number(new URL(url).port)

/** Puts TLS in front of a loopback server, and notes the address that each connection comes from. */
async function withTls(server) {
  const clients = []
  const [key, cert] = ['key.pem', 'cert.pem'].map(name => readFileSync(join(home, name)))
  const front = createTlsServer({ key, cert }, near => {
    clients.push(near.remoteAddress)
    const far = connect(portOf(server), '127.0.0.1')
    near.on('error', () => far.destroy()).pipe(far)
    far.on('error', () => near.destroy()).pipe(near)
  })
  afterAll(() => void front.close())
  await once(front.listen(0, '127.0.0.1'), 'listening')
  return { url: `https://127.0.0.1:${front.address().port}`, clients }
}

const s3 = await servePrivateS3(FILES, { region: 'eu-west-2' })
const secureS3 = await withTls(s3)
const gs = await servePrivateGs(FILES)
const unlisted = await serve(FILES)
const redirecting = await serve({}, ({ response }) =>
  response.writeHead(302, { location: `${unlisted.url}/x.txt` }).end(),
)

/** The proxy's own connections come from this address, which tells them from direct ones. */
const PROXY_SOURCE = '127.0.0.2'
const proxyHost = `127.0.0.1:${await freePort()}`
const PROXY = `http://me:SECRETpassword@${proxyHost}`
const allowedUrls = [s3, gs, redirecting].map(server => `^http://127\\.0\\.0\\.1:${portOf(server)}/`)
writeFileSync(join(home, 'allowed'), [...allowedUrls, `^127\\.0\\.0\\.1:${portOf(secureS3)}$`, ''].join('\n'))
const PROXY_SETTINGS = `
Listen 127.0.0.1
Port ${proxyHost.split(':')[1]}
Bind ${PROXY_SOURCE}
Timeout 60
LogLevel Critical
BasicAuth me SECRETpassword
Filter "${join(home, 'allowed')}"
FilterURLs On
FilterDefaultDeny Yes
`
writeFileSync(join(home, 'tinyproxy.conf'), PROXY_SETTINGS)
launch('tinyproxy', ['-d', '-c', join(home, 'tinyproxy.conf')], { env: { PATH: process.env.PATH } })
await eventually(async () => {
  const socket = connect(Number(proxyHost.split(':')[1]), '127.0.0.1')
  await once(socket, 'connect')
  socket.destroy()
})
const secureProxy = await withTls({ url: `http://${proxyHost}` })

const BEHIND_PROXY = {
  ...TRUSTING,
  ...variablesOf(TEMPORARY_KEYS),
  AWS_ENDPOINT_URL_S3: secureS3.url,
  HTTPS_PROXY: PROXY,
}

/** Runs the command, and checks that it printed no secret and reached the bucket only through the proxy. */
async function runBehindProxy(cwd, args, variables = {}) {
  secureS3.clients.length = 0
  s3.log.length = 0
  const result = await runIsolated(cwd, `${args} --verbose`, { ...BEHIND_PROXY, ...variables })
  expect(result.stderr).not.toMatch(SECRETS)
  expect([...new Set(secureS3.clients)], result.stderr).toEqual([PROXY_SOURCE])
  expect(s3.log.filter(({ headers }) => headers['proxy-authorization'])).toEqual([])
  return result
}

function expectNoSecretIn(path) {
  const files = readdirSync(path, { recursive: true }).filter(name => statSync(join(path, name)).isFile())
  expect(files.filter(name => name.endsWith('run.json'))).toHaveLength(1)
  expect(files.filter(name => SECRETS.test(readFileSync(join(path, name), 'latin1')))).toEqual([])
}

test('a pileup on workers reads its BAM and reference through tunnels, which it uses again', async () => {
  const args = 'pileup --threshold 0.75 --cpg -t 2 s3://lab/ref.fa s3://lab/x.bam'
  expect(await runBehindProxy(folder(), args, { MODSTREAM_SPAN_BYTES: '5000' })).toMatchObject({
    status: 0,
    stdout: CPG_PILEUP,
  })
  expect(s3.log.filter(({ url }) => url.endsWith('ref.fa')).length).toBeGreaterThan(3)
  expect(secureS3.clients.length).toBeLessThan(s3.log.length)
})

test("a profile's keys, an https:// proxy, and a BAM's @PG line", async () => {
  const { accessKeyId, secretAccessKey, sessionToken } = TEMPORARY_KEYS
  const cwd = folder({
    '.aws/credentials': `[lab]\naws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}\naws_session_token=${sessionToken}\n`,
    '.aws/config': `[profile lab]\nregion = eu-west-2\nendpoint_url = ${secureS3.url}\n`,
  })
  const variables = {
    HOME: cwd,
    AWS_PROFILE: 'lab',
    AWS_ACCESS_KEY_ID: '',
    AWS_SECRET_ACCESS_KEY: '',
    AWS_ENDPOINT_URL_S3: '',
    https_proxy: secureProxy.url.replace('//', '//me:SECRETpassword@'),
  }
  const result = await runBehindProxy(cwd, 'adjust-mods --edge-filter 5 -o out.bam s3://lab/x.bam', variables)
  expect(result.status, result.stderr).toBe(0)
  const written = gunzipSync(readFileSync(join(cwd, 'out.bam'))).toString('latin1')
  expect(written).toContain('CL:modstream adjust-mods')
  expect(written).not.toMatch(SECRETS)
  expect(secureProxy.clients).not.toEqual([])
})

test("a workflow's task signs and uses the proxy, and its work folder holds no secret", async () => {
  const cwd = folder()
  const result = await runBehindProxy(cwd, 'methylome -t 1 --fasta s3://lab/ref.fa --bam s3://lab/x.bam -o out')
  expect(result.status, result.stderr).toBe(0)
  expect(readFileSync(join(cwd, 'out/x/pileup.bed'), 'utf8')).toBe(PILEUP)
  expectNoSecretIn(cwd)
})

test("a task's stored failure holds no secret, although the server repeated them", async () => {
  const cwd = folder()
  const args = 'methylome -t 1 --attempts 1 --fasta s3://lab/ref.fa --bam s3://lab/x.bam -o out'
  expect(await runBehindProxy(cwd, args, variablesOf(EXPIRED_KEYS))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('ExpiredToken'),
  })
  expectNoSecretIn(cwd)
})

test('the shards of a pileup sign for themselves, with no secret in their work folder', async () => {
  const cwd = folder()
  const leaks = []
  function behave({ send }) {
    const record = readdirSync(cwd, { recursive: true }).find(name => name.endsWith('run.json'))
    if (record) leaks.push(SECRETS.test(readFileSync(join(cwd, record), 'utf8')))
    send()
  }
  const { url } = await servePrivateS3(FILES, { behave })
  const args = 'pileup --threshold 0.75 --executor local --shards 2 --jobs 1 -o out.bed s3://lab/x.bam'
  const result = await runIsolated(cwd, args, { ...BEHIND_PROXY, AWS_ENDPOINT_URL_S3: url })
  expect(result.status, result.stderr).toBe(0)
  expect([readFileSync(join(cwd, 'out.bed'), 'utf8'), ...new Set(leaks)]).toEqual([PILEUP, false])
})

test.each([
  ['pileup --threshold 0.75 --executor local --shards 1 -o out.bed s3://public/x.bam', 0],
  ['methylome -t 1 --attempts 1 --fasta s3://lab/ref.fa --bam s3://lab/x.bam -o out', 1],
])('--no-sign-request reaches the tasks of %s', async (args, status) => {
  expect(await runBehindProxy(folder(), `${args} --no-sign-request`)).toMatchObject({ status })
  expect(s3.log.filter(({ headers }) => headers.authorization)).toEqual([])
})

test('without keys, no service is asked for any', async () => {
  const service = await serve({})
  const variables = {
    AWS_ENDPOINT_URL: s3.url,
    AWS_EC2_METADATA_SERVICE_ENDPOINT: service.url,
    AWS_CONTAINER_CREDENTIALS_FULL_URI: service.url,
  }
  const { status, stderr } = await runIsolated(folder(), 'peek s3://lab/x.bam', variables)
  expect([status, stderr, service.log]).toEqual([1, expect.stringContaining('uses a role'), []])
})

test('http:// goes to the proxy whole, with a signature or a token that stays valid', async () => {
  const variables = {
    ...variablesOf(TEMPORARY_KEYS),
    AWS_ENDPOINT_URL: s3.url,
    GCS_OAUTH_TOKEN: GS_TOKEN,
    STORAGE_EMULATOR_HOST: gs.url,
    http_proxy: PROXY,
  }
  for (const [url, server] of [
    ['s3://lab/x.txt', s3],
    ['gs://lab/x.txt', gs],
  ]) {
    expect(await textIn(variables, url)).toBe('content')
    expect(server.log.at(-1).headers).toHaveProperty('via')
    expect(server.log.at(-1).headers).not.toHaveProperty('proxy-authorization')
  }
  expect(await textIn({ ...variables, NO_PROXY: '127.0.0.0/8' }, 'gs://lab/x.txt')).toBe('content')
  expect(gs.log.at(-1).headers).not.toHaveProperty('via')
})

test("a redirect to a host in NO_PROXY goes there directly, without the proxy's password", async () => {
  const variables = { HTTP_PROXY: PROXY, no_proxy: new URL(unlisted.url).host }
  expect(await textIn(variables, `${redirecting.url}/x.txt`)).toBe('content')
  expect(redirecting.log[0].headers).toHaveProperty('via')
  expect(JSON.stringify(unlisted.log)).not.toMatch(/via|authorization/)
})

test.each([
  ['no password for https', `http://${proxyHost}`, secureS3.url, /HTTP 407. It needs a password: set HTTPS_PROXY/],
  ['no password for http', proxyHost, s3.url, /HTTP 407. It needs a password: set HTTP_PROXY/],
  [
    'a wrong password for https',
    `http://me:SECRETwrong@${proxyHost}`,
    secureS3.url,
    /Check the user name and password/,
  ],
  ['a wrong password for http', `http://me:SECRETwrong@${proxyHost}`, s3.url, /HTTP 40[17]/],
  ['a forbidden tunnel', PROXY, unlisted.url.replace('http', 'https'), /proxy answered HTTP 403. It may not allow/],
  ['a forbidden URL', PROXY, unlisted.url, /HTTP 403/],
  ['an untrusted certificate behind it', PROXY, secureS3.url, /certificate/],
  ['an untrusted certificate of its own', secureProxy.url, s3.url, /certificate/],
])('%s is an error at once, which names the proxy', async (_, proxy, url, problem) => {
  const { message, stack } = await textIn({ HTTP_PROXY: proxy, HTTPS_PROXY: proxy }, `${url}/public/x.txt`).catch(
    caught => caught,
  )
  expect(message).toMatch(problem)
  expect(message).toMatch(/through the proxy 127.0.0.1:\d+ \(HTTPS?_PROXY\)/)
  expect(stack).not.toMatch(/SECRET|tries/)
})

test("the Lambda example, as one file, reads a private bucket with its role's keys", async () => {
  const cwd = folder()
  const entryPoints = [join(ROOT, 'examples/lambda.ts')]
  buildSync({ entryPoints, bundle: true, platform: 'node', target: 'node20', outfile: join(cwd, 'index.cjs') })
  const script = `require('./index.cjs').handler({ queryStringParameters: { region: 'chr1:0-20000' } })
    .then(answer => console.log(JSON.stringify(answer)))`
  async function answerWith(keys) {
    const env = { ...variablesOf(keys), AWS_REGION: 'us-west-1', AWS_ENDPOINT_URL: s3.url, BAM_URL: 's3://lab/x.bam' }
    return JSON.parse((await launch(process.execPath, ['-e', script], { cwd, env }).ended).stdout)
  }
  const body = naivePileup(genome, { threshold: 0.75, region: { contig: 'chr1', start: 0, end: 20_000 } })
  expect(body).not.toBe('')
  expect(await answerWith(TEMPORARY_KEYS)).toEqual({ statusCode: 200, body })
  expect(await answerWith(EXPIRED_KEYS)).toEqual({
    statusCode: 502,
    body: 'the server answered HTTP 400 (ExpiredToken) to the keys\n',
  })
})
