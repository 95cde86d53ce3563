import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { nodeHttpFetch } from '../../src/io/node/http.ts'
import { openBam, openFasta, readBed } from '../../src/node.ts'
import { bamOf, encodeHeader, encodeRecord } from '../fixtures/bam.ts'
import { bam, csi, FILES, genome, IN_REGION, REGION, region } from '../fixtures/remote.ts'
import { bedMethyl, folder, readsOf, start } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'
import { freePort, serve } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const NAMES = genome.records.map(record => record.name)
const redirect = (response, location) => response.writeHead(302, { location }).end()

// The command sends its requests through node:http, and the library through fetch.
describe.each([
  ['fetch', undefined],
  ['node:http', nodeHttpFetch],
])('through %s', (_, fetch) => {
  const namesAt = async (url, options = {}) => (await readsOf(url, { fetch, ...options })).map(read => read.name)
  const regionAt = (url, options = {}) => bedMethyl(url, { threshold: 0.75, region: REGION }, { fetch, ...options })

  test.each(['x.bam.bai', 'x.bai', 'x.bam.csi'])(
    'a region takes few requests, with %s found and the query kept',
    async name => {
      const query = '?X-Sig=a%2Fb%3d+c&e=1~'
      const { url, log } = await serve({ 'x.bam': bam, [name]: name.endsWith('csi') ? csi() : FILES['x.bam.bai'] })
      expect(await regionAt(`${url}/x.bam${query}`)).toBe(IN_REGION)
      expect(log.length).toBeLessThanOrEqual(6)
      expect(log.reduce((sum, { sent }) => sum + sent, 0)).toBeLessThan(bam.length / 3)
      expect(log.filter(entry => entry.method !== 'GET' || !entry.url.endsWith(query))).toEqual([])
    },
  )

  test('a whole file takes two requests, and no byte twice', async () => {
    const { url, log } = await serve(FILES)
    expect(await namesAt(`${url}/x.bam`)).toEqual(NAMES)
    expect([log.length, log[0].sent + log[1].sent]).toEqual([2, bam.length])
  })

  test('an estimated threshold is the same as from bytes', async () => {
    const { url } = await serve(FILES)
    expect(await bedMethyl(`${url}/x.bam`, { numReads: 50 }, { fetch })).toBe(
      await bedMethyl(bam, { numReads: 50 }, { index: FILES['x.bam.bai'] }),
    )
  })

  test('a signature for the BAM alone leads to a scan with a notice, and a signed index avoids it', async () => {
    const { url } = await serve(FILES, ({ request, response, path, send }) =>
      request.url.endsWith(`?for=${path}`) ? send() : response.writeHead(403).end(),
    )
    const notices = []
    const onNotice = ({ message }) => notices.push(message)
    expect(await regionAt(`${url}/x.bam?for=/x.bam`, { onNotice, index: `${url}/x.bam.bai?for=/x.bam.bai` })).toBe(
      IN_REGION,
    )
    expect(await regionAt(`${url}/x.bam?for=/x.bam`, { onNotice })).toBe(IN_REGION)
    expect(notices).toEqual([expect.stringMatching(/x\.bam: no index was found.*`index`/)])
  })

  test('credentials follow a redirect within the origin, and not to another', async () => {
    const other = await serve(FILES)
    const { url, log } = await serve({}, ({ path, response }) =>
      redirect(response, path.startsWith('/moved') ? other.url + path.slice(6) : `/moved${path}`),
    )
    expect(await regionAt(`${url.replace('//', '//me:p%40ss@')}/x.bam`, { headers: { 'X-Token': 'secret' } })).toBe(
      IN_REGION,
    )
    const credentials = ({ headers }) => [headers['x-token'], headers.authorization, headers.range !== undefined].join()
    expect(new Set(log.map(credentials))).toEqual(new Set([`secret,Basic ${btoa('me:p@ss')},true`]))
    expect(new Set(other.log.map(credentials))).toEqual(new Set([',,true']))
    expect(await regionAt(`${url}/x.bam`)).toBe(IN_REGION)
  })

  test.each([{}, { a: 'b' }])('a redirect loop ends, with headers %j', async headers => {
    const { url } = await serve({}, ({ response }) => redirect(response, '/again'))
    await expect(namesAt(`${url}/x.bam`, { headers })).rejects.toMatchObject({
      code: 'http',
      message: expect.stringMatching(/redirect/),
    })
  })

  test('429 and 5xx are tried again, after the wait that the server asks for', async () => {
    const failures = { 1: [503], 3: [429, { 'retry-after': '1' }], 5: [500] }
    const { url, log } = await serve(FILES, ({ count, response, send }) =>
      failures[count] ? response.writeHead(...failures[count]).end() : send(),
    )
    expect(await regionAt(`${url}/x.bam`)).toBe(IN_REGION)
    expect(log[3].at - log[2].at).toBeGreaterThan(990)
  })

  test.each([1, 2, 3, 4])(
    'a server that fails from request %i on gives an error, after a bounded number of tries',
    async from => {
      const { url, log } = await serve(FILES, ({ count, response, send }) =>
        count < from ? send() : response.writeHead(502, { 'retry-after': '0' }).end(),
      )
      await expect(regionAt(`${url}/x.bam`)).rejects.toMatchObject({
        code: 'http',
        message: expect.stringMatching(/HTTP 502, in the last of 6 tries/),
      })
      expect(log).toHaveLength(from + 5)
    },
  )

  test.each([
    [401, 'http', /`headers`/],
    [403, 'http', /expired/],
    [404, 'not-found', /Check the URL/],
  ])('HTTP %i fails at once', async (status, code, message) => {
    const { url, log } = await serve({}, ({ response }) => response.writeHead(status).end())
    await expect(namesAt(`${url}/x.bam`)).rejects.toMatchObject({ code, message: expect.stringMatching(message) })
    expect(log).toHaveLength(1)
  })

  test('a dropped body resumes where it broke, however often', async () => {
    const { url, log } = await serve(FILES, ({ send }) => send({ cutAfter: 120_001 }))
    expect(await namesAt(`${url}/x.bam`, { retries: 1 })).toEqual(NAMES)
    expect(log.length).toBeGreaterThan(5)
    expect(log.reduce((sum, { sent }) => sum + sent, 0)).toBeLessThan(1.5 * bam.length)
  })

  test('a stalled body is resumed, and a silent server times out', async () => {
    const stalling = await serve(FILES, ({ count, send }) => send(count === 2 ? { stallAfter: 5000 } : {}))
    expect(await namesAt(`${stalling.url}/x.bam`, { timeout: 500 })).toEqual(NAMES)
    const silent = await serve(FILES, () => {})
    await expect(namesAt(`${silent.url}/x.bam`, { timeout: 50 })).rejects.toThrow(
      /timed out after 0.05 s without data, in the last of 3 tries/,
    )
  })

  test.each([
    ['ETag', () => ({}), { headers: { etag: '"2"' } }],
    ['size', () => ({ headers: { etag: undefined } }), { body: Buffer.concat([bam, bam]) }],
  ])('a file whose %s changes midway is an error', async (_, before, after) => {
    const { url } = await serve(FILES, ({ count, send }) => send(count === 1 ? before() : after))
    await expect(namesAt(`${url}/x.bam`)).rejects.toThrow(/changed on the server/)
  })

  test('a server that ignores Range is streamed once, with a notice', async () => {
    const { url, log } = await serve(FILES, ({ send }) => send({ ranges: false }))
    const notices = []
    expect(await regionAt(`${url}/x.bam`, { onNotice: ({ message }) => notices.push(message) })).toBe(IN_REGION)
    expect([log.length, notices]).toEqual([1, [expect.stringMatching(/ignores Range/)]])
  })

  test.each(
    Object.entries({
      'hides Content-Range': { headers: { 'content-range': undefined } },
      'hides the length too': { headers: { 'content-range': undefined, 'content-length': undefined } },
      'sends at most 30 kB at a time': { most: 30_000 },
      'does both': { most: 30_000, headers: { 'content-range': undefined } },
    }),
  )('a server that %s is survived', async (_, changes) => {
    const { url } = await serve({ ...FILES, 'x.bed': 'chr1\t1\t2\n' }, ({ send }) => send(changes))
    expect([await regionAt(`${url}/x.bam`), await namesAt(`${url}/x.bam`)]).toEqual([IN_REGION, NAMES])
    expect(await readBed(`${url}/x.bed`, { fetch })).toHaveLength(1)
  })

  test('a server that ignores Range and drops the body is read again from its start', async () => {
    const { url } = await serve(FILES, ({ count, send }) =>
      send({ ranges: false, cutAfter: count === 1 ? 300_000 : undefined }),
    )
    expect(await namesAt(`${url}/x.bam`)).toEqual(NAMES)
  })

  test('a reference that is served with Content-Encoding', async () => {
    const { url } = await serve({ 'ref.fa.gz': gzipSync(FILES['ref.fa']) }, ({ send }) =>
      send({ headers: { 'content-encoding': 'gzip' } }),
    )
    const fasta = await openFasta(`${url}/ref.fa.gz`, { fetch })
    expect(await fasta.sequence('chrM', 5, 50)).toBe(genome.contigs[3].bases.slice(5, 50))
    await fasta.close()
  })

  test('a remote file that was cut short, or is empty, is an error', async () => {
    // One full block, so that the index ends where the end-of-file block should start.
    const records = Array.from({ length: 9 }, () => record({}))
    const whole = bamOf(
      { contigs: genome.contigs, records },
      encodeHeader(genome.contigs).length + 9 * encodeRecord(records[0]).length,
    )
    const short = { 'short.bam': whole.bam.subarray(0, -28), 'short.bam.bai': whole.bai() }
    const { url } = await serve({ ...FILES, ...short, 'x.bam': bam.subarray(0, 200_000), 'empty.bam': '' })
    await expect(regionAt(`${url}/x.bam`)).rejects.toMatchObject({ code: 'truncated' })
    await expect(namesAt(`${url}/x.bam`)).rejects.toMatchObject({ code: 'truncated' })
    await expect(regionAt(`${url}/short.bam`)).rejects.toMatchObject({ code: 'truncated' })
    await expect(namesAt(`${url}/empty.bam`)).rejects.toMatchObject({ code: 'empty' })
  })

  test('a break or a signal closes the connection', async () => {
    const { url, log } = await serve(FILES, ({ count, send }) => send(count % 2 ? {} : { stallAfter: 600_000 }))
    let seen = 0
    for await (const _ of (await openBam(`${url}/x.bam`, { fetch, threads: 1 })).reads()) if (++seen === 60) break
    const controller = new AbortController()
    const reading = namesAt(`${url}/x.bam`, { signal: controller.signal })
    await expect.poll(() => log.length).toBe(4)
    controller.abort()
    await expect(reading).rejects.toMatchObject({ name: 'AbortError' })
    await expect.poll(() => log.filter(entry => entry.open)).toEqual([])
  })
})

test.each([
  ['s3://bucket/a b/x+1.bam', 'https://bucket.s3.amazonaws.com/a%20b/x%2B1.bam'],
  ['s3://dotted.bucket/x.bam', 'https://s3.amazonaws.com/dotted.bucket/x.bam'],
  ['gs://bucket/dir/x.bam', 'https://storage.googleapis.com/bucket/dir/x.bam'],
])('%s is asked of a custom fetch as %s', async (address, expected) => {
  const asked = []
  const fetch = async url => {
    asked.push(url)
    return new Response(bam)
  }
  expect([(await readsOf(address, { fetch })).length, asked]).toEqual([NAMES.length, [expected]])
})

test("a custom fetch's own error does not give the query away", async () => {
  const fetch = url => Promise.reject(new Error(`could not get (${url})`))
  const error = await readsOf('http://127.0.0.1/x.bam?sig=SECRET', { fetch, retries: 0 }).catch(caught => caught)
  expect([error.code, error.cause, error.stack.includes('SECRET')]).toEqual(['http', undefined, false])
})

describe('the command', () => {
  const run = args => start(folder(), args).ended

  test('takes URLs for the BAM, index, reference and BED, and keeps its header from other servers', async () => {
    const includeBed = [{ contig: 'chr1', start: 155_000, end: 290_000 }]
    const open = await serve({ ...FILES, 'x.bed': 'chr1\t155000\t290000\n' })
    const { url, log } = await serve({ 'x.bam': bam, index: csi() }, ({ request, response, send }) =>
      request.headers.authorization === 'Bearer a b' ? send() : response.writeHead(401).end(),
    )
    const flags = `--threshold 0.75 --cpg --region ${REGION} --include-bed ${open.url}/x.bed --index ${url}/index ${open.url}/ref.fa ${url}/x.bam`
    const expected = naivePileup(genome, {
      threshold: 0.75,
      region,
      includeBed,
      motifs: [{ sequence: 'CG', offset: 0 }],
    })
    expect(await run(['pileup', '--http-header', 'Authorization: Bearer a b', ...flags.split(' ')])).toMatchObject({
      status: 0,
      stdout: expected,
    })
    expect([log.length <= 4, open.log.some(({ headers }) => headers.authorization)]).toEqual([true, false])
  })

  test('reads a whole file at a fixed threshold in one request', async () => {
    const { url, log } = await serve(FILES)
    expect(await run(`pileup --threshold 0.75 ${url}/x.bam`)).toMatchObject({
      status: 0,
      stdout: naivePileup(genome, { threshold: 0.75 }),
    })
    expect(log).toHaveLength(1)
  })

  test('never prints a query, a password or a header', async () => {
    const { url } = await serve({ 'junk.bam': 'junk' })
    const secret = address => `${address.replace('//', '//me:SECRET@')}?sig=SECRET`
    const runs = await Promise.all([
      run(`pileup --verbose ${secret(`${url}/none.bam`)}`),
      run(`pileup --verbose ${secret(`${url}/junk.bam`)}`),
      run(`pileup --verbose --http-retries 0 ${secret(`http://127.0.0.1:${await freePort()}/x.bam`)}`),
      run(`pileup --verbose ${secret('ftp://127.0.0.1/x.bam')}`),
      run(`pileup --verbose ${secret('http://127.0.0.1:99999999/x.bam')}`),
      run(`pileup --verbose --http-header SECRET ${url}/x.bam`),
      run(['pileup', '--verbose', '--http-header', 'a: SECRET\nb', `${url}/x.bam`]),
      run(`${secret(`${url}/x.bam`)} --verbose`),
      run('pileup --verbose 127.0.0.1/x.bam?sig=SECRET'),
    ])
    expect(runs.map(({ status }) => status)).toEqual([1, 1, 1, 2, 2, 2, 2, 2, 1])
    expect(runs.filter(({ stderr }) => stderr.includes('SECRET'))).toEqual([])
  })
})
