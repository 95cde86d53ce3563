import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadSampleSheet } from '../../src/dorado/sample-sheet/load.ts'
import { readSampleSheet } from '../../src/dorado/sample-sheet/read.ts'
import { folder } from '../fixtures/run.ts'

const SHEET = 'barcode,alias\nbarcode01,liver\nbarcode02,Région\nbarcode03,Rü\n'
const WARNING = 'the text is not UTF-8, and is read as Windows-1252: "Région". If that is wrong, save the file as UTF-8'

const saved = encoding => join(folder({ 's.csv': Buffer.from(SHEET, encoding) }), 's.csv')

test('a sheet in Windows-1252 keeps its aliases, and gets one warning that names the encoding', async () => {
  const path = saved('latin1')
  const { sheet, warnings } = await loadSampleSheet(path, 'aliases')
  expect(sheet.rows.map(({ values }) => values.alias)).toEqual(['liver', 'Région', 'Rü'])
  expect(warnings).toEqual([`${path}, row 3: ${WARNING}.`])
  expect((await readSampleSheet(path)).problems).toContainEqual({ level: 'warning', row: 3, message: WARNING })
})

test('the same sheet in UTF-8 gets no warning', async () => {
  expect((await loadSampleSheet(saved('utf8'), 'aliases')).warnings).toEqual([])
})
