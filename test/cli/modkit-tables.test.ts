import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { readModkitLine } from '../../src/cli/modkit/command.ts'
import { SUBCOMMANDS, splitSubcommand } from '../../src/cli/modkit/subcommands.ts'
import { Terminal } from '../../src/cli/terminal.ts'
import { motifOf, plantedPileup } from '../fixtures/bacterium.ts'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { fastaOf, record } from '../fixtures/sam.ts'

const contigs = [{ name: 'chr1', length: 8, bases: 'ACGTCACG' }]
// The calls are at 1 (CpG), 4 and 6 (CpG). The least confident are the two at 4.
const records = [
  record({ name: 'one', seq: 'ACGTCACG', mm: 'C+m?,0,0,0;', ml: [255, 140, 0] }),
  record({ name: 'two', seq: 'ACGTCACG', mm: 'C+m?,0,0,0;', ml: [255, 100, 230] }),
]
const site = (contig, start, label, valid, modified) =>
  `${[contig, start, start + 1, label, valid, '+', start, start + 1, '255,0,0', valid, '0.00', modified, valid - modified, 0, 0, 0, 0, 0].join('\t')}\n`

const random = seeded(3)
const strain = ['chr', 'plasmid'].map(name => ({ name, length: 12_000, bases: random.bases(12_000, 'ACGT') }))
const strainPileup =
  plantedPileup(random, [strain[0]], ['a GATC 1', 'm GCGC 1'].map(motifOf), { codes: ['a', 'm'] }) +
  plantedPileup(random, [strain[1]], [], { codes: ['a'] })
const genome = randomGenome(5, { reads: 40, length: 1500, readLength: 300 })
const many = bamOf(genome, 2000)

const cwd = folder({
  'reads.bam': bamOf({ contigs, records }).bam,
  'ref.fa': fastaOf(contigs),
  'sites.bed': site('chr1', 1, 'm,CG,0', 10, 5) + site('chr1', 4, 'm,CA,0', 30, 5) + site('chr1', 90, 'h', 4, 1),
  'regions.bed': 'chr1\t0\t8\tfirst\nchr1\t20\t30\tempty\nchr9\t0\t8\tabsent\n',
  'strain.fa': fastaOf(strain),
  'strain.bed': strainPileup,
  'many.bam': many.bam,
  'many.bam.bai': many.bai(),
  'many.fa': fastaOf(genome.contigs),
})
const textOf = name => readFileSync(join(cwd, name), 'utf8')
const tableOf = text =>
  text
    .trimEnd()
    .split('\n')
    .map(line => line.split('\t'))

/** Runs a line in this process. A word that starts with @ names a file in the folder. */
async function run(line) {
  const { name, rest } = splitSubcommand(line.split(' ').map(word => word.replace(/^@/, `${cwd}/`)))
  const command = await SUBCOMMANDS[name].load()
  const { values, operands } = readModkitLine(name, command, rest)
  const terminal = new Terminal(true)
  terminal.say = () => {}
  await command.run(values, operands, terminal)
}

function stdoutOf(line, options) {
  const { status, stdout, stderr } = modstream(cwd, `modkit ${line}`, options)
  expect(status, stderr).toBe(0)
  return stdout
}

test('extract limits its rows with --num-reads, and takes the flags of its output', async () => {
  await run(
    'extract full @reads.bam @full --num-reads 1 --no-headers --bgzf --kmer-size 3 --ref @ref.fa -q 9 -k --force',
  )
  const rows = tableOf(gunzipSync(readFileSync(join(cwd, 'full'))).toString())
  expect(rows.map(row => [row[0], row[2], row[15]])).toEqual([
    ['one', '1', 'ACG'],
    ['one', '4', 'TCA'],
    ['one', '6', 'ACG'],
  ])
})

test('extract calls estimates its threshold at the motifs, and names them', async () => {
  // Of the four calls at CpGs, the lower quartile lies above the one of 230. Of all six, it lies below.
  await run('extract calls @reads.bam @calls.tsv --motif CG 0 --reference @ref.fa -p 0.25 -n 2 --pass')
  const [header, ...rows] = tableOf(textOf('calls.tsv'))
  expect(header.at(-1)).toBe('motifs')
  expect(rows.map(row => `${row[0]} ${row[2]} ${row.at(-1)}`)).toEqual(['one 1 CG,0', 'one 6 CG,0', 'two 1 CG,0'])
})

test('summary pads its tables, and counts the reads of a region whole', () => {
  expect(stdoutOf('modbam summary reads.bam --filter-threshold C:0.75 --region chr1:0-2').split('\n')).toEqual([
    '# bases                     C ',
    '# total_reads_used          2 ',
    '# count_reads_C             2 ',
    '# pass_threshold_C          0.75 ',
    '# region                    chr1:0-2 ',
    '# modification_codes_for_C  m ',
    ' base  code  pass_count  pass_frac  all_count  all_frac ',
    ' C     -     1           0.25       2          0.33333334 ',
    ' C     m     3           0.75       4          0.6666667 ',
    '',
  ])
})

test('summary --tsv counts the first reads of stdin', () => {
  const input = readFileSync(join(cwd, 'reads.bam'))
  expect(tableOf(stdoutOf('summary stdin --tsv -n 1 --filter-threshold 0.75', { input }))).toEqual([
    ['mod_bases', 'C'],
    ['count_reads_C', '1'],
    ['C_pass_calls_unmodified', '1'],
    ['C_pass_frac_unmodified', '0.5'],
    ['C_fail_calls_unmodified', '0'],
    ['C_pass_calls_modified_m', '1'],
    ['C_pass_frac_modified_m', '0.5'],
    ['C_fail_calls_modified_m', '1'],
    ['C_total_mod_calls', '2'],
    ['C_total_fail_mod_calls', '1'],
    ['total_reads_used', '1'],
  ])
})

test('sample-probs writes its four files, and takes percentiles in the form of either version', async () => {
  await run('sample-probs @reads.bam -o @probs/new --prefix s --hist -p 0,100 --no-sampling --dna-color C red')
  const names = ['s_counts.html', 's_probabilities.tsv', 's_proportion.html', 's_thresholds.tsv']
  expect(readdirSync(join(cwd, 'probs/new')).sort()).toEqual(names)
  const thresholds = ' base  percentile  threshold \n C     0           0.5488281 \n C     100         0.9980469 \n'
  expect(textOf('probs/new/s_thresholds.tsv')).toBe(thresholds)
  expect(tableOf(textOf('probs/new/s_probabilities.tsv')).map(row => row.join(' '))).toEqual([
    'code primary_base range_start range_end count frac percentile_rank',
    '- C 0.60546875 0.609375 1 0.5 25',
    '- C 0.99609375 1 1 0.5 75',
    'm C 0.546875 0.55078125 1 0.25 12.5',
    'm C 0.8984375 0.90234375 1 0.25 37.5',
    'm C 0.99609375 1 2 0.5 75',
  ])
  expect(textOf('probs/new/s_counts.html').match(/<svg/g)).toHaveLength(2)
  for (const flag of ['-p', '-q']) {
    await run(`sample-probs @reads.bam --out-dir @probs ${flag} 0,1.0 -f 1.0 -s 4`)
    expect(textOf('probs/thresholds.tsv')).toBe(thresholds)
  }
})

test.each(['sample-probs many.bam --no-sampling --cpg -r many.fa', 'extract calls many.bam - --num-reads 9'])(
  'workers change nothing in %s',
  line => {
    const alone = stdoutOf(`${line} -t 1`)
    expect(alone.split('\n').length).toBeGreaterThan(3)
    expect(stdoutOf(`${line} -t 2`, { env: { MODSTREAM_SPAN_BYTES: '1500' } })).toBe(alone)
  },
)

test('stats has columns by code, 0 for no calls, and no rows on absent contigs', async () => {
  await run('stats @sites.bed --regions @regions.bed -o @stats.tsv')
  expect(tableOf(textOf('stats.tsv')).map(row => row.join(' '))).toEqual([
    'chrom start end name strand count_m count_valid_m percent_m',
    'chr1 0 8 first . 10 40 25',
    'chr1 20 30 empty . 0 0 0',
  ])
  await run('stats @sites.bed --regions @regions.bed --out-table @stats.tsv -c h,m -m 20 --no-header --force')
  expect(tableOf(textOf('stats.tsv'))[0].join(' ')).toBe('chr1 0 8 first . 0 0 0 5 30 16.666668')
})

const STRAIN = '-i @strain.bed -r @strain.fa'

test('motif search compares what it finds with the known motifs', async () => {
  const known = '--known-motif GATC 1 a --known-motif GGATCC 2 a --eval-motifs-table @missed.tsv'
  await run(`find-motifs ${STRAIN} -o @found.tsv --contig chr --mod-code a --min-sites 40 --context-size 6 6 ${known}`)
  const withoutCounts = name => tableOf(textOf(name)).map(row => [...row.slice(0, 3), ...row.slice(7)].join(' '))
  expect(withoutCounts('found.tsv')).toEqual([
    'mod_code motif offset status closest_known_motif',
    'a GATC 1 Equal G[a]TC',
  ])
  expect(withoutCounts('missed.tsv')).toEqual([
    'mod_code motif offset status closest_found_motif',
    'a GGATCC 2 Superset G[a]TC',
  ])
})

test('motif evaluate gives the log odds that the rows of the pileup add up to', async () => {
  await run(`motif evaluate ${STRAIN} --known-motif GA 1 a --contig chr --out @odds.tsv --context-size 3 4`)
  const counts = { highIn: 0, lowIn: 0, highOut: 0, lowOut: 0 }
  for (const [contig, start, , code, valid, strand, , , , , , modified] of tableOf(strainPileup)) {
    const level = modified / valid
    if (contig !== 'chr' || code !== 'a' || valid < 5 || (level > 0.2 && level < 0.6)) continue
    const { bases } = strain[0]
    if (bases[start] !== (strand === '+' ? 'A' : 'T')) continue
    const isInside = strand === '+' ? bases[start - 1] === 'G' : bases[Number(start) + 1] === 'C'
    counts[`${level > 0.2 ? 'high' : 'low'}${isInside ? 'In' : 'Out'}`]++
  }
  const [header, row] = tableOf(textOf('odds.tsv'))
  expect(header.at(-1)).toBe('log_odds')
  expect(row.slice(4, 6).map(Number)).toEqual([counts.highIn, counts.lowIn])
  expect(Number(row[7])).toBeCloseTo(Math.log2(counts.highIn / counts.lowIn / (counts.highOut / counts.lowOut)), 4)
})

test('motif bed lists both strands', () => {
  expect(tableOf(stdoutOf('motif bed ref.fa CG 0 -k')).map(row => row[1] + row[5])).toEqual(['1+', '2-', '6+', '7-'])
})

test.each([
  ['extract full @reads.bam @bad --cpg', 'Give it with --reference'],
  ['extract full @reads.bam @bad --kmer-size 51', 'from 1 to 50'],
  ['extract full @reads.bam @reads.bam', 'would overwrite an input'],
  ['summary @reads.bam -n 5 -f 0.5', 'only one of'],
  ['sample-probs @reads.bam --hist', '--hist needs --out-dir'],
  ['sample-probs @reads.bam -p 10 -q 0.1', 'cannot be used together'],
  ['sample-probs @reads.bam -o @bad --region chr7', 'chr7'],
  ['stats @sites.bed -o @bad', '--regions must be given'],
  [`motif search ${STRAIN} -o @bad --context-size 4 6`, '--context-size 6 6'],
  [`motif search ${STRAIN} -o @bad --contig chr2`, 'chr2'],
  [`motif search ${STRAIN} -o @bad --mod-code h`, 'no site of 5hmC'],
  [`motif search ${STRAIN} --eval-motifs-table @bad`, 'no motif was given'],
])('%s is refused, and leaves nothing', async (line, message) => {
  await expect(run(line)).rejects.toThrow(message)
  expect(existsSync(join(cwd, 'bad'))).toBe(false)
})
