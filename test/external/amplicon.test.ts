import { appendFileSync, chmodSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { fastqOf, majorKeysIn, moleculeOf, sequenced, sequenceIn, tiledRun, variantsIn } from '../fixtures/amplicons.ts'
import { bamOf } from '../fixtures/bam.ts'
import { installDorado, sequencingRun } from '../fixtures/dorado/install.ts'
import { callsOf, GENOME } from '../fixtures/dorado/truth.ts'
import { read } from '../fixtures/methylome.ts'
import { sh } from '../fixtures/programs.ts'
import { eventually, folder, modstream, rowsOf, start } from '../fixtures/run.ts'
import { fastaOf, reverseComplement, unmapped } from '../fixtures/sam.ts'

const PLAIN = 'amplicon --ref ref.fa --out-dir out'
const USUAL = `${PLAIN} --primer-bed primers.bed --reads reads`
function run(cwd, args = USUAL, env = {}) {
  const { status, stderr } = modstream(cwd, args, { env })
  expect(status, stderr).toBe(0)
  return stderr
}
const samplesAt = cwd => Object.fromEntries(rowsOf(read(cwd, 'out/samples.tsv')).map(row => [row.sample, row]))

describe.each([1, 8])('a tiled genome (seed %i)', seed => {
  const { target, reads, keys, consensus } = tiledRun(seed)
  const cwd = folder({ ...target, ...reads })

  test('every planted change is found, under primers too, and nothing else', () => {
    run(cwd)
    for (const sample of ['long', 'short']) {
      expect(majorKeysIn(read(cwd, 'out', sample, 'variants.vcf'))).toEqual(keys)
      expect(sequenceIn(read(cwd, 'out', sample, 'consensus.fa'))).toBe(consensus)
    }
    expect(read(cwd, 'out/consensus.fa')).toBe(read(cwd, 'out/long/consensus.fa') + read(cwd, 'out/short/consensus.fa'))
  })

  test.each(['long', 'short'])('bcftools finds the VCF of %s normal, and builds the consensus from it', sample => {
    const vcf = `out/${sample}/variants.vcf`
    const rows = command => sh(cwd, `${command} ${vcf} | bcftools query -f '%POS %REF %ALT %DP %AF\\n'`)
    expect(rows('bcftools norm -c e -f ref.fa')).toBe(rows('cat'))
    const built = sequenceIn(
      sh(
        cwd,
        `bcftools view -Oz -o x.vcf.gz ${vcf} && bcftools index -f x.vcf.gz && bcftools consensus -s ${sample} -f ref.fa x.vcf.gz`,
      ),
    )
    expect(built.replace(/./g, (base, at) => (consensus[at] === 'N' ? 'N' : base))).toBe(consensus)
  })

  test.each(['long', 'short'])('iVar agrees on the BAM of %s', sample => {
    // samtools gives one of two overlapping bases the quality 0.
    const pileup = `samtools mpileup -aa -A -B -Q 1 -d 0 -f ref.fa out/${sample}/aligned.bam`
    sh(
      cwd,
      `${pileup} | ivar consensus -q 1 -t 0.5 -m 10 -p ivar && ${pileup} | ivar variants -q 1 -t 0.2 -m 10 -r ref.fa -p ivar`,
    )
    const theirs = rowsOf(read(cwd, 'ivar.tsv')).map(({ POS, REF, ALT, ...row }) => ({
      ...row,
      key: `${POS} ${ALT[0] === '-' ? `${REF}${ALT.slice(1)} ${REF}` : `${REF} ${ALT.replace('+', REF)}`}`,
    }))
    const ours = variantsIn(read(cwd, 'out', sample, 'variants.vcf'))
    const isSubstitution = ({ key }) => / . .$/.test(key)
    const lines = sh(cwd, pileup).split('\n')
    const deletionsAt = key =>
      lines[Number.parseInt(key, 10) - 1].split('\t')[4].replace(/\^./g, '').split('*').length - 1
    expect(
      ours
        .filter(row => isSubstitution(row) && row.AF >= 0.3)
        .map(({ key, DP, AF }) => [key, DP - deletionsAt(key), Math.round(AF * DP)]),
    ).toEqual(
      theirs
        .filter(row => isSubstitution(row) && row.ALT_DP / (Number(row.TOTAL_DP) + deletionsAt(row.key)) >= 0.3)
        .map(({ key, TOTAL_DP, ALT_DP }) => [key, Number(TOTAL_DP), Number(ALT_DP)]),
    )
    // It holds reads that end beside an indel against it, and misread copies too, so its frequency can only be lower.
    const doubted = keys.filter(key => !theirs.some(row => row.key === key && row.ALT_FREQ > 0.5))
    expect(theirs.filter(({ key, ALT_FREQ }) => ALT_FREQ > 0.5 && !keys.includes(key))).toEqual([])
    expect(doubted.filter(key => isSubstitution({ key }) || !theirs.some(row => row.key === key))).toEqual([])
    if (doubted.length === 0) expect(sequenceIn(read(cwd, 'ivar.fa'))).toBe(consensus)
  })
})

const { target, contig, tiles, changes, random, keys } = tiledRun(3)
const reads = (depthOf, own = tiles) => sequenced(random, contig.bases, own, changes, 'nanopore', depthOf)[0]

test('no sample vanishes, and each step is counted', () => {
  const whole = moleculeOf(contig.bases, tiles[0], [])
  const steps = [
    [30, whole],
    [3, whole, '#'],
    [4, whole.slice(30)],
  ].flatMap(([count, ...rest], i) => Array.from({ length: count }, (_, n) => fastqOf(`r${i}.${n}`, ...rest)))
  const cwd = folder({
    ...target,
    'reads/fastq_pass/barcode01/x_1.fastq.gz': gzipSync(steps.slice(0, 20).join('')),
    'reads/fastq_pass/barcode01/x_2.fastq.gz': gzipSync(steps.slice(20).join('')),
    'reads/fastq_fail/barcode01/x_0.fastq': steps.join(''),
    'reads/fastq_pass/unclassified/x_0.fastq': steps.join(''),
    'reads/<i>.fastq': '',
    'reads/foreign.fq': fastqOf('x', random.bases(400)).repeat(12),
    'reads/cut.fastq.gz': gzipSync(steps.join('')).subarray(0, -20),
  })
  const flags =
    '--refseq ref.fa --primer_bed primers.bed --prepped_data reads --results out --downsample_to 12 --min_len 50 --max_len 12345678910 --cleanup true'
  const { status, stderr } = modstream(cwd, `amplicon ${flags}`)
  expect([status, stderr]).toEqual([1, expect.stringMatching(/fastq_fail.*unclassified.*1 of 4 samples failed/s)])
  expect(samplesAt(cwd)).toMatchObject({
    barcode01: {
      status: 'ok',
      reads: '37',
      passed_filters: '34',
      complete_amplicons: '30',
      kept: '12',
      aligned: '12',
      amplicon_dropouts: `${tiles.length - 1}`,
    },
    '<i>': { status: 'no consensus', reason: expect.stringContaining('it has 0 reads') },
    foreign: { status: 'no consensus', reason: expect.stringContaining('0 of 12 reads had both primers') },
    cut: { status: 'failed', reason: expect.stringContaining('cut.fastq.gz') },
  })
  expect(rowsOf(read(cwd, 'out/barcode01/amplicons.tsv'))[0]).toMatchObject({
    amplicon: 'tile_1',
    complete_reads: '30',
    aligned_reads: '12',
    mean_depth: '12',
    percent_covered: '100.00',
  })
  expect(JSON.parse(read(cwd, 'out/amplicon_mqc.json'))).toMatchObject({
    plot_type: 'table',
    data: { barcode01: { reads: 37 }, cut: { status: 'failed' } },
  })
  for (const said of ['>&#60;i&#62;<', '>cut<', 'Amplicon dropout', 'had both primers'])
    expect(read(cwd, 'out/report.html')).toContain(said)
  expect(read(cwd, 'out/consensus.fa').match(/>.*/g)).toEqual(['>barcode01'])
  expect(modstream(cwd, `amplicon ${flags}`).stderr.match(/\(unchanged\)/g).length).toBe(3)
})

test('pairs are found under their many names, and a folder of several is not mixed', () => {
  const [r1, r2] = sequenced(random, contig.bases, tiles.slice(0, 1), [], 'illumina', () => 12)
  const [mates, long] = [[r1, r2].map(text => text.match(/(.*\n){4}/g)), reads(() => 3)]
  const pair = (first, second) => ({ [`reads/${first}`]: r1, [`reads/${second}`]: r2 })
  const cwd = folder({
    ...target,
    ...pair('project/A_S1_L001_R1_001.fastq', 'project/A_S1_L001_R2_001.fastq'),
    ...pair('project/B_S2_L001_R1_001.fastq', 'project/B_S2_L001_R2_001.fastq'),
    ...pair('project/A_S1_L001_I1_001.fastq', 'project/A_S1_L001_I2_001.fastq'),
    ...pair('cut_R1_trimmed.fq', 'cut_R2_trimmed.fq'),
    ...pair('galore_1_val_1.fq', 'galore_2_val_2.fq'),
    'reads/woven.fq': mates[0].map((record, i) => record + mates[1][i]).join(''),
    'reads/rep_R1.fq': long,
    'reads/rep_R2.fq': long.replaceAll('@tile', '@other'),
    'reads/FAX1_pass_ab_0.fq': long,
    'reads/FAX1_pass_ab_1.fq': long,
    'reads/barcode09/x.fq.zst': '',
  })
  expect(run(cwd)).toMatch(/x.fq.zst.*counted twice/s)
  const count = 3 * tiles.length
  expect(Object.values(samplesAt(cwd)).map(row => `${row.sample} ${row.platform} ${row.reads}`)).toEqual([
    'A_S1_L001 illumina 12',
    'B_S2_L001 illumina 12',
    'barcode09 nanopore 0',
    'cut illumina 12',
    `FAX1_pass_ab nanopore ${2 * count}`,
    'galore illumina 12',
    `rep_R1 nanopore ${count}`,
    `rep_R2 nanopore ${count}`,
    'woven illumina 12',
  ])
})

test('calls survive trimming on both strands, and each segment has its consensus', () => {
  const other = { name: 'second', bases: random.bases(500) }
  const [tile] = tiles
  const at = contig.bases.indexOf('CG', tile.left[1] + 20)
  const records = [0, 1].flatMap(minus =>
    Array.from({ length: 10 }, (_, i) => {
      const plus = moleculeOf(contig.bases, tile, [])
      const [seq, own] = minus ? [reverseComplement(plus), tile.right[1] - at - 2] : [plus, at - tile.left[0]]
      const skipped = seq.slice(0, own).split('C').length - 1
      return unmapped({ name: `r${minus}.${i}`, seq, mm: `C+m?,0,${skipped - 1};`, ml: [255, i < 7 ? 250 : 3] })
    }),
  )
  const more = Array.from({ length: 10 }, (_, i) => unmapped({ name: `s${i}`, seq: other.bases.slice(10, 420) }))
  const cwd = folder({
    'ref.fa': fastaOf([contig, other]),
    'primers.bed': `${target['primers.bed']}second\t10\t32\ts_LEFT\t1\t+\nsecond\t400\t420\ts_RIGHT\t1\t-\n`,
    'reads/a.bam': bamOf({ contigs: [], records: [...records, ...more] }).bam,
  })
  run(cwd)
  expect(sh(cwd, 'cut -f 2,6,10,12 out/a/pileup.bed')).toBe(`${at}\t+\t10\t7\n${at + 1}\t-\t10\t7\n`)
  expect(read(cwd, 'out/consensus.fa').split('>a|second\n')[1].replaceAll('\n', '')).toBe(
    `${'N'.repeat(32)}${other.bases.slice(32, 400)}${'N'.repeat(100)}`,
  )
})

test('without primers whole reads are used, and nextclade gives the clades', () => {
  const cwd = folder({
    ...target,
    'reads/a.fastq': reads(() => 12, tiles.slice(0, 1)),
    'bin/nextclade': `#!/bin/sh\n[ "$1 $2 $3 $4" = "run --dataset-name flu --output-all" ] && mkdir "$5" && (printf 'index\\tseqName\\tclade\\n'; sed -n 's/^>\\(.*\\)/0\\t\\1\\t3C.2a/p' "$6") > "$5/nextclade.tsv"\n`,
  })
  const args = `${PLAIN} --reads reads --nextclade-dataset flu`
  expect([modstream(cwd, args).stderr, existsSync(join(cwd, 'out'))]).toEqual([
    expect.stringContaining('nextclade is not on PATH'),
    false,
  ])
  chmodSync(join(cwd, 'bin/nextclade'), 0o755)
  run(cwd, `${args} --nextclade bin/nextclade`)
  expect(samplesAt(cwd).a).toMatchObject({ clade: '3C.2a', aligned: '12', complete_amplicons: '' })
  expect(readdirSync(join(cwd, 'out/a'))).toEqual(['aligned.bam', 'aligned.bam.bai', 'consensus.fa', 'variants.vcf'])
})

test('a watch refreshes the results as reads arrive, and waits out a half-written file', async () => {
  const [first, second] = [reads(() => 30, tiles.slice(0, 3)), reads(() => 30, tiles.slice(3))]
  const cwd = folder({ ...target, 'reads/barcode01/0.fastq': first })
  const { ended } = start(cwd, `${USUAL} --watch --poll-interval 0.2`)
  await eventually(() => expect(samplesAt(cwd).barcode01.reads).toBe('90'))
  expect(read(cwd, 'out/report.html')).toContain('still arriving')
  mkdirSync(join(cwd, 'reads/barcode02'))
  writeFileSync(join(cwd, 'reads/barcode02/0.fastq'), first)
  writeFileSync(join(cwd, 'reads/barcode01/1.fastq'), second.slice(0, 500))
  await eventually(() => expect(samplesAt(cwd).barcode02.reads).toBe('90'))
  appendFileSync(join(cwd, 'reads/barcode01/1.fastq'), second.slice(500))
  writeFileSync(join(cwd, 'reads/DONE.fastq'), '')
  const { status, stderr } = await ended
  expect(status, stderr).toBe(0)
  expect([Object.keys(samplesAt(cwd)), majorKeysIn(read(cwd, 'out/barcode01/variants.vcf'))]).toEqual([
    ['barcode01', 'barcode02'],
    keys,
  ])
  expect(read(cwd, 'out/report.html')).not.toContain('still arriving')
})

test('pod5 files are basecalled first, and give results while more arrive', async () => {
  const [{ ids, files }, { env }] = [sequencingRun(2, 60), installDorado()]
  const cwd = folder({ 'ref.fa': fastaOf([GENOME]), 'pod5/f0.pod5': files['pod5/f0.pod5'] })
  const counts = () => Object.values(samplesAt(cwd)).map(row => `${row.sample} ${row.reads}`)
  const wanted = own =>
    ['barcode01', 'barcode02', 'barcode03'].map(
      name => `${name} ${own.flatMap(callsOf).filter(({ barcode }) => barcode === name).length}`,
    )
  const { ended } = start(
    cwd,
    `${PLAIN} --pod5_dir pod5 --kit SQK-RBK114-24 --model hac --pod5_batch_size 1 --watch --poll-interval 0.2`,
    env,
  )
  await eventually(() => expect(counts()).toEqual(wanted(ids[0])))
  writeFileSync(join(cwd, 'pod5/f1.pod5'), files['pod5/f1.pod5'])
  writeFileSync(join(cwd, 'final_summary_x.txt'), '')
  const { status, stderr } = await ended
  expect(status, stderr).toBe(0)
  expect([counts(), existsSync(join(cwd, 'out/basecalls/barcode01.bam'))]).toEqual([wanted(ids.flat()), true])
})

test.each([
  [{ 'reads/a.fq': '', 'reads/A.bam': '' }, 'would both be the sample'],
  [{ 'reads/fastq_pass/barcode01/a.fq': '', 'reads/bam_pass/barcode01/a.bam': '' }, 'would both be the sample'],
  [{ 'reads/a.fq': '', 'ref.fa': '>a,b\nACGT\n' }, 'a VCF cannot hold the contig name'],
  [{ 'reads/notes.txt': '' }, 'no BAM or FASTQ file'],
  [{ 'reads/a.fq': '', 'primers.bed': 'virus\t1\t20\ta_LEFT\n' }, 'has no _RIGHT primer'],
])('is refused before any work: %#', (files, said) => {
  const cwd = folder({ ...target, ...files })
  expect([modstream(cwd, USUAL).stderr, existsSync(join(cwd, 'out'))]).toEqual([expect.stringContaining(said), false])
})
