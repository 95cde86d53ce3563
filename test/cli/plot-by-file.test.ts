import { DOMParser } from 'linkedom'
import { expect, test } from 'vitest'
import { folder, modstream } from '../fixtures/run.ts'
import { CHR1, record, samOf } from '../fixtures/sam.ts'

const readOf = (name, ml, tags = []) => record({ name, seq: 'ACGT', mm: 'C+m?,0;', ml: [ml], tags })
const LONG_NAME = 'x'.repeat(70)
const cwd = folder({
  'tumour/x.sam': samOf({ records: [readOf('a', 250, ['HP:i:1']), readOf('b', 250, ['HP:i:2']), readOf('c', 160)] }),
  // Its longer header would put this file first in a merge.
  'normal/x.sam': samOf({ contigs: [...CHR1, { name: 'chr2', length: 9 }], records: [readOf('d', 5), readOf('e', 5)] }),
  [`${LONG_NAME}1.sam`]: samOf({ records: [readOf('g', 5)] }),
  [`${LONG_NAME}2.sam`]: samOf({ records: [readOf('h', 5)] }),
  'far/y.sam': samOf({ records: [{ ...readOf('f', 5), start: 500 }] }),
})

/** The labels of the panels of reads, and the level that each pileup shows. */
function plot(args) {
  const { status, stdout, stderr } = modstream(cwd, `plot --region chr1:0-10 ${args}`)
  expect(status, stderr).toBe(0)
  const charts = [...new DOMParser().parseFromString(stdout, 'image/svg+xml').querySelectorAll('svg[aria-label]')]
  const levelOf = chart =>
    [...chart.querySelectorAll('circle')].map(dot => Math.round((117 - dot.getAttribute('cy')) / 0.89))
  return {
    levels: charts.slice(0, charts.length / 2).map(levelOf),
    labels: charts.slice(charts.length / 2).map(chart => chart.getAttribute('aria-label')),
    stderr,
  }
}

test('each file has its own panel, in the order given, under one estimated threshold', () => {
  const { labels, levels, stderr } = plot('--by-file --automatic-threshold tumour/x.sam normal/x.sam far/y.sam')
  expect(labels).toEqual(['tumour/x.sam: 3 reads', 'normal/x.sam: 2 reads', 'far/y.sam: 0 reads'])
  expect(levels).toEqual([[100], [0], []])
  expect(stderr).toContain('far/y.sam: no read is left to draw in chr1:0-10')
  expect(stderr).toContain('Read 5 records, counted 5, and drew 5 reads')
  expect(stderr).toContain('quantile of 5 calls in 5 reads')
})

test('--group-by splits each file further', () => {
  const { labels, stderr } = plot('--by-file --group-by HP tumour/x.sam normal/x.sam')
  const tumourGroups = ['HP 1', 'HP 2', 'no HP'].map(group => `tumour/x.sam, ${group}: 1 read`)
  expect(labels).toEqual([...tumourGroups, 'normal/x.sam: 2 reads'])
  expect(stderr).toContain('normal/x.sam: No read here has the tag HP')
})

test('long names keep the end that tells them apart', () => {
  const { labels } = plot(`--by-file ${LONG_NAME}1.sam ${LONG_NAME}2.sam`)
  expect(labels).toEqual([1, 2].map(sample => expect.stringMatching(`^x+…x+${sample}.sam: 1 read$`)))
})

test('without --by-file, the files are merged', () => {
  expect(plot('--group-by none tumour/x.sam normal/x.sam')).toMatchObject({ labels: ['5 reads'], levels: [[50]] })
})
