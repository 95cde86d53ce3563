import { expect, test } from 'vitest'
import { spreadsheetText } from '../../src/io/text/spreadsheet.ts'

test.each(['barcode01', 'NC_045512.2', 'a-b=c', 'Müller 2', "5'UTR", ''])('the name %j is left as it is', name => {
  expect(spreadsheetText(name)).toBe(name)
})

test.each([
  ['=1+1', "'=1+1"],
  ['+ve control', "'+ve control"],
  ['-ve control', "'-ve control"],
  ['@home', "'@home"],
  [' =1+1', "' =1+1"],
  ['\t=1+1', "' =1+1"],
  ['"a', '"""a"'],
  ['3" disk', '"3"" disk"'],
  ['="a"', '"\'=""a"""'],
  ['a\tb\r\nc', 'a b c'],
])('the name %j becomes the cell %j', (name, cell) => {
  expect(spreadsheetText(name)).toBe(cell)
})
