import { createReadStream } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import * as version3 from 'generic-filehandle'
import * as version2 from 'generic-filehandle2'
import { afterAll, expect, test } from 'vitest'
import { formatSites, openBam, pileup, pipe, toReadableStream } from '../../src/node.ts'
import { FILES, IN_REGION, REGION } from '../fixtures/remote.ts'
import { bedMethyl, folder, inChunks, readsOf } from '../fixtures/run.ts'
import { record, samOf } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

const cwd = folder(FILES)
const { url } = await serve(FILES)
const hiding = await serve(FILES, ({ send }) => send({ headers: { 'content-range': undefined } }))
const handles = []
afterAll(() => Promise.all(handles.map(handle => handle.close())))

const SOURCES = {
  'a URL object': name => new URL(`${url}/${name}`),
  'a file URL': name => pathToFileURL(join(cwd, name)),
  'a Blob': name => new Blob([FILES[name]]),
  'a File': name => new File([FILES[name]], name),
  'an ArrayBuffer': name => new Uint8Array(FILES[name]).buffer,
  'a ReadableStream': name => new Blob([FILES[name]]).stream(),
  'a Node stream': name => createReadStream(join(cwd, name)),
  'an async iterable': name => inChunks(FILES[name], 5000),
  'a handle of node:fs': async name => handles[handles.push(await open(join(cwd, name))) - 1],
  'a local generic-filehandle2': name => new version2.LocalFile(join(cwd, name)),
  'a remote generic-filehandle2': name => new version2.RemoteFile(`${url}/${name}`),
  'a remote generic-filehandle2 of hidden size': name => new version2.RemoteFile(`${hiding.url}/${name}`),
  'a Blob in generic-filehandle2': name => new version2.BlobFile(new Blob([FILES[name]])),
  'a local generic-filehandle 3': name => new version3.LocalFile(join(cwd, name)),
  'a remote generic-filehandle 3': name => new version3.RemoteFile(`${url}/${name}`),
}

test.each(Object.entries(SOURCES))('the BAM and its index as %s', async (_, make) => {
  expect(
    await bedMethyl(await make('x.bam'), { threshold: 0.75, region: REGION }, { index: await make('x.bam.bai') }),
  ).toBe(IN_REGION)
})

test.each([version2, version3])('a handle to a missing file is an error that says so', ({ LocalFile }) =>
  expect(readsOf(new LocalFile(join(cwd, 'none.bam')))).rejects.toThrow(/ENOENT/),
)

test.each([null, 5, {}])('%j is no input', input =>
  expect(openBam(input)).rejects.toMatchObject({ code: 'bad-option' }),
)

test('a result is the body of a Response, and cancelling it cancels the source', async () => {
  const rows = async (input, region?) =>
    pipe(
      (await openBam(input, { threads: 1 })).reads({ region }),
      pileup({ threshold: 0.75 }),
      formatSites(),
      toReadableStream,
    )
  expect(await new Response(await rows(FILES['x.bam'], REGION)).text()).toBe(IN_REGION)

  let cancelled = false
  const records = Array.from({ length: 900 }, (_, i) => record({ start: 1000 * i, seq: 'C'.repeat(1000), mm: 'C+m.;' }))
  const chunks = inChunks(Buffer.from(samOf({ contigs: [{ name: 'chr1', length: 1e6 }], records })), 5000)
  const source = new ReadableStream({
    pull: async controller => controller.enqueue((await chunks.next()).value),
    cancel() {
      cancelled = true
    },
  })
  const reader = (await rows(source)).getReader()
  await reader.read()
  await reader.cancel()
  expect(cancelled).toBe(true)
})
