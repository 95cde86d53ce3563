// Tabix indexes, bigWig and Parquet, as the field's own readers see them.

import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { formatBigWig, formatTable, indexBed, pipe, readBedMethyl, siteTable } from '../../src/node.ts'
import { bamOf, bgzip } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { peer, sh } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, rowsOf, toArray } from '../fixtures/run.ts'
import { fastaOf, record, samOf } from '../fixtures/sam.ts'
import { bytesOf, textOf } from '../fixtures/samples.ts'

const genome = randomGenome(2, { reads: 60, length: 60_000, models: [MODELS[1]] })
const { bam, bai } = bamOf(genome)
const cwd = folder({ 'x.bam': bam, 'x.bam.bai': bai(), 'ref.fa': fastaOf(genome.contigs) })
const PILEUP = 'modstream pileup -q --threshold 0.6 x.bam'
const IN_PIECES = `MODSTREAM_SPAN_BYTES=20000 ${PILEUP} -t 2`
const bytesIn = name => readFileSync(join(cwd, name))
const save = async (name, chunks) => writeFileSync(join(cwd, name), Buffer.concat(await toArray(chunks)))

describe('tabix', () => {
  const queries = (contigs, firstPosition, length) => {
    const random = seeded(1)
    const regions = Array.from({ length: 60 }, () => {
      const start = firstPosition + random.between(1, length)
      return `'{${random.pick(contigs)}}:${start}-${start + random.pick([0, 10, 3000, 40_000])}'`
    })
    return regions.join(' ')
  }

  function expectSameAsTabix(name, tabixOptions, regions) {
    const ask = file => sh(cwd, `tabix -l ${file}; tabix ${file} ${regions}`)
    sh(cwd, `cp ${name} theirs.${name}; tabix ${tabixOptions} theirs.${name}`)
    const expected = ask(`theirs.${name}`)
    expect(expected.split('\n').length).toBeGreaterThan(100)
    expect(firstDifference(ask(name), expected)).toBeUndefined()
  }

  test('--write-index gives the index that modstream index gives, and tabix finds the same rows as through its own', () => {
    sh(cwd, `${IN_PIECES} --header --write-index -o p.bed.gz; modstream index -q -o later.tbi p.bed.gz`)
    expect(bytesIn('p.bed.gz.tbi')).toEqual(bytesIn('later.tbi'))
    expectSameAsTabix('p.bed.gz', '-0 -s1 -b2 -e3 -S1', queries(['chr1', 'chrM'], 0, 60_000))
  })

  test('a contig that is too long for a TBI gives a CSI', () => {
    const records = [record({ start: 2 ** 30, seq: 'ACGT', mm: 'C+m,0;', ml: [250] })]
    const here = folder({ 'x.sam': samOf({ contigs: [{ name: 'chr1', length: 2 ** 31 - 1 }], records }) })
    const query = `tabix x.bed.gz chr1:${2 ** 30}- | cut -f2`
    const printed = sh(
      here,
      `modstream pileup -q --threshold 0.6 --write-index -o x.bed.gz x.sam; ls x.bed.gz.*; ${query}`,
    )
    expect(printed).toBe(`x.bed.gz.csi\n${2 ** 30 + 1}\n`)
  })

  test.each([
    ['tbi', 0, ''],
    ['csi', 2 ** 29 - 1e6, '-C'],
  ])('a %s of intervals of any length', async (format, firstPosition, flag) => {
    const random = seeded(2)
    let text = '# a comment\n'
    for (const contig of ['b', 'a']) {
      for (let start = firstPosition; start < firstPosition + 3e6; start += random.below(2000)) {
        text += `${contig}\t${start}\t${start + random.pick([0, 1, 1, 500, 20_000, 300_000])}\r\n`
      }
    }
    const file = bgzip(text, 3000)
    const index = await indexBed(file)
    expect(index.format).toBe(format)
    await save(`${format}.bed.gz`, [file])
    await save(`${format}.bed.gz.${format}`, [index.bytes])
    expectSameAsTabix(`${format}.bed.gz`, `${flag} -p bed`, queries(['a', 'b'], firstPosition, 3e6))
  })

  test.each(['-p bed', '-C -p bed', '-s1 -b2 -e3'])('the index of tabix %s is read', async options => {
    const rows = Array.from({ length: 4000 }, (_, i) => ({
      start: (1 + (i >> 1)) * 2 ** 14 - 1 + (i & 1),
      valid: 9,
      modified: i % 9,
    }))
    const here = folder({ 'x.bed.gz': bgzip(textOf(rows), 300) })
    sh(here, `tabix ${options} x.bed.gz`)
    const regions = [500, 501, 1702, 3999].map(i => ({ contig: 'chr1', start: rows[i].start, end: rows[i].start + 1 }))
    const notices = []
    const sites = await toArray(
      readBedMethyl(join(here, 'x.bed.gz'), { regions, onNotice: notice => notices.push(notice) }),
    )
    expect([sites.map(site => site.start), notices]).toEqual([regions.map(region => region.start), []])
  })
})

describe('pyBigWig', () => {
  const READ = `import json, sys, pyBigWig
track = pyBigWig.open(sys.argv[1])
kinds = ('mean', 'min', 'max', 'coverage', 'std')
def stats(contig, exact): return [track.stats(contig, type=kind, exact=exact)[0] for kind in kinds if contig == 'chr1']
contigs = {name: dict(values=track.intervals(name) or [], exact=stats(name, True), zoomed=stats(name, False)) for name in sys.argv[2:]}
print(json.dumps(dict(header=track.header(), lengths=track.chroms(), contigs=contigs)))`
  const readTrack = (name, contigs) =>
    JSON.parse(
      execFileSync('/usr/bin/python3', ['-c', READ, name, ...contigs], { cwd, encoding: 'utf8', maxBuffer: 2 ** 28 }),
    )

  test("a pileup's track has the rows of its bedMethyl, and is the file that tobigwig makes", () => {
    sh(cwd, `${PILEUP} -o p.bed; ${IN_PIECES} --mod-codes m --strand + -o p.bw`)
    sh(cwd, 'modstream bedmethyl tobigwig -q -g x.bam -m m --strand + p.bed own.bw')
    sh(
      cwd,
      'samtools faidx ref.fa; awk \'$6 == "+"\' p.bed | modstream modkit bm tobigwig -g ref.fa.fai -m m -z 5 -u - modkit.bw',
    )
    expect([bytesIn('own.bw').equals(bytesIn('p.bw')), bytesIn('modkit.bw').equals(bytesIn('p.bw'))]).toEqual([
      true,
      true,
    ])

    const rows = `${bytesIn('p.bed')}`.split('\n').map(line => line.split('\t'))
    const expected = rows
      .filter(row => row[0] === 'chr1' && row[3] === 'm' && row[5] === '+')
      .map(row => [Number(row[1]), Number(row[2]), Math.fround(100 * Math.fround(row[11] / row[9]))])
    const { header, lengths, contigs } = readTrack('p.bw', ['chr1', 'empty'])
    expect(lengths).toEqual(Object.fromEntries(genome.contigs.map(({ name, length }) => [name, length])))
    expect([header.nLevels > 2, expected.length > 1000, contigs.empty.values]).toEqual([true, true, []])
    expect(`${contigs.chr1.values}`).toBe(`${expected}`)
    expect(contigs.chr1.zoomed).toEqual(contigs.chr1.exact.map(value => expect.closeTo(value, 3)))
  })

  test('trees of several levels, and a track without values', async () => {
    const contigs = Array.from({ length: 700 }, (_, i) => ({ name: `t${(i * 37) % 700}`, length: 1000 }))
    const rows = contigs.map(({ name }, i) => ({ contig: name, start: i, valid: 4, modified: i % 5 }))
    await save('many.bw', pipe(readBedMethyl(bytesOf(rows)), formatBigWig({ contigs })))
    const track = readTrack(
      'many.bw',
      rows.map(row => row.contig),
    )
    expect(rows.map(row => track.contigs[row.contig].values)).toEqual(
      rows.map(row => [[row.start, row.start + 1, 25 * row.modified]]),
    )
    await save('none.bw', pipe([], formatBigWig({ contigs })))
    expect(readTrack('none.bw', ['t1']).contigs.t1.values).toEqual([])
  })
})

describe('polars', () => {
  const polars = peer('nodejs-polars')
  const parquet = name => polars.readParquet(join(cwd, name))

  test.each([
    IN_PIECES,
    'modstream extract full -q --max-reads 2 x.bam',
    'modstream read-calls -q --read-id none x.bam',
  ])('the Parquet of "%s" has the types and values of its Arrow file', command => {
    sh(cwd, `${command} -o t.parquet; ${command.replace(IN_PIECES, PILEUP)} -o t.ipc`)
    const [ours, expected] = [parquet('t.parquet'), polars.readIPC(join(cwd, 't.ipc'))]
    expect(ours.schema).toEqual(expected.schema)
    expect(firstDifference(`${ours.writeCSV()}`, `${expected.writeCSV()}`)).toBeUndefined()
  })

  test('sites fill several row groups, with positions up to the largest', async () => {
    const rows = Array.from({ length: 66_000 }, (_, i) => ({
      contig: `${i >> 10}`,
      start: (i * 104_729 * 7919) % (2 ** 31 - 1),
      valid: 4,
      modified: i % 5,
    }))
    await save('sites.parquet', pipe(readBedMethyl(bytesOf(rows)), siteTable(), formatTable({ format: 'parquet' })))
    const { chrom, start, percent_modified } = parquet('sites.parquet')
      .select('chrom', 'start', 'percent_modified')
      .toObject()
    const lines = chrom.map((contig, i) => `${contig} ${start[i]} ${percent_modified[i]}`)
    const expected = rows.map(row => `${row.contig} ${row.start} ${25 * row.modified}`)
    expect(firstDifference(lines.join('\n'), expected.join('\n'))).toBeUndefined()
  })

  test.each([
    ['stats --window 500 --threshold 0.6 x.bam', { chrom: 'String', end: 'Int64', percent_m: 'Float64' }],
    ['summary --threshold 0.6 x.bam', { code: 'String', all_count: 'Int64', all_frac: 'Float64' }],
    ['sequencing-summary x.bam', { passes_filtering: 'Bool', alignment_score: 'Int64', duration: 'Float64' }],
  ])('the Parquet of "%s" holds what its text holds', (command, types) => {
    const text = sh(cwd, `modstream ${command} -q -o text.parquet; modstream ${command} -q`)
    const frame = parquet('text.parquet')
    const { schema } = frame
    for (const [name, type] of Object.entries(types)) expect(schema[name].variant, name).toBe(type)
    const typed = (cell, name) => {
      const type = schema[name].variant
      if (type === 'String') return cell
      return type === 'Bool' ? cell === 'TRUE' : cell === 'NA' ? null : Number(cell)
    }
    const expected = rowsOf(text.replace(/^# .*\n/gm, '')).map(row =>
      Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, typed(cell, name)])),
    )
    expect(frame.toRecords()).toEqual(expected)
  })
})
