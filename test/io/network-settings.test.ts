import { once } from 'node:events'
import { createServer } from 'node:net'
import { devNull } from 'node:os'
import { inspect } from 'node:util'
import { describe, expect, test, vi } from 'vitest'
import { s3AccessFrom } from '../../src/io/node/network/aws-settings.ts'
import { proxyFor } from '../../src/io/node/network/proxy-settings.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { readBed } from '../../src/node.ts'
import {
  EXPIRED_KEYS,
  GS_TOKEN,
  KEYS,
  SECRETS,
  servePrivateGs,
  servePrivateS3,
  TEMPORARY_KEYS,
  textIn,
  variablesOf,
} from '../fixtures/buckets.ts'
import { forgetNetworkSettings } from '../fixtures/network-settings.ts'
import { eventually, folder } from '../fixtures/run.ts'
import { serve } from '../fixtures/server.ts'

const FILES = { 'x.txt': 'content' }

function linesOf({ accessKeyId, secretAccessKey, sessionToken }) {
  const token = sessionToken ? `aws_session_token = ${sessionToken}\n` : ''
  return `aws_access_key_id = ${accessKeyId}\naws_secret_access_key = ${secretAccessKey}\n${token}`
}
const homeWith = (credentials, config = '') => folder({ '.aws/credentials': credentials, '.aws/config': config })

async function failureIn(environment, url, options) {
  const error = await textIn(environment, url, options).catch(caught => caught)
  expect(error).toBeInstanceOf(Error)
  expect(inspect(error, { depth: 9 })).not.toMatch(SECRETS)
  return error
}

describe('the settings for S3', () => {
  /** Only the files and variables are read, and no request is made. */
  async function settingsIn(environment) {
    const { signing, ...rest } = await s3AccessFrom({ HOME: folder(), ...environment }, {}, nodeRuntime)
    return { keys: signing?.getKeys(), ...rest }
  }

  const HOME = homeWith(
    `[default]\n${linesOf(KEYS)}\n[lab]\n${linesOf(TEMPORARY_KEYS)}`,
    `[default]\nregion = eu-west-1\n[profile lab]\nregion = eu-west-2\n[profile "my lab"]\n${linesOf(EXPIRED_KEYS)}`,
  )

  test.each([
    [{}, KEYS, 'eu-west-1'],
    [{ AWS_PROFILE: 'lab' }, TEMPORARY_KEYS, 'eu-west-2'],
    [{ AWS_DEFAULT_PROFILE: 'my lab' }, EXPIRED_KEYS, undefined],
    [{ AWS_PROFILE: 'lab', ...variablesOf(KEYS) }, KEYS, 'eu-west-2'],
    [{ AWS_PROFILE: '', AWS_ACCESS_KEY_ID: '', AWS_SESSION_TOKEN: 'stray', AWS_DEFAULT_REGION: 'a' }, KEYS, 'a'],
    [{ AWS_REGION: 'b\r', AWS_DEFAULT_REGION: 'a' }, KEYS, 'b'],
    [{ AWS_SHARED_CREDENTIALS_FILE: '~/.aws/config', AWS_CONFIG_FILE: devNull }, undefined, undefined],
  ])('variables come before the profile (%#)', async (variables, keys, region) => {
    const settings = await settingsIn({ HOME, ...variables })
    expect([settings.keys, settings.region]).toEqual([keys, region])
  })

  test('a file is read as people save it', async () => {
    const text = `; mine\r\n[ default ] # note\r\n  AWS_Access_Key_ID=${KEYS.accessKeyId} ; note\r\n  aws_secret_access_key: "${KEYS.secretAccessKey}"`
    for (const bytes of [text, `\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      expect((await settingsIn({ HOME: homeWith(bytes) })).keys).toEqual(KEYS)
    }
  })

  test.each([
    [
      { AWS_ENDPOINT_URL: 'http://a', AWS_ENDPOINT_URL_S3: 'http://b:9000/' },
      'endpoint_url = http://c',
      'http://b:9000',
    ],
    [{ AWS_ENDPOINT_URL: 'https://a/s3/' }, 'endpoint_url = http://c', 'https://a/s3'],
    [{}, 'sts =\n  endpoint_url = http://d\nendpoint_url = http://c', 'http://c'],
    [{}, 's3 =\n  endpoint_url = http://d', 'http://d'],
    [{}, 'endpoint_url = http://c\nservices = own\n[services own]\ns3 =\n\tendpoint_url = http://e', 'http://e'],
  ])('the endpoint (%#)', async (variables, lines, endpoint) => {
    expect(await settingsIn({ HOME: homeWith('', `[default]\n${lines}\n`), ...variables })).toMatchObject({ endpoint })
  })

  test('keys are not used while a mistyped file may name their server', async () => {
    const environment = { HOME: homeWith('', '[default\nendpoint_url = http://c\n'), ...variablesOf(KEYS) }
    expect(await settingsIn(environment)).toMatchObject({
      keys: undefined,
      whyUnsigned: expect.stringContaining('line 1'),
    })
    expect((await settingsIn({ ...environment, AWS_ENDPOINT_URL: 'http://c' })).keys).toEqual(KEYS)
  })

  test.each([
    [
      'sso_session = x',
      {},
      /"default" uses single sign-on \(SSO\), which modstream does not support.*export-credentials/,
    ],
    ['sso_start_url = https://x', {}, /single sign-on/],
    [`role_arn = arn:x\n${linesOf(KEYS)}`, {}, /a role \(role_arn\)/],
    ['credential_process = print SECRET', {}, /credential_process/],
    ['aws_access_key_id = SECRETKEYID1', {}, /no aws_secret_access_key/],
    ['SECRET', {}, /config, line 2: this line is neither/],
    [linesOf(KEYS), { AWS_PROFILE: 'other' }, /"other", which AWS_PROFILE names, is in neither/],
    [linesOf(KEYS), { AWS_ACCESS_KEY_ID: 'SECRETKEYID1' }, /Only one of/],
    [linesOf(KEYS), { AWS_NO_SIGN_REQUEST: 'YES' }, /unset AWS_NO_SIGN_REQUEST/],
    ['', { AWS_WEB_IDENTITY_TOKEN_FILE: 'token' }, /container uses a role/],
    ['', {}, /set AWS_ACCESS_KEY_ID/],
  ])(
    'without usable keys a public object is read, and a private one says why (%#)',
    async (lines, variables, remedy) => {
      const s3 = await servePrivateS3(FILES)
      const environment = { HOME: homeWith('', `[default]\n${lines}\n`), AWS_ENDPOINT_URL: s3.url, ...variables }
      expect(await textIn(environment, 's3://public/x.txt')).toBe('content')
      expect((await failureIn(environment, 's3://lab/x.txt')).remedy).toMatch(remedy)
      expect(s3.log.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined])
    },
  )

  test('a bad endpoint is an error that does not show it', async () => {
    const { message } = await settingsIn({ AWS_ENDPOINT_URL: 'me:SECRET@127.0.0.1:9000' }).catch(caught => caught)
    expect(message).toMatch(/^AWS_ENDPOINT_URL is not the address of a server/)
    expect(message).not.toMatch(SECRETS)
  })
})

test('GCS_OAUTH_TOKEN is sent for gs:// alone, and not under --no-sign-request', async () => {
  const gs = await servePrivateGs(FILES)
  const environment = { GCS_OAUTH_TOKEN: `${GS_TOKEN}\n`, STORAGE_EMULATOR_HOST: new URL(gs.url).host }
  expect(await textIn(environment, 'gs://lab/x.txt')).toBe('content')
  expect((await failureIn(environment, `${gs.url}/lab/x.txt`)).problem).toContain('403')
  expect((await failureIn(environment, 'gs://lab/x.txt', { noSignRequest: true })).remedy).toContain('leave out')
  expect((await failureIn({ ...environment, GCS_OAUTH_TOKEN: '' }, 'gs://lab/x.txt')).remedy).toContain(
    'GCS_OAUTH_TOKEN',
  )
})

test('the library takes neither keys nor a proxy from the environment', async () => {
  const proxy = await serve({})
  const { url } = await serve({ 'x.bed': 'chr1\t1\t2\n' })
  const variables = { ...variablesOf(KEYS), AWS_ENDPOINT_URL: proxy.url, HTTP_PROXY: proxy.url }
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
  const asked = []
  async function fetch(address, { headers }) {
    asked.push([address, headers.authorization])
    return new Response('chr1\t1\t2\n')
  }
  await Promise.all([readBed(`${url}/x.bed`), readBed('s3://lab/x.bed', { fetch })]).finally(vi.unstubAllEnvs)
  expect([asked, proxy.log]).toEqual([[['https://lab.s3.amazonaws.com/x.bed', undefined]], []])
})

describe('the choice of a proxy', () => {
  const hostFor = (url, environment) => proxyFor(new URL(url), environment)?.url.host

  test('each protocol has its variable, and the lower-case one wins unless it is empty', () => {
    const environment = { http_proxy: 'a:1', HTTP_PROXY: 'b:2', https_proxy: '', HTTPS_PROXY: 'http://c:3/' }
    expect([hostFor('http://x', environment), hostFor('https://x', environment)]).toEqual(['a:1', 'c:3'])
    expect(hostFor('https://x', { HTTP_PROXY: 'b:2' })).toBeUndefined()
  })

  test.each([
    ['*', ['x.test', '10.0.0.1'], []],
    ['lab.test', ['lab.test', 'a.b.LAB.test.', 'lab.test:8'], ['mylab.test', 'lab.test.other']],
    [' .Lab.test, *.other.test  third,', ['lab.test', 'a.other.test', 'third'], ['test']],
    ['lab.test:443,other.test:80', ['lab.test'], ['lab.test:8443', 'other.test']],
    ['10.1.0.0/16,0.1,192.168.0.7,1.1.1.1/99', ['10.1.200.3', '192.168.0.7'], ['10.2.0.1', '192.168.0.70', '1.1.1.1']],
    ['::1,[fd00::2]:9,fe80::/10', ['[::1]', '[fd00::2]:9', '[fe80::5]'], ['[fd00::2]', '127.0.0.1']],
    ['', [], ['localhost', '127.0.0.1']],
  ])('NO_PROXY=%s', (list, direct, proxied) => {
    for (const name of ['no_proxy', 'NO_PROXY']) {
      const isDirect = host => !hostFor(`https://${host}/x`, { HTTPS_PROXY: 'p:1', [name]: list })
      expect([...direct, ...proxied].filter(isDirect)).toEqual(direct)
    }
  })

  test.each([
    ['http://me:p%40ss%2F@p:1', 'me:p@ss/'],
    ['me:a@b#c/d?100%@p:1', 'me:a@b#c/d?100%'],
    ['http://me@p:1', 'me:'],
  ])('the password in %s', (value, login) => {
    const { url, authorization } = proxyFor(new URL('http://x'), { http_proxy: value })
    expect([url.href, authorization]).toEqual(['http://p:1/', `Basic ${btoa(login)}`])
  })

  test.each([
    ['socks5://me:SECRET@127.0.0.1:1', /HTTP_PROXY names a SOCKS proxy/],
    ['http://me:SECRET', /HTTP_PROXY is not the address of a proxy/],
  ])('%s is refused without being shown, unless NO_PROXY makes it needless', async (HTTP_PROXY, problem) => {
    const { url } = await serve(FILES)
    expect((await failureIn({ HTTP_PROXY }, `${url}/x.txt`)).problem).toMatch(problem)
    expect(await textIn({ HTTP_PROXY, NO_PROXY: '127.0.0.1' }, `${url}/x.txt`)).toBe('content')
  })
})

test('a proxy that never answers CONNECT is named, and hung up on', async () => {
  const sockets = []
  const proxy = createServer(socket => sockets.push(socket.resume()))
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  const host = `127.0.0.1:${proxy.address().port}`
  const { message } = await failureIn({ https_proxy: `me:SECRET@${host}` }, `https://${host}/x`, {
    timeout: 200,
    retries: 0,
  })
  expect(message).toMatch(new RegExp(`timed out.*through the proxy ${host} \\(https_proxy\\)`))
  await eventually(() => expect(sockets.map(socket => socket.destroyed)).toEqual([true]))
  proxy.close()
})

test("the tests are kept from the machine's own settings", () => {
  const environment = { PATH: '/bin', AWS_PROFILE: 'a', HTTPS_PROXY: 'b', no_proxy: 'c', GCS_OAUTH_TOKEN: 'd' }
  forgetNetworkSettings(environment)
  const noFiles = { AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull }
  expect(environment).toEqual({ PATH: '/bin', npm_config_https_proxy: 'b', npm_config_noproxy: 'c', ...noFiles })
  expect(process.env.AWS_CONFIG_FILE).toBe(devNull)
})
