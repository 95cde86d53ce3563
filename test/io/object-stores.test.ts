import { describe, expect, test } from 'vitest'
import { nodeHttpFetch } from '../../src/io/node/http.ts'
import { bam, FILES, genome, IN_REGION, REGION } from '../fixtures/remote.ts'
import { bedMethyl, readsOf } from '../fixtures/run.ts'
import { serve, serveS3 } from '../fixtures/server.ts'

const bytesSent = log => log.reduce((sum, { sent }) => sum + sent, 0)
const error = text => `<?xml version="1.0"?>\n<Error>${text}</Error>`

describe.each([
  ['fetch', undefined],
  ['node:http', nodeHttpFetch],
])('through %s', (_, fetch) => {
  const regionAt = (url, options) => bedMethyl(url, { threshold: 0.75, region: REGION }, { fetch, ...options })

  test.each([false, true])('without open-ended ranges, a broken read resumes (readsAll: %s)', async readsAll => {
    const { url, log } = await serve(FILES, ({ send, count }) =>
      send({ openEnded: false, cutAfter: count <= 2 ? 200_000 : undefined }),
    )
    const notices = []
    const reads = await readsOf(`${url}/x.bam`, { fetch, readsAll, onNotice: notice => notices.push(notice) })
    expect(reads.map(read => read.name)).toEqual(genome.records.map(record => record.name))
    expect(log.slice(1).filter(entry => entry.headers.range.endsWith('-'))).toEqual([])
    expect(notices).toEqual([])
  })

  test.each(['', 'aws-chunked', 'Identity', 'identity, aws-chunked', 'UTF-8'])(
    'Content-Encoding %j is no compression, so a region takes only its part',
    async encoding => {
      const { url, log } = await serve(FILES, ({ send }) => send({ headers: { 'content-encoding': encoding } }))
      expect(await regionAt(`${url}/x.bam`)).toBe(IN_REGION)
      expect(bytesSent(log)).toBeLessThan(bam.length / 3)
    },
  )

  const IN_HEADER = { status: 400, headers: { 'x-amz-bucket-region': 'af-south-1' } }
  const IN_TEXT = { status: 400, body: error('<Message>The af-south-1 location constraint is incompatible</Message>') }

  test.each([
    ['s3://bucket/x.bam', IN_HEADER],
    ['s3://bucket/x.bam', IN_TEXT],
    ['https://bucket.s3.amazonaws.com/x.bam', IN_TEXT],
    ['s3://dotted.bucket/x.bam', { ...IN_HEADER, status: 301 }],
  ])("%s is read from its bucket's region, which is asked for once", async (address, refusal) => {
    const s3 = await serveS3(FILES, 'af-south-1', refusal, fetch)
    expect(await regionAt(address, { fetch: s3.fetch })).toBe(IN_REGION)
    expect(s3.log.filter(entry => !entry.url.includes('af-south-1'))).toHaveLength(1)
    expect(bytesSent(s3.log)).toBeLessThan(bam.length / 3)
  })

  test('if S3 names no region, the message gives an address that works', async () => {
    const s3 = await serveS3(FILES, 'af-south-1', { status: 400 }, fetch)
    const { remedy } = await regionAt('s3://bucket/x.bam', { fetch: s3.fetch }).catch(failure => failure)
    const advised = /https:\S+bam/.exec(remedy)[0].replace('REGION', 'af-south-1')
    expect(await regionAt(advised, { fetch: s3.fetch })).toBe(IN_REGION)
  })

  test.each([
    ['s3://bucket/x.bam?X-Amz-Signature=secret', {}],
    ['s3://bucket/x.bam', { headers: { authorization: 'secret' } }],
  ])('credentials are not taken to the region: %s %j', async (address, options) => {
    const s3 = await serveS3(FILES, 'af-south-1', IN_HEADER, fetch)
    const { message } = await regionAt(address, { ...options, fetch: s3.fetch }).catch(failure => failure)
    expect(message).toContain('use https://bucket.s3.af-south-1.amazonaws.com/x.bam,')
    expect(message).not.toContain('secret')
    expect(s3.log).toHaveLength(1)
  })
})
