import { inspect } from 'node:util'
import { describe, expect, test } from 'vitest'
import { gsCredentials, openBam, readBed, s3Credentials } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import {
  EXPIRED_KEYS,
  GS_TOKEN,
  KEYS,
  SECRETS,
  servePrivateGs,
  servePrivateS3,
  signatureOf,
  TEMPORARY_KEYS,
} from '../fixtures/buckets.ts'
import { readsOf } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

const records = [record({ name: 'near', start: 10 }), record({ name: 'far', start: 90_000 })]
const { bam, bai, csi } = bamOf({ contigs: [{ name: 'chr1', length: 100_000 }], records })
const FILES = { 'x.bam': bam, 'x.bam.bai': bai() }

/** The names of the reads in a region, and the notices. Without its index, a remote file gives a notice. */
async function regionAt(url, options) {
  const notices = []
  const onNotice = ({ message }) => notices.push(message)
  const reads = await readsOf(url, { region: 'chr1:80000-', onNotice, ...options })
  return { names: reads.map(read => read.name), notices }
}
const THROUGH_INDEX = { names: ['far'], notices: [] }

async function failureOf(url, options) {
  const error = await regionAt(url, options).catch(caught => caught)
  expect(error).toBeInstanceOf(Error)
  expect(inspect(error, { depth: 9, showHidden: true }) + JSON.stringify(error)).not.toMatch(SECRETS)
  return error
}

const at = (server, keys = KEYS) => ({ credentials: s3Credentials(keys, { endpoint: server.url }) })

test("the stand-in's verifier gives the signature of the GET example in Amazon's manual", () => {
  const headers = {
    host: 'examplebucket.s3.amazonaws.com',
    range: 'bytes=0-9',
    'x-amz-content-sha256': 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
    'x-amz-date': '20130524T000000Z',
  }
  const signature = signatureOf({
    target: '/test.txt',
    headers,
    signedNames: Object.keys(headers),
    scope: '20130524/us-east-1/s3/aws4_request',
    secretAccessKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY',
  })
  expect(signature).toBe('f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41')
})

describe('s3://', () => {
  test.each([KEYS, TEMPORARY_KEYS])('a private BAM is read through the index beside it (%#)', async keys => {
    const s3 = await servePrivateS3(FILES)
    expect(await regionAt('s3://lab/x.bam', at(s3, keys))).toEqual(THROUGH_INDEX)
    expect(s3.log.map(({ url }) => url)).toContain('/lab/x.bam.bai')
  })

  test('keys with odd characters', async () => {
    const names = [
      'a b+c',
      "(1)!*'",
      '100%',
      '%20',
      'a=1&b;c,d:e@f$',
      'é/试/🧬',
      'a//b',
      '/a',
      '#1',
      'what?',
      'a\\b[~]^|"',
    ]
    const files = names.flatMap(name => [
      [`${name}.bam`, bam],
      [`${name}.bam.bai`, bai()],
    ])
    const s3 = await servePrivateS3(Object.fromEntries(files))
    for (const name of names) expect(await regionAt(`s3://lab/${name}.bam`, at(s3)), name).toEqual(THROUGH_INDEX)
  })

  test('a query and x-amz- headers are signed too', async () => {
    const s3 = await servePrivateS3(FILES)
    const headers = { 'X-Amz-Request-Payer': 'requester' }
    expect(await regionAt('s3://lab/x.bam?versionId=a%2Fb.1', { ...at(s3), headers })).toEqual(THROUGH_INDEX)
    expect(s3.log[0]).toMatchObject({
      url: '/lab/x.bam?versionId=a%2Fb.1',
      headers: { 'x-amz-request-payer': 'requester' },
    })
  })

  test('403 for an index that is not there leads on to the next name, or to a scan', async () => {
    const s3 = await servePrivateS3({ 'x.bam': bam, 'x.bam.csi': csi(), 'alone.bam': bam })
    expect(await regionAt('s3://lab/x.bam', at(s3))).toEqual(THROUGH_INDEX)
    expect(await regionAt('s3://lab/alone.bam', at(s3))).toEqual({
      names: ['far'],
      notices: [expect.stringContaining('no index')],
    })
  })

  test.each([
    ['lab', undefined, 'lab.s3.us-east-1.amazonaws.com', 'lab.s3.af-south-1.amazonaws.com'],
    ['my.lab', 'eu-west-2', 's3.eu-west-2.amazonaws.com', 's3.af-south-1.amazonaws.com'],
    ['lab', 'auto', 'lab.s3.us-east-1.amazonaws.com', 'lab.s3.af-south-1.amazonaws.com'],
  ])('the bucket %s is found in another region than %s by one request', async (bucket, region, first, second) => {
    const s3 = await servePrivateS3(FILES, { region: 'af-south-1' })
    const options = { credentials: s3Credentials(TEMPORARY_KEYS, { region }), fetch: s3.fetch }
    expect(await regionAt(`s3://${bucket}/x.bam`, options)).toEqual(THROUGH_INDEX)
    const [firstHost, ...laterHosts] = s3.log.map(({ headers }) => headers['x-test-host'])
    expect([firstHost, ...new Set(laterHosts)]).toEqual([first, second])
  })

  test("an endpoint's own region is found too", async () => {
    const s3 = await servePrivateS3(FILES, { region: 'basement' })
    expect(await regionAt('s3://lab/x.bam', at(s3))).toEqual(THROUGH_INDEX)
  })

  test('a server that always names another region is not followed for ever, nor quoted', async () => {
    const server = await serve({}, ({ response, count }) =>
      response.writeHead(301, { 'x-amz-bucket-region': `SECRET${count}` }).end(),
    )
    expect((await failureOf('s3://lab/x.bam', at(server))).message).toContain('is in another region')
    expect(server.log).toHaveLength(2)
  })

  test.each([
    ['SignatureDoesNotMatch', { ...TEMPORARY_KEYS, secretAccessKey: 'SECRET-wrong' }, /Check the secret key/],
    ['InvalidAccessKeyId', { ...KEYS, accessKeyId: 'SECRETUNKNOWN' }, /does not know the access key/],
    ['InvalidToken', { ...TEMPORARY_KEYS, sessionToken: 'SECRET-wrong' }, /session token/],
    ['ExpiredToken', EXPIRED_KEYS, /have expired/],
    ['RequestTimeTooSkewed', KEYS, /clock/, 3_600_000],
    ['AccessDenied', KEYS, /s3:GetObject/, 0, 'none.bam'],
  ])('%s is explained, without what the server repeats', async (code, keys, remedy, clockAhead = 0, key = 'x.bam') => {
    const s3 = await servePrivateS3(FILES, { clockAhead })
    expect(await failureOf(`s3://lab/${key}`, at(s3, keys))).toMatchObject({
      code: 'http',
      problem: expect.stringContaining(code),
      remedy: expect.stringMatching(remedy),
    })
  })

  test.each([400, 403, 404, 500])('a secret in the place of the code of a %i is not shown', async status => {
    const server = await serve({}, ({ response }) =>
      response.writeHead(status, 'SECRET').end('<Code>SECRETKEYID1</Code>'),
    )
    expect((await failureOf('s3://lab/x.bam', { ...at(server), retries: 0 })).problem).toContain(`HTTP ${status}`)
  })

  test('keys that expire before the index is read are an error, and not a missing index', async () => {
    const s3 = await servePrivateS3(FILES)
    const keys = () => (s3.log.length === 0 ? KEYS : EXPIRED_KEYS)
    expect((await failureOf('s3://lab/x.bam', at(s3, keys))).message).toMatch(/x.bam.bai: .*ExpiredToken/)
  })

  test('a download that breaks off resumes with the keys of that moment', async () => {
    const s3 = await servePrivateS3(FILES, {
      behave: ({ send, count }) => send({ cutAfter: count === 1 ? 50 : undefined }),
    })
    const keys = async () => (s3.log.length === 0 ? KEYS : TEMPORARY_KEYS)
    expect(await regionAt('s3://lab/x.bam', at(s3, keys))).toEqual(THROUGH_INDEX)
    expect(s3.log[1].headers).toMatchObject({
      range: expect.stringContaining('=50-'),
      'x-amz-security-token': TEMPORARY_KEYS.sessionToken,
    })
  })

  test('a public object is read in spite of expired keys, with a warning', async () => {
    const s3 = await servePrivateS3(FILES)
    expect(await regionAt('s3://public/x.bam', at(s3, EXPIRED_KEYS))).toEqual({
      names: ['far'],
      notices: [expect.stringMatching(/ExpiredToken.*read without credentials/)],
    })
    expect(s3.log.filter(({ headers }) => headers.authorization)).toHaveLength(1)
  })

  test("a signed URL, the user's own Authorization and other kinds of URL are left as they are", async () => {
    const server = await serve({ 'lab/x.bed': 'chr1\t1\t2\n' })
    await readBed('s3://lab/x.bed?X-Amz-Signature=1', at(server))
    await readBed('s3://lab/x.bed', { ...at(server), headers: { Authorization: 'mine' } })
    await readBed(`${server.url}/lab/x.bed`, at(server))
    await readBed('gs://lab/x.bed', { ...at(server), fetch: (_, init) => fetch(`${server.url}/lab/x.bed`, init) })
    expect(server.log.map(({ headers }) => headers.authorization)).toEqual([undefined, 'mine', undefined, undefined])
  })

  test('a redirect within the origin is signed anew', async () => {
    const behave = ({ request, response, send }) =>
      request.url.includes('old')
        ? response.writeHead(307, { location: request.url.replace('old', 'lab') }).end()
        : send()
    expect(await regionAt('s3://old/x.bam', at(await servePrivateS3(FILES, { behave })))).toEqual(THROUGH_INDEX)
  })
})

describe('gs://', () => {
  const withToken = (server, token = GS_TOKEN) => ({ credentials: gsCredentials(token, { endpoint: server.url }) })

  test("a token, or a function's token, reads a private BAM and its index", async () => {
    const gs = await servePrivateGs({ 'a b.bam': bam, 'a b.bam.csi': csi() })
    expect(await regionAt('gs://lab/a b.bam', withToken(gs))).toEqual(THROUGH_INDEX)
    const asked = new Set()
    function fetchLocal(url, init) {
      asked.add(new URL(url).origin)
      return fetch(gs.url + new URL(url).pathname, init)
    }
    const options = { credentials: gsCredentials(async () => GS_TOKEN), fetch: fetchLocal }
    expect(await regionAt('gs://lab/a b.bam', options)).toEqual(THROUGH_INDEX)
    expect([...asked]).toEqual(['https://storage.googleapis.com'])
  })

  test('an old token is explained, and does not keep a public object from being read', async () => {
    const options = withToken(await servePrivateGs(FILES), 'SECRET-old')
    expect((await failureOf('gs://lab/x.bam', options)).message).toMatch(/HTTP 401.*expired/)
    expect((await regionAt('gs://public/x.bam', options)).names).toEqual(['far'])
  })
})

test('after a redirect, another origin gets no key, token or signature', async () => {
  const other = await serve({ 'x.bed': 'chr1\t1\t2\n' })
  const behave = ({ response }) => response.writeHead(307, { location: `${other.url}/x.bed` }).end()
  const s3 = await servePrivateS3({ 'x.bed': '' }, { behave })
  const gs = await servePrivateGs({ 'x.bed': '' }, behave)
  expect(await readBed('s3://lab/x.bed', at(s3, TEMPORARY_KEYS))).toHaveLength(1)
  expect(await readBed('gs://lab/x.bed', { credentials: gsCredentials(GS_TOKEN, { endpoint: gs.url }) })).toHaveLength(
    1,
  )
  expect(other.log).toHaveLength(2)
  expect(JSON.stringify(other.log)).not.toMatch(/SECRET|authorization|x-amz/)
})

test('printing credentials, or an open file, shows no secret', async () => {
  const options = at(await servePrivateS3(FILES), TEMPORARY_KEYS)
  const file = await openBam('s3://lab/x.bam', options)
  expect(inspect([options, file, gsCredentials(GS_TOKEN)], { depth: 9, showHidden: true })).not.toMatch(SECRETS)
  await file.close()
})

test.each([
  [() => s3Credentials({ accessKeyId: 'SECRET' }), /secret key .* missing/],
  [() => s3Credentials(undefined), /access key .* missing/],
  [() => s3Credentials({ ...KEYS, sessionToken: 'SECRET\nx' }), /session token .* line end/],
  [() => s3Credentials({ ...KEYS, endpoint: 'http://127.0.0.1' }), /second argument/],
  [() => s3Credentials(KEYS, { endpoint: 'http://me:SECRET@127.0.0.1' }), /`endpoint` is not/],
  [() => s3Credentials(KEYS, { region: 'SECRET.example/' }), /`region` is not/],
  [() => s3Credentials(KEYS, { regoin: 'x' }), /Did you mean region/],
  [() => gsCredentials('Bearer SECRET'), /token has a space/],
  [() => gsCredentials(() => 'SECRET\n'), /token has a space/],
  [() => KEYS, /made by s3Credentials/],
])('bad credentials are refused before any request (%#)', async (make, problem) => {
  const asked = []
  const opening = async () => openBam('gs://lab/x.bam', { credentials: make(), fetch: url => asked.push(url) })
  const error = await opening().catch(caught => caught)
  expect([error.code, error.message, asked]).toEqual(['bad-option', expect.stringMatching(problem), []])
  expect(error.stack).not.toMatch(SECRETS)
})
