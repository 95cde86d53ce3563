import { describe, expect, test } from 'vitest'
import { decodeText } from '../../src/core/bytes.ts'
import { nearest, nearestContig } from '../../src/core/nearest.ts'
import { bedMethylSites } from '../../src/io/bedmethyl.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { readIdList } from '../../src/io/read-lists.ts'
import { openSource } from '../../src/io/source/open.ts'
import { openFasta, readBed, readFastq } from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'
import { readsOf, toArray } from '../fixtures/run.ts'
import { bytes, text } from '../fixtures/sam.ts'

/** What `read` gives for some content, and the warnings on the way. */
async function heard(read, content) {
  const warnings = []
  const input = typeof content === 'string' ? bytes(content) : content
  const result = await read(input, { onNotice: ({ message }) => warnings.push(message) })
  return { result, warnings }
}
const saying = (...patterns) => patterns.map(pattern => expect.stringMatching(pattern))
const latin1 = content => Buffer.from(content, 'latin1')
const idList = async (input, options) => [
  ...(await readIdList(await openSource(input, nodeRuntime, options), nodeRuntime)),
]
const bedMethyl = async (input, options) =>
  toArray(bedMethylSites(await openSource(input, nodeRuntime, options), nodeRuntime))
const fastq = async (input, options) =>
  (await toArray(readFastq(input, options))).map(read => [read.name, text(read.letters), read.qualities?.length ?? 0])
const ROW = '\t10\t11\tm\t4\t+\t10\t11\t255,0,0\t4\t50.00\t2\t2\t0\t0\t0\t0\t0'

describe('a legacy code page', () => {
  test('gives the names, and one warning that names it', async () => {
    const { result, warnings } = await heard(
      readBed,
      latin1('# \xe9\nc\t0\t5\tR\xe9gion\nc\t5\t9\t\x935\x92 \x96 \x80\n'),
    )
    expect(result.map(({ name }) => name)).toEqual(['Région', '“5’ – €'])
    expect(warnings).toEqual(saying(/line 2: .*Windows-1252: "Région"/))
  })

  test('is not guessed at for another alphabet', async () => {
    expect(await heard(readBed, latin1('c\t0\t5\t\xe3\xe5\xed 1\n'))).toMatchObject({
      result: [{ name: '\ufffd\ufffd\ufffd 1' }],
      warnings: saying(/neither UTF-8 nor Windows-1252.*Save the file as UTF-8/),
    })
  })

  test('a contig has the same name in every format', async () => {
    const fasta = await openFasta(latin1('>\xe9\nACGT\n'))
    const [read] = await readsOf(latin1('@SQ\tSN:\xe9\tLN:4\nr\t0\t\xe9\t1\t0\t1M\t*\t0\t0\tA\t*\n'))
    const { result: sites, warnings } = await heard(bedMethyl, latin1(`\xe9${ROW}\n\xe9${ROW}\n`))
    expect([fasta.contigs[0], read.contig, ...sites.map(site => site.contig)]).toEqual(['é', 'é', 'é', 'é'])
    expect(warnings).toEqual(saying(/Windows-1252/))
  })

  test('UTF-8 is left alone, even beside other bytes', async () => {
    expect(decodeText(Buffer.concat([bytes('α\ufffd🧬 '), latin1('\xb5g')]))).toBe('α\ufffd🧬 µg')
    expect((await heard(readBed, 'c\t0\t5\tα\ufffd\n')).warnings).toEqual([])
  })
})

describe('BED', () => {
  test.each([
    ['c\t0\t9\t3" end\t0\t-', '3" end', '-'],
    ['c\t0\t9\t"open\t0\t-', '"open', '-'],
    ['c\t0\t9\t"a" and "b"\t0\t-', '"a" and "b"', '-'],
    ['c\t0\t9\t"typed"\t0\t-', '"typed"', '-'],
    ['c\t0\t9\t"3"" end"\t0\t-', '3" end', '-'],
    ['"c"\t0\t9\t"from R"\t0\t"-"', 'from R', '-'],
    ['c,0,9,3" end,0,-', '3" end', '-'],
    ['c,0,9,"a, b",0,-', 'a, b', '-'],
    ['c,0,9,a;b,0,-', 'a;b', '-'],
    ['c 0 9 CpG: 47', 'CpG: 47', '.'],
    ['c 0 9 CpG: 47 0 -', 'CpG: 47', '-'],
    ['c 0 9 exon 2 of 3 500 - 0 9', 'exon 2 of 3', '-'],
    ['c 0 9 my gene', 'my gene', '.'],
    ['c 0 9 "exon 2"', 'exon 2', '.'],
    ['c\t0\t9 CpG: 47', 'CpG: 47', '.'],
    ['c\t0\t9\tmy gene 0 -', 'my gene', '-'],
    ['c\t0\t9\texon 2', 'exon 2', '.'],
    ['c\t0\t9\ta\t0\t*', 'a', '.'],
  ])('%j has the name %j', async (line, name, strand) => {
    expect(await heard(readBed, line)).toEqual({
      result: [{ contig: 'c', start: 0, end: 9, name, strand }],
      warnings: [],
    })
  })

  test('any name between tabs comes back as typed, or as a spreadsheet quoted it', async () => {
    const random = seeded(11)
    const names = Array.from({ length: 300 }, () => `x${random.bases(random.between(1, 8), 'ab"\' ,;:=')}x`)
    for (const written of [name => name, name => `"${name.replaceAll('"', '""')}"`]) {
      const lines = names.map(name => `${written('c')}\t0\t9\t${written(name)}\t0\t-\n`)
      const intervals = await readBed(bytes(lines.join('')))
      expect(intervals.map(({ name, strand }) => [name, strand])).toEqual(names.map(name => [name, '-']))
    }
  })

  test('a last number is a score, with a warning, unless other lines have none', async () => {
    expect(await heard(readBed, 'c 0 9 exon 2\nc 0 9 exon 3\n')).toMatchObject({
      result: [{ name: 'exon' }, { name: 'exon' }],
      warnings: saying(/line 1: "exon 2" is read as a name and a score.*tabs/),
    })
    expect(await heard(readBed, 'c 0 9 exon 2\nc 0 9 promoter\n')).toMatchObject({
      result: [{ name: 'exon 2' }, { name: 'promoter' }],
      warnings: [],
    })
  })

  test.each([
    ['c\t0\t9\t-\nc\t9\t12\t+\nc\t1\t2\t.\n', /column 4 holds only \+ and -/],
    ['c\t0\t9\ta\t-\n', /column 5 holds only/],
    ['c 0 9 a -\n', /column 5 holds only/],
    ['c\t0\t9\ta\t0\t0.5\t-\n', /column 7 holds only/],
    ['c\t0\t9\ta\t0\t0.5\n', /"0.5" in column 6 .* both strands/],
    ['c\t0\t9\nc\t5\t5\nc\t7\t7\n', /line 2: the interval 5-5 holds no base; 2 such intervals are skipped/],
  ])('%j is read with a warning', async (content, warning) => {
    const { result, warnings } = await heard(readBed, content)
    expect(result[0]).toMatchObject({ start: 0, end: 9, strand: '.' })
    expect(warnings).toEqual(saying(warning))
  })

  test.each(['c\t0\t9\t.\n', 'c\t0\t9\t-\t0\t+\n', 'c\t0\t9\t-\nc\t0\t9\tgene\n'])(
    '%j raises no doubt',
    async content => expect((await heard(readBed, content)).warnings).toEqual([]),
  )

  test.each([
    ['c\t5\t5\n', /line 1: the interval 5-5 is empty.*0-based/],
    ['c\t0\t9\ta\t0\t-1\n', /the strand "-1"/],
    ['c\t0\t9\ta\t0\tx\nc\t0\t9\ta\t0\t+\n', /line 1: the strand "x"/],
  ])('%j is refused', (content, message) => expect(readBed(bytes(content))).rejects.toThrow(message))
})

test("a list of names may have several to a line, or FASTQ's @", async () => {
  expect(await heard(idList, 'a b\n@c\nd\te\n')).toEqual({
    result: ['a', 'b', 'c', 'd', 'e'],
    warnings: saying(/line 1: .*several words/, /line 2: .*@/),
  })
})

test('bedMethyl may have further columns', async () => {
  expect(await heard(bedMethyl, `c${ROW}\tmy gene\n`)).toMatchObject({
    result: [{ contig: 'c', start: 10, valid: 4, modified: 2 }],
    warnings: saying(/columns after/),
  })
})

test('FASTQ may be wrapped, or masked', async () => {
  expect(await heard(fastq, '@a\nACGT\nAC\n+\nIIII\n@+\n@b\nAXGT\n+\nIIII\n@c\n\n+\n\n@d\nA\nC\n+\nII\n')).toEqual({
    result: [
      ['a', 'ACGTAC', 6],
      ['b', 'ANGT', 4],
      ['c', '', 0],
      ['d', 'AC', 2],
    ],
    warnings: saying(/"b" has X/),
  })
  await expect(fastq(bytes('@a\nACGT\n+\nII\n@b\nA\n+\nI\n'))).rejects.toThrow(/4 bases, but 2 qualities/)
})

describe('suggestions', () => {
  test.each([
    ['--exclude-bed', '--include-bed'],
    ['--exlude-bed', '--include-bed'],
    ['excludeBed', 'includeBed'],
    ['--max-read-qual', '--min-read-qual'],
    ['--unmapped-only', '--mapped-only'],
    ['--no-combine-strands', '--combine-strands'],
    ['any-dens-below', 'any-dens-above'],
    ['read-table-hide-mods', 'read-table-show-mods'],
    ['--output-dir', '--input-dir'],
    ['--log', '--cpg'],
    ['-F', '-f'],
    ['-x', '-o'],
    ['barcode03', 'barcode04'],
  ])('%s and %s are not taken for each other', (a, b) => {
    expect([nearest(a, [b]), nearest(b, [a])]).toEqual([undefined, undefined])
  })

  test.each([
    ['--treshold', '--threshold'],
    ['--incldue-bed', '--include-bed'],
    ['--combin-strand', '--combine-strands'],
    ['-threads', '--threads'],
    ['--out_dir', '--out-dir'],
    ['--CpG', '--cpg'],
    ['veiw', 'view'],
  ])('%s is a slip for %s', (typed, meant) => expect(nearest(typed, ['--exclude-bed', 'sort', meant])).toBe(meant))

  test('a word between two candidates gets neither', () => {
    expect(nearest('--mix-depth', ['--min-depth', '--max-depth'])).toBeUndefined()
  })

  test('another chromosome is no slip', () => {
    const names = ['chr1', 'chrX', 'NC_000002.11', 'plasmid']
    const typed = ['chr2', 'chrY', 'NC_000001.11', '1', 'plasmd']
    expect(typed.map(name => nearestContig(name, names))).toEqual([undefined, undefined, undefined, 'chr1', 'plasmid'])
  })
})
