import { DOMParser } from 'linkedom'
import { describe, expect, test } from 'vitest'
import { bacterium } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { CHR1, record, samOf, unmapped } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

function drawn(args, files) {
  const { status, stdout, stderr } = modstream(folder(files), args)
  expect(status, stderr).toBe(0)
  const page = new DOMParser().parseFromString(stdout, args.startsWith('plot') ? 'image/svg+xml' : 'text/html')
  const all = (selector, within = page) => [...within.querySelectorAll(selector)]
  return { stdout, stderr, all, texts: (...where) => all(...where).map(({ textContent }) => textContent) }
}

const sum = values => values.reduce((a, b) => a + b, 0)
const tagOf = (r, name) => r.tags.find(tag => tag.startsWith(name)).slice(5)
const genome = bacterium(1, { chr: ['a GATC 1'], plasmid: ['a GATC 1'] })
const FILES = { 'ref.fa': genome.fasta, 'reads.bam': genome.bam, 'calls.bam': genome.unaligned }

describe('report', () => {
  test('has the figures that a naive program finds', () => {
    const { all, texts } = drawn('report --min-sites 25 ref.fa reads.bam', FILES)
    const { records, contigs } = genome
    const lengths = records.map(({ seq }) => seq.length).sort((a, b) => b - a)
    const median = values => values.sort((a, b) => a - b)[(values.length - 1) >> 1]
    const rows = naivePileup(genome, { threshold: 0.75 })
      .split('\n')
      .map(line => line.split('\t'))
    const level = (code, contig) => {
      const own = rows.filter(row => row[3] === code && (contig ?? row[0]) === row[0])
      return `${((100 * sum(own.map(row => Number(row[11])))) / sum(own.map(row => Number(row[9])))).toFixed(2)}%`
    }
    const short = value => Number(value.toPrecision(3))
    expect(
      Object.fromEntries(
        all('.tile').map(({ firstChild, lastChild }) => [firstChild.textContent, lastChild.textContent]),
      ),
    ).toEqual({
      Reads: `${records.length}`,
      Yield: `${short(sum(lengths) / 1000)} kb`,
      'Read N50': `${short(lengths.find((_, i) => 2 * sum(lengths.slice(0, i + 1)) >= sum(lengths)) / 1000)} kb`,
      'Median quality': `Q${median(records.map(r => Number(tagOf(r, 'qs'))))}`,
      Aligned: '100.0%',
      'Median identity': `${(100 * median(records.map(r => 1 - tagOf(r, 'NM') / r.seq.length))).toFixed(1)}%`,
      'Mean depth': `${short(sum(lengths) / sum(contigs.map(({ length }) => length)))}×`,
      '6mA, of calls': level('a'),
      '5mC, of calls': level('m'),
    })
    const table = id => all(`#${id} tbody tr`).map(row => texts('td', row))
    expect(table('methylation-and-coverage').map(row => [row[0], ...row.slice(4)])).toEqual(
      contigs.map(({ name }) => [name, level('a', name), level('m', name)]),
    )
    expect(table('barcodes').map(row => Number(row[1]))).toEqual(
      ['1', '2', '3'].map(n => records.filter(r => tagOf(r, 'BC').endsWith(n)).length),
    )
    expect(table('motifs').map(row => [row[0], row[1], row[6]])).toEqual([['GATC', '6mA', 'The same: a palindrome']])
    const tall = all('[data-base]').filter(letter => Number(letter.getAttribute('transform').split(' ')[3]) > 5)
    expect(tall.map(letter => letter.getAttribute('data-base')).join('')).toBe('GATC')
    expect(texts('#modification-calls text').filter(text => text === 'threshold 0.75').length).toBe(2)
  })

  test.each([
    ['unaligned reads', genome.unaligned, ['Reads', 'The run', 'Barcodes', 'Modification calls']],
    ['aligned reads without tags', samOf({ records: [record({})] }), ['Reads', 'Coverage']],
    ['a bare read', samOf({ contigs: [], records: [unmapped({})] }), ['Reads']],
    ['no reads', bamOf({ records: [] }).bam, []],
  ])('leaves out what %s cannot tell', (_, input, sections) => {
    const { stdout, texts } = drawn('report x.bam', { 'x.bam': input })
    expect([texts('h2'), /NaN|undefined|Infinity/.test(stdout)]).toEqual([sections, false])
  })

  test('stays under 2 MB for many contigs, barcodes and modifications', () => {
    const random = seeded(3)
    const contigs = Array.from({ length: 400 }, (_, i) => ({ name: `c${i}`, length: 1000 }))
    const records = contigs.map(({ name }, i) =>
      record({
        name,
        contig: name,
        seq: 'C'.repeat(i % 8 ? 20 : 1000),
        mm: `C+bcdefghmn?${',0'.repeat(i % 8 ? 20 : 1000)};`,
        ml: Array.from({ length: i % 8 ? 20 : 1000 }, () => Array(9).fill(0).with(random.below(9), 255)).flat(),
        tags: [`BC:Z:barcode${i}`],
      }),
    )
    const { stdout } = drawn('report x.sam', { 'x.sam': samOf({ contigs, records }) })
    expect(stdout.length).toBeLessThan(2e6)
    for (const said of ['Of 400 contigs', '100 largest of 400', '8 most called of 9']) expect(stdout).toContain(said)
  })
})

describe('plot', () => {
  const seq = 'ACGT'.repeat(25)
  const reads = [
    record({ name: 'a', seq, mm: 'C+m?,0,1,0;', ml: [250, 5, 128], tags: ['HP:i:1'] }),
    record({ name: 'b', seq, flag: 16, mm: 'C+m?,0;', ml: [250], tags: ['HP:i:2'] }),
    record({ name: 'c', seq, start: 4, mm: 'C+m?,4;', ml: [5] }),
  ]
  const files = { 'x.sam': samOf({ records: reads }) }

  test('puts each passing call at its position, in its group', () => {
    const { all, texts } = drawn('plot --region chr1:0-100 --width 686 x.sam', files)
    // 600 pixels are left for 100 bases.
    const marks = (chart, colour) =>
      all('path.calls', chart)
        .filter(path => path.getAttribute('stroke') === colour)
        .flatMap(path => Array.from(path.getAttribute('d').matchAll(/M([\d.]+)/g), ([, x]) => (x - 56) / 6))
    expect(
      all('svg[aria-label$=" read"]').map(chart => [
        chart.getAttribute('aria-label'),
        marks(chart, '#0072b2'),
        marks(chart, '#c3c9cf'),
      ]),
    ).toEqual([
      ['HP 1: 1 read', [1], [9]],
      ['HP 2: 1 read', [98], []],
      ['no HP: 1 read', [], [21]],
    ])
    const points = all('circle').map(dot => [
      Math.floor((dot.getAttribute('cx') - 56) / 6),
      dot.getAttribute('cy') < 50 ? 100 : 0,
    ])
    expect(points).toEqual([
      [1, 100],
      [9, 0],
      [98, 100],
      [21, 0],
    ])
    expect(texts('text')).toContain('Position on chr1 (bp)')
  })

  test('draws a sample of many reads, the same each time, in under 4 MB', () => {
    const random = seeded(4)
    const records = Array.from({ length: 1500 }, (_, i) =>
      record({
        name: `r${i}`,
        seq: 'C'.repeat(1000),
        mm: `C+m?${',0'.repeat(1000)};`,
        ml: Array.from({ length: 1000 }, () => random.pick([0, 255])),
      }),
    )
    const many = { 'x.bam': bamOf({ contigs: CHR1, records }).bam }
    const [first, second] = [0, 1].map(
      () => drawn('plot --region chr1 --max-reads 1000 --width 4000 x.bam', many).stdout,
    )
    expect([first.length < 4e6, first === second, first.includes('1,000 of 1,500 reads')]).toEqual([true, true, true])
  })

  test.each([
    ['x.sam', '--region must be given'],
    ['--region chr1:500-600 x.sam', 'no read is left to draw'],
    ['--region chr2 x.sam', 'chr2'],
    ['--region chr1 -o x.png x.sam', 'It writes SVG'],
  ])('%s is refused', (args, said) => {
    const { status, stdout, stderr } = modstream(folder(files), `plot ${args}`)
    expect([status > 0, stdout, stderr]).toEqual([true, '', expect.stringContaining(said)])
  })
})
