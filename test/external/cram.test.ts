// CRAMs that samtools wrote, against what samtools reads from them and against the BAM of the same reads.
import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { runJob } from '../../src/jobs/job.ts'
import { inChromium } from '../fixtures/chromium.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { project, sh } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { bedMethyl, folder, modstream, readsOf, start, toArray } from '../fixtures/run.ts'
import { fastaOf, record, samHeader, samLine } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'

const random = seeded(1)
const genome = randomGenome(5, { reads: 120, readLength: 400 })
const header = `${samHeader(genome.contigs)}@RG\tID:first\n@RG\tID:second\n`
const lines = genome.records.flatMap((read, i) => {
  const qual = Array.from(read.seq, () => random.pick([...'#+5?I'])).join('')
  const tags = [...read.tags, `RG:Z:${random.pick(['first', 'second'])}`, 'xa:B:s,-3,300', 'xf:f:0.5', 'xh:H:1AE3']
  const line = samLine({ ...read, name: `run_07:${1000 + i}/ccs`, qual, tags })
  // fqzcomp has a code for qualities that repeat those of the read before.
  return i % 10 === 0 ? [line, line] : [line]
})
const chr1 = genome.contigs[0].bases.toUpperCase()
const mate = (name, flag, start, mateStart, length) =>
  `${[name, flag, 'chr1', start + 1, 60, '50M', '=', mateStart + 1, length, chr1.slice(start, start + 50), '*'].join('\t')}\n`
const oddLines = [
  mate('pair', 99, 100, 300, 250),
  mate('pair', 147, 300, 100, -250),
  mate('far', 97, 400, 4000, 3650),
  samLine(record({ name: 'no-seq', flag: 256, start: 500, seq: '*', cigar: '5H10M2I3D10M' })),
  samLine(record({ name: 'long-cigar', start: 600, seq: 'A'.repeat(33_001), cigar: `1M${'1I1P'.repeat(33_000)}` })),
  samLine(record({ name: 'past-end', start: 4990, seq: 'ACGTACGTACGTACGTACGT' })),
]
const changed = genome.contigs.map(({ name, bases }) => ({ name, bases: bases.replace(/(?<=^.{40})./, 'R') }))
const cwd = folder({
  'x.sam': header + lines.join(''),
  'odd.sam': header + oddLines.join(''),
  'ref.fa': fastaOf(genome.contigs),
  'wrong.fa': fastaOf(changed),
  'plain/ref.fa': fastaOf(genome.contigs),
})
const path = name => join(cwd, name)
const convert = (name, options, sam = 'x.sam') =>
  sh(cwd, `samtools view --no-PG -T ref.fa -O cram,${options} -o ${name} ${sam}`)
convert('x.cram', 'seqs_per_slice=20')
convert('several.cram', 'multi_seq_per_slice=1')
sh(cwd, 'samtools index x.cram; samtools faidx wrong.fa; samtools view -b -o x.bam x.sam; samtools index x.bam')

const recordBytes = ({ bytes, view, recordAt }) =>
  Buffer.from(bytes.subarray(recordAt, recordAt + 4 + view.getUint32(recordAt, true))).toString('latin1')

/** The records of a CRAM as a job reads them, and the job's notices. */
async function decoded(name, names = {}, region = undefined) {
  const notices = []
  const listener = { onNotice: ({ message }) => notices.push(message), onProgress: () => {} }
  const inputs = { bams: [name.includes('://') ? name : path(name)], threads: 1, reference: path('ref.fa'), ...names }
  const reads = await runJob(inputs, listener, async opened =>
    toArray((await opened.bam(inputs.bams[0])).reads({ region })),
  )
  return { records: reads.map(recordBytes), notices }
}

async function recordsBySamtools(name, region = '') {
  sh(cwd, `samtools view -u -T ref.fa -o decoded.bam ${name} ${region}`)
  return (await readsOf(path('decoded.bam'))).map(recordBytes)
}

test.each([
  ['x.sam', 'version=3.0,use_bzip2=1,seqs_per_slice=50,slices_per_container=2'],
  ['x.sam', 'version=3.1,multi_seq_per_slice=1,store_md=1,store_nm=1'],
  ['x.sam', 'version=3.1,use_fqz=1,use_arith=1,use_tok=1,no_ref=1,multi_seq_per_slice=1'],
  ['x.sam', 'version=3.1,embed_ref=2'],
  ['odd.sam', 'lossy_names=1'],
])('both decoders give the BAM records of samtools, byte for byte: %s with %s', async (sam, options) => {
  convert('made.cram', options, sam)
  const expected = await recordsBySamtools('made.cram')
  const reference = /embed_ref|no_ref/.test(options) ? undefined : path('ref.fa')
  for (const cramDecoder of ['builtin', 'samtools']) {
    expect((await decoded('made.cram', { cramDecoder, reference })).records, cramDecoder).toEqual(expected)
  }
})

describe.each(['builtin', 'samtools'])('the decoder %s', cramDecoder => {
  test('reads a region by URL', async () => {
    const { url } = await serve(
      Object.fromEntries(['x.cram', 'x.cram.crai'].map(name => [name, readFileSync(path(name))])),
    )
    const { records, notices } = await decoded(`${url}/x.cram`, { cramDecoder }, 'chr1:2000-2100')
    expect(records).toEqual(await recordsBySamtools('x.cram', 'chr1:2001-2100'))
    expect(notices).toEqual([expect.stringMatching(cramDecoder === 'builtin' ? /by the built-in/ : /by samtools 1\./)])
  })

  // The header's UR field names ref.fa, which samtools by itself would use.
  test.each(['x.cram', 'several.cram'])('refuses a missing or wrong reference for %s', async name => {
    await expect(decoded(name, { cramDecoder, reference: undefined })).rejects.toThrow(/without the reference/)
    const reading = decoded(name, { cramDecoder, cramReference: path('wrong.fa') })
    await expect(reading).rejects.toMatchObject({ code: 'reference-mismatch' })
  })

  test('names a damaged block, and gives what is whole of a cut file', async () => {
    const bytes = readFileSync(path('x.cram'))
    const middle = bytes.length >> 1
    const files = folder({
      'cut.cram': bytes.subarray(0, middle),
      'bad.cram': Buffer.from(bytes).fill(1, middle, middle + 9),
    })
    const read = (name, names) => decoded('', { cramDecoder, bams: [join(files, name)], ...names })
    await expect(read('bad.cram')).rejects.toThrow(/bad\.cram, byte \d+: .*checksum/)
    const { records } = await read('cut.cram', { allowTruncated: true })
    expect(records.length).toBeGreaterThan(19)
    expect(records).toEqual((await recordsBySamtools('x.cram')).slice(0, records.length))
  })
})

test('LZMA is read by samtools alone', async () => {
  const repeats = Array.from({ length: 40 }, () => lines.slice(0, 60)).flat()
  const files = folder({ 'x.sam': header + repeats.join('') })
  convert('lzma.cram', 'use_lzma=1,level=7', join(files, 'x.sam'))
  await expect(decoded('lzma.cram', { cramDecoder: 'builtin' })).rejects.toThrow(/uses LZMA/)
  expect((await decoded('lzma.cram')).records).toHaveLength(repeats.length)
})

test('a reference without an index goes to the built-in decoder, and gets none', async () => {
  const reference = path('plain/ref.fa')
  expect((await decoded('x.cram', { reference })).notices).toEqual([expect.stringMatching(/built-in.*samtools faidx/)])
  await expect(decoded('x.cram', { reference, cramDecoder: 'samtools' })).rejects.toThrow(/needs an index/)
  expect(readdirSync(path('plain'))).toEqual(['ref.fa'])
})

test('samtools does not decode with a .fai that has gone stale', async () => {
  const [first, second, ...others] = genome.contigs
  const files = folder({
    'ref.fa': fastaOf([second, first, ...others]),
    'ref.fa.fai': readFileSync(path('ref.fa.fai')),
  })
  const reference = join(files, 'ref.fa')
  await expect(decoded('several.cram', { reference })).rejects.toThrow(/samtools/)
  const { records } = await decoded('several.cram', { reference, cramDecoder: 'builtin' })
  expect(records).toEqual(await recordsBySamtools('several.cram'))
})

test('samtools is told of no place where it could look for a reference', () => {
  const samtools = sh(cwd, 'command -v samtools').trim()
  const spy = `#!/bin/sh\n[ $1 = view ] || exec ${samtools} "$@"\necho "$REF_PATH $REF_CACHE" > seen.txt\ntee seen.cram | ${samtools} "$@"\n`
  const bin = folder({ samtools: spy })
  chmodSync(join(bin, 'samtools'), 0o755)
  const env = { PATH: `${bin}:${process.env.PATH}`, REF_PATH: cwd, REF_CACHE: cwd }
  expect(modstream(cwd, 'view --cram-reference ref.fa x.cram', { env }).status).toBe(0)
  expect(readFileSync(path('seen.txt'), 'utf8')).toBe('/dev/null/%s /dev/null/%s\n')
  expect(sh(cwd, 'samtools view -H x.cram')).toMatch(/M5:.*UR:/)
  expect(sh(cwd, 'samtools view -H seen.cram')).not.toMatch(/M5:|UR:/)
})

describe('the command gives the pileup of the BAM', async () => {
  const expected = await bedMethyl(path('x.bam'))

  test('from a pipe, on worker threads, without samtools on PATH', async () => {
    const { child, ended } = start(cwd, 'pileup -t 3 ref.fa -', { PATH: '', MODSTREAM_SPAN_BYTES: '20000' })
    child.stdin.end(readFileSync(path('x.cram')))
    expect(await ended).toMatchObject({ status: 0, stdout: expected, stderr: expect.stringContaining('not on PATH') })
  })

  test('from a folder, in shards', () => {
    sh(cwd, 'mkdir -p crams; cp x.cram x.cram.crai crams')
    const { stdout, stderr } = modstream(cwd, 'pileup --executor local --shards 2 ref.fa crams')
    expect([stdout, stderr]).toEqual([expected, expect.not.stringContaining('no index')])
  })
})

test("modkit's forms take the reference of a CRAM", () => {
  const run = input => modstream(cwd, `modkit extract read-stats ${input} - --mod-codes C:m`).stdout
  expect(run('x.cram --cram-reference ref.fa')).toBe(run('x.bam'))
})

test('a browser reads a CRAM', async () => {
  const contents = `
    import { formatSites, openBam, openFasta, pileup, pipe, toReadableStream } from 'modstream'
    async function run() {
      const reference = await openFasta(new URL('/ref.fa', location.href))
      const cram = await openBam(new URL('/x.cram', location.href), { reference })
      return new Response(pipe(cram.reads({ region: 'chr1:1000-3000' }), pileup(), formatSites(), toReadableStream)).text()
    }
    fetch('/result', { method: 'POST', body: await run().catch(String) })`
  const stdin = { contents, resolveDir: project({}) }
  const [bundle] = buildSync({ stdin, bundle: true, format: 'esm', platform: 'browser', write: false }).outputFiles
  const files = Object.fromEntries(['ref.fa', 'x.cram'].map(name => [name, readFileSync(path(name))]))
  const text = await inChromium(bundle.text, files)
  expect(text).toBe(await bedMethyl(path('x.bam'), { region: 'chr1:1000-3000' }))
})
