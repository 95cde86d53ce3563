import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readSampleSheet } from '../../src/dorado.ts'
import { parseSheet } from '../fixtures/dorado/parser.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'

const CLEAN =
  'flow_cell_id,kit,experiment_id,barcode,alias\nPAA00001,SQK-RBK114-24,exp1,barcode01,liver\nPAA00001,SQK-RBK114-24,exp1,barcode02,heart\n'
const read = (text, options) => readSampleSheet(Buffer.from(text), options)
const places = ({ problems }) => problems.map(({ level, row, column }) => `${level} ${row} ${column}`)

test.each([
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['CR alone', CLEAN.replaceAll('\n', '\r')],
  ['semicolons and a hint', `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  ['tabs, in UTF-16', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['quotes and spaces', CLEAN.replace(/[^,\n]+/g, '" $& "')],
  ['empty rows and columns', `,,,,,,\n${CLEAN.replaceAll('\n', ',,\n')},,,,,,\n\n`],
  ['capitals in the header', CLEAN.replace('flow_cell_id,kit', 'Flow Cell ID,KIT')],
])('a sheet with %s comes out clean', async (_, text) => {
  expect(await read(text)).toMatchObject({ problems: [], text: CLEAN })
})

test('every problem is told at once, with its row and column', async () => {
  const text = [
    'flow_cell_id,kits,experiment_id,barcode,alias,sample_id',
    '',
    'F1,K,exp1,barcode01,barcode07,a b',
    `F1,"K,2",exp2,BC2,liver,${'x'.repeat(41)}`,
    'F1,K,exp1,barcode03',
    'F1,K,exp1,barcode01,,ok',
    'F1,K,exp1,barcode04,Liver,ok',
  ].join('\n')
  expect(places(await read(text))).toEqual([
    'error 1 "kits"',
    'error 1 kit',
    'error 3 sample_id',
    'error 3 alias',
    'error 4 kits',
    'error 4 sample_id',
    'warning 4 barcode',
    'error 4 experiment_id',
    'error 5 undefined',
    'warning 6 alias',
    'warning 6 barcode',
    'warning 7 alias',
  ])
})

test('a title above the header, and a legacy code page, are named', async () => {
  expect((await read(`Samples of May,,,,\n${CLEAN}`)).problems).toMatchObject([
    { row: 1, message: expect.stringContaining('header must come first') },
  ])
  expect((await read(Buffer.from(CLEAN.replace('PAA', 'PÄ'), 'latin1'))).text).toContain('PÄ')
})

test.each(['basecaller', 'demux'])("the verdicts for %s are those of dorado's own rules", async use => {
  const random = seeded(3)
  const VALUES = {
    experiment_id: ['e', 'e', 'e', 'e', 'e', 'e', '', 'f', 'e.1'],
    kit: ['K', 'a b'],
    flow_cell_id: ['F', 'F', 'F', 'F', 'G'],
    position_id: ['1', '1', '1', '1', ''],
    sample_id: ['s', '', '-_', 'x'.repeat(40), 's', 's', 'x'.repeat(41), 'é'],
    barcode: ['barcode01', 'barcode02', 'barcode03', 'barcode04', ''],
    alias: ['a', 'b', 'c', '', 'barcode1', 'barcode100', 'barcode10', 'unclassified'],
  }
  const verdicts = new Set()
  for (let round = 0; round < 1500; round++) {
    const names = [
      ...Object.keys(VALUES).filter(() => random.chance(0.9)),
      ...(random.chance(0.05) ? [random.pick(['kit', 'note'])] : []),
    ]
    const row = () => names.map(name => random.pick(VALUES[name] ?? ['n'])).slice(random.chance(0.02) ? 1 : 0)
    const text = [names, ...Array.from({ length: random.below(4) }, row)].map(cells => `${cells}\n`).join('')
    // dorado takes a repeated column if the rows happen to be one short.
    let isValid = new Set(names).size === names.length
    try {
      parseSheet(text, use === 'demux')
    } catch {
      isValid = false
    }
    const sheet = await read(text, { use })
    expect([text, sheet.problems.every(({ level }) => level === 'warning')]).toEqual([text, isValid])
    if (isValid) expect(sheet.text).toBe(text)
    verdicts.add(isValid)
  }
  expect(verdicts.size).toBe(2)
})

test('the command compares a sheet with the data, and writes it clean', () => {
  const cwd = folder({
    'excel.csv': `\ufeff${CLEAN.replaceAll(',', ';')}`,
    'bad.csv': CLEAN.replace('liver', 'unclassified').replace('heart', 'he art'),
    'same.pod5': pod5Of(idsOf('a', 1)),
    'other/a.pod5': pod5Of(idsOf('a', 1), { runs: [{ experiment_name: 'exp2' }] }),
  })
  expect(modstream(cwd, 'sample-sheet check excel.csv --data same.pod5 -o clean.csv')).toMatchObject({
    status: 0,
    stdout: '',
  })
  expect(readFileSync(join(cwd, 'clean.csv'), 'utf8')).toBe(CLEAN)
  const { status, stdout } = modstream(cwd, 'sample-sheet check excel.csv --data other --kit-name SQK-NBD114-24')
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/the kit is.*\n.*experiment_id is "exp1", but the data has "exp2".*no barcode at all/),
  ])
  expect(modstream(cwd, 'sample-sheet check bad.csv')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(
      /^error: bad.csv, row 2, column alias: .*\nerror: bad.csv, row 3, column alias: .*\n$/,
    ),
  })
})
