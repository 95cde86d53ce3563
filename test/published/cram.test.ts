// The CRAM specification's own files, and other projects' CRAMs. MODSTREAM_DATA names their folder.
import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { formatReads, openBam, openFasta, pipe } from '../../src/node.ts'
import { bedMethyl, firstDifference, folder, readsOf, toText } from '../fixtures/run.ts'

const data = (...names) => join(process.env.MODSTREAM_DATA, ...names)
const SPECIFICATION_REFERENCE = data('hts-specs/cram/ce.fa')
const crams = ['3.0', '3.1'].flatMap(version => {
  const passed = data('hts-specs/cram', version, 'passed')
  return readdirSync(passed)
    .filter(name => name.endsWith('.cram'))
    .map(name => join(passed, name))
})

function samtoolsView(reference, ...args) {
  const env = { ...process.env, REF_PATH: '/dev/null/%s' }
  return execFileSync('samtools', ['view', '--no-PG', '-T', reference, ...args], {
    env,
    maxBuffer: 2 ** 28,
    stdio: 'pipe',
  })
}

async function samOf(input, options) {
  const file = await openBam(input, options)
  try {
    return await toText(pipe(file.reads(), formatReads({ format: 'sam', header: file.header })))
  } finally {
    await file.close()
  }
}

/** The UR fields name a folder of the file's author, and we print floats without an exponent. */
const normalised = sam =>
  sam.replace(/\tUR:[^\t\n]*/g, '').replace(/(?<=:B:f,)[^\t\n]*/g, values => values.split(',').map(Number).join(','))

/** The published SAMs lack the MD and NM that a decoder works out. */
function withoutAddedTags(sam, published) {
  const publishedLines = published.split('\n')
  const ifPublished = i => tag => (publishedLines[i]?.includes(tag.slice(0, 4)) ? tag : '')
  return sam
    .split('\n')
    .map((line, i) => line.replace(/\t(MD:Z|NM:i):[^\t]*/g, ifPublished(i)))
    .join('\n')
}

test("of the specification's 69 CRAMs, 66 give their SAM, and 3 are refused for LZMA", async () => {
  const reference = await openFasta(SPECIFICATION_REFERENCE)
  const refused = []
  for (const cram of crams) {
    const sam = await samOf(cram, { reference }).catch(error => void refused.push(error.message))
    if (sam === undefined) continue
    const samPath = cram.replace(/cram$/, 'sam')
    if (!existsSync(samPath)) {
      expect(firstDifference(sam, `${samtoolsView(SPECIFICATION_REFERENCE, '-h', cram)}`), cram).toBeUndefined()
      continue
    }
    const published = readFileSync(samPath, 'utf8')
    expect(firstDifference(normalised(withoutAddedTags(sam, published)), normalised(published)), cram).toBeUndefined()
  }
  await reference.close()
  expect([crams.length, refused]).toEqual([69, Array(3).fill(expect.stringContaining('uses LZMA compression'))])
})

test("the specification's indexes give the reads that samtools finds", async () => {
  const reference = await openFasta(SPECIFICATION_REFERENCE)
  const indexed = crams.filter(cram => existsSync(`${cram}.crai`))
  expect(indexed).toHaveLength(7)
  for (const cram of indexed) {
    const file = await openBam(cram)
    await file.close()
    for (const { name } of file.header.contigs.slice(0, 3)) {
      const reads = await readsOf(cram, { reference, index: `${cram}.crai`, region: `${name}:4-333` })
      const wanted = await readsOf(samtoolsView(SPECIFICATION_REFERENCE, '-u', cram, `${name}:5-333`))
      expect(reads.map(read => read.name)).toEqual(wanted.map(read => read.name))
    }
  }
  await reference.close()
})

test("modkit's CRAM gives the pileup of its BAM", async () => {
  const reference = await openFasta(data('modkit/CGI_ladder_3.6kb_ref.fa'))
  const expected = await bedMethyl(data('modkit/bc_anchored_10_reads.sorted.bam'))
  expect(expected).not.toBe('')
  expect(await bedMethyl(data('modkit/bc_anchored_10_reads.sorted.cram'), {}, { reference })).toBe(expected)
  await reference.close()
})

test("fibertools' CRAM gives the pileup of the BAM that samtools makes of it", async () => {
  const [cram, fasta] = [data('fibertools/test.cram'), data('fibertools/ref.fa.gz')]
  const copy = join(folder({ 'ref.fa': gunzipSync(readFileSync(fasta)) }), 'ref.fa')
  const reference = await openFasta(fasta)
  const expected = await bedMethyl(samtoolsView(copy, '-u', cram))
  expect(expected).not.toBe('')
  expect(firstDifference(await bedMethyl(cram, {}, { reference }), expected)).toBeUndefined()
  await reference.close()
})
