import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { readBed } from '../../src/node.ts'
import { bytes } from '../fixtures/sam.ts'

const CLEAN = 'chr1\t5\t1200\tgene a\t0\t+\nchr2\t0\t9\tb\t0\t.\n'
const oneWord = CLEAN.replace('gene a', 'a')

test.each(
  Object.entries({
    clean: CLEAN,
    gzipped: gzipSync(CLEAN),
    'a byte-order mark and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'CR alone': CLEAN.replaceAll('\n', '\r'),
    'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    'big-endian UTF-16 without a mark': Buffer.from(CLEAN, 'utf16le').swap16(),
    'comments, blanks and track lines': `# mine\ntrack name="x y"\nbrowser position chr1:1-2\n\n${CLEAN}\t\t\n`,
    'a header row': `Chrom\tStart\tEnd\tName\tScore\tStrand\n${CLEAN}`,
    spaces: oneWord.replaceAll('\t', '  '),
    semicolons: `${CLEAN.replaceAll('\t', ';')};;;;;\n`,
    'quoted commas': CLEAN.replace(/[^\t\n]+/g, '"$&"').replaceAll('\t', ','),
    'tabs first and spaces later': oneWord.replace(/\t(?=0\t[+.]|[+.])/g, ' '),
    'grouped digits': CLEAN.replace('1200', '1,200'),
  }),
)('BED with %s', async (_, content) => {
  expect(await readBed(typeof content === 'string' ? bytes(content) : content)).toMatchObject([
    { contig: 'chr1', start: 5, end: 1200, strand: '+' },
    { contig: 'chr2', start: 0, end: 9, strand: '.', name: 'b' },
  ])
})

test.each([
  ['# none\n', /no intervals/],
  ['chr1\t1\t2\nchr1\t5\n', /line 2: .* under 3 columns/],
  ['chr1\t9\t5\n', /line 1: the interval 9-5 is empty or reversed/],
  ['chr1\t1.000\t2.000\n', /the start "1.000" is not a whole number/],
  ['chr1\t1\t1.2E+07\n', /the end "1.2E\+07" is not a whole number/],
  ['chr1\t1\t2\ta\t0\tplus\n', /strand "plus"/],
  ['PK\x03\x04\x00\x00', /spreadsheet/],
])('%j is refused', (text, message) => expect(readBed(bytes(text))).rejects.toThrow(message))
