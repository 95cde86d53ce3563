import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../fixtures/run.ts'
import { PAGES, readPage } from './console-blocks.ts'

const proseOf = page => readPage(page).replace(/^```.*?^```$/gms, '')

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(match => match[1].toLowerCase())
  return headings.map(heading => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'))
}

function resolves(page, link) {
  const [path, anchor] = link.split('#')
  const target = path === '' ? page : join(dirname(page), path)
  if (!existsSync(join(ROOT, target))) return false
  return anchor === undefined || anchorsOf(target).includes(anchor)
}

test.each(PAGES)('every link of %s leads to a file and a heading that exist', page => {
  const links = [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(match => match[1])
  expect(links.filter(link => !resolves(page, link))).toEqual([])
})

test('the README links to every page', () => {
  const readme = readPage('README.md')
  expect(PAGES.filter(page => page !== 'README.md' && !readme.includes(`](${page})`))).toEqual([])
})
