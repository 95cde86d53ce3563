import { expect, test } from 'vitest'
import { bacterium } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { inChromium } from '../fixtures/chromium.ts'
import { read } from '../fixtures/methylome.ts'
import { folder, modstream } from '../fixtures/run.ts'

const CONTIG = '</svg><img/src=/contig>&amp;"\'<!--'
const SAMPLE = '</title><script>fetch("/sample")</script>'
const GROUP = '<b>&</b>'

/** This runs in the browser. */
async function inspect(path) {
  const frame = Object.assign(document.createElement('iframe'), { src: path, width: 1200, height: 800 })
  await new Promise(resolve => document.documentElement.appendChild(frame).addEventListener('load', resolve))
  const all = selector => [...frame.contentDocument.querySelectorAll(selector)]
  const collide = (a, b) => a.right > b.left && b.right > a.left
  return {
    title: frame.contentDocument.title,
    foreign: all('script, img, iframe, link, parsererror, svg b').length,
    texts: all('h1, h2, td, text').map(({ textContent }) => textContent),
    charts: all('svg[role=img]').map(svg => ({
      name: svg.getAttribute('aria-label'),
      isDrawn: svg.getBBox().width > 50 && !/NaN|undefined/.test(svg.outerHTML),
      labels: svg.querySelectorAll('[aria-label$="axis label"] text').length,
      ticksCollide: [...svg.querySelectorAll('[aria-label="x-axis tick label"] text')]
        .filter(({ textContent }) => textContent)
        .map(tick => tick.getBoundingClientRect())
        .some((box, i, boxes) => i > 0 && collide(box, boxes[i - 1])),
    })),
    overflows: frame.contentDocument.documentElement.scrollWidth > 1200,
  }
}

test('a report and a plot show names with HTML as text, draw every chart, and fetch nothing', async () => {
  const genome = bacterium(1, { [CONTIG]: ['a GATC 1', 'm GCGC 1'], plain: ['a GATC 1', 'm GCGC 1'] })
  const far = genome.records
    .filter(r => r.contig === CONTIG)
    .map(r => ({ ...r, start: r.start + 123e6, tags: [...r.tags, `XG:Z:${GROUP}`] }))
  const cwd = folder({
    'ref.fa': genome.fasta,
    'reads.bam': genome.bam,
    'far.bam': bamOf({ contigs: [{ name: CONTIG, length: 2e8 }], records: far }).bam,
    'a.csv': `"${SAMPLE.replaceAll('"', '""')}",ref.fa\n`,
    'b.csv': `"${SAMPLE.replaceAll('"', '""')}",reads.bam\n`,
  })
  const made = modstream(cwd, 'methylome --list --fasta a.csv --bam b.csv --out-dir out --min-sites 25')
  const plotted = modstream(cwd, [
    'plot',
    '--region',
    `${CONTIG}:123002000-123005000`,
    '--group-by',
    'XG',
    '--title',
    SAMPLE,
    'far.bam',
  ])
  expect([made.status, plotted.status], made.stderr + plotted.stderr).toEqual([0, 0])
  const files = { 'r.html': read(cwd, /See (\S+)/.exec(made.stderr)[1]), 'p.svg': plotted.stdout }
  const script = `Promise.all(['/r.html', '/p.svg'].map(${inspect})).catch(String).then(all => fetch('/result', { method: 'POST', body: JSON.stringify(all) }))`
  const asked = []
  const [report, plot] = JSON.parse(await inChromium(script, files, asked))

  expect(asked.sort()).toEqual(['/index.html', '/p.svg', '/r.html', '/result', '/script.js'])
  for (const page of [report, plot]) {
    expect(page).toMatchObject({ title: SAMPLE, foreign: 0, overflows: false })
    expect(page.charts.filter(({ isDrawn, ticksCollide }) => !isDrawn || ticksCollide)).toEqual([])
  }
  const sections = ['Motifs', 'Reads', 'The run', 'Barcodes', 'Modification calls', 'Methylation and coverage']
  expect(report.texts).toEqual(expect.arrayContaining([SAMPLE, CONTIG, 'GATC', 'GCGC', ...sections]))
  expect([report.charts.length, report.charts.filter(({ labels }) => labels === 0)]).toEqual([17, []])
  expect(plot.texts).toEqual(expect.arrayContaining([`Position on ${CONTIG} (bp)`, `Modified calls (%), XG ${GROUP}`]))
})
