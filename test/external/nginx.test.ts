import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, readFileSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { openBam } from '../../src/node.ts'
import { untilListening } from '../fixtures/programs.ts'
import { FILES, genome, IN_REGION, REGION, region } from '../fixtures/remote.ts'
import { bedMethyl, folder, launch, start, toArray } from '../fixtures/run.ts'
import { freePort } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const [port, tlsPort] = [await freePort(), await freePort()]
const url = `http://127.0.0.1:${port}`
const root = folder({
  ...FILES,
  'changing.bam': FILES['x.bam'],
  'x.bed': `chr1\t${region.start}\t${region.end}\n`,
  users: 'me:{PLAIN}secret\n',
})
const CONFIG = `
daemon off; master_process off; pid nginx.pid; events {}
http {
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(name => `${name}_temp_path ${name};`).join(' ')}
  log_format brief '$request_method $uri $status $body_bytes_sent'; access_log access.log brief;
  limit_req_zone $server_name zone=slow:1m rate=2r/s; limit_req_status 429;
  server {
    server_name test; listen 127.0.0.1:${port}; listen 127.0.0.1:${tlsPort} ssl;
    ssl_certificate cert.pem; ssl_certificate_key key.pem;
    root ${root};
    location /no-ranges/ { alias ${root}/; max_ranges 0; }
    location /gzip/ { alias ${root}/; gzip on; gzip_types *; gzip_min_length 1; }
    location /limited/ { alias ${root}/; limit_req zone=slow; }
    location /private/ { alias ${root}/; auth_basic x; auth_basic_user_file users; }
    location /moved/ { rewrite ^/moved(.*) $1 redirect; }
    location /signed/ {
      alias ${root}/; secure_link $arg_md5; secure_link_md5 "$uri key";
      if ($secure_link != "1") { return 403; }
    }
  }
}`

beforeAll(async () => {
  chmodSync(root, 0o755)
  writeFileSync(join(root, 'nginx.conf'), CONFIG)
  const certificate =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1'
  execFileSync('openssl', certificate.split(' '), { cwd: root, stdio: 'ignore' })
  launch('nginx', ['-p', `${root}/`, '-e', 'error.log', '-c', 'nginx.conf'])
  await untilListening(url)
})

const pileup = (args, env?) => start(root, `pileup --threshold 0.75 ${args}`, env).ended
const signed = path => `${url}${path}?md5=${createHash('md5').update(`${path} key`).digest('base64url')}`

test('a region takes a few small GET requests', async () => {
  writeFileSync(join(root, 'access.log'), '')
  expect(await pileup(`--region ${REGION} ${url}/x.bam`)).toMatchObject({ status: 0, stdout: IN_REGION })
  const requests = readFileSync(join(root, 'access.log'), 'utf8')
    .trimEnd()
    .split('\n')
    .map(line => line.split(' '))
  expect(requests.map(([method, , status]) => `${method} ${status}`)).toEqual(Array(4).fill('GET 206'))
  expect(requests.reduce((sum, fields) => sum + Number(fields[3]), 0)).toBeLessThan(FILES['x.bam'].length / 3)
})

test.each(['', '/no-ranges', '/gzip', '/limited', '/moved'])(
  'every input from "%s/", by the command and the library',
  async path => {
    const expected = naivePileup(genome, { threshold: 0.75, region, motifs: [{ sequence: 'CG', offset: 0 }] })
    const base = url + path
    expect(await pileup(`--cpg --include-bed ${base}/x.bed ${base}/ref.fa ${base}/x.bam`)).toMatchObject({
      status: 0,
      stdout: expected,
    })
    expect(await bedMethyl(`${base}/x.bam`, { threshold: 0.75, region })).toBe(IN_REGION)
  },
)

test('a password, and a signature for each file', async () => {
  expect(await pileup(`--region ${REGION} ${url.replace('//', '//me:secret@')}/private/x.bam`)).toMatchObject({
    stdout: IN_REGION,
  })
  expect(await pileup(`${url}/private/x.bam`)).toMatchObject({ status: 1, stderr: expect.stringMatching(/HTTP 401/) })
  expect(
    await pileup(`--region ${REGION} --index ${signed('/signed/x.bam.bai')} ${signed('/signed/x.bam')}`),
  ).toMatchObject({ stdout: IN_REGION })
})

test('HTTPS works with a trusted certificate, and fails without', async () => {
  const args = `--region ${REGION} https://127.0.0.1:${tlsPort}/x.bam`
  expect(await pileup(args, { NODE_EXTRA_CA_CERTS: join(root, 'cert.pem') })).toMatchObject({
    status: 0,
    stdout: IN_REGION,
  })
  expect(await pileup(args)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(/certificate/) })
})

test('a file that is replaced after it was opened', async () => {
  const bam = await openBam(`${url}/changing.bam`)
  utimesSync(join(root, 'changing.bam'), 1, 1)
  await expect(toArray(bam.reads())).rejects.toThrow(/changed on the server/)
})
