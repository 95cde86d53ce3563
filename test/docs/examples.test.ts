import { expect, test } from 'vitest'
import { checkExamples, hasExamples, outputMatches, PAGES, PAGES_NEEDING_MINIMAP2 } from './console-blocks.ts'

const pages = PAGES.filter(page => hasExamples(page) && !PAGES_NEEDING_MINIMAP2.includes(page))

test.each(pages)('the examples of %s print what the page shows', checkExamples)

test.each([
  ['94 rows in 0.4 s.\n', '94 rows in 12 s.\n', true],
  ['94 rows in 0.4 s.\n', '95 rows in 0.4 s.\n', false],
  ['a\n...\nd\n', 'a\nb\nc\nd\n', true],
  ['a\n...\nd\n', 'a\nb\nc\n', false],
  ['a\n', 'a\nb\n', false],
  ['0.5\n', '015\n', false],
  ['', 'a\n', false],
])('shown %j against printed %j is a match: %s', (shown, printed, expected) => {
  expect(outputMatches(shown, printed)).toBe(expected)
})
