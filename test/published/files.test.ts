// Against other projects' published test files, which cannot be shipped. MODSTREAM_DATA names their folder.
import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readPod5Ids } from '../../src/dorado/pod5.ts'
import { readPod5, readSampleSheet } from '../../src/dorado.ts'
import { modifications } from '../../src/node.ts'
import { textOf } from '../fixtures/bacterium.ts'
import { parsePod5 } from '../fixtures/dorado/pod5.ts'
import { bedMethyl, firstDifference, modstream, readsOf, rowsOf } from '../fixtures/run.ts'
import { reverseComplement } from '../fixtures/sam.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const DATA = process.env.MODSTREAM_DATA
const listing = (folder, ending) => readdirSync(join(DATA, folder)).filter(name => name.endsWith(ending))
const samtools = (...args) =>
  execFileSync('samtools', args, { encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' })
    .split('\n')
    .slice(0, -1)
    .map(line => line.split('\t'))

const COMPLEMENTS = { A: 'T', C: 'G', G: 'C', T: 'A', Y: 'R', N: 'N' }

/** The specification's layout: a line for each base as sequenced, with the calls of both strands. */
function expansionOf(read) {
  const lines = [...(read.reverse ? reverseComplement(read.sequence) : read.sequence)].map(base => [
    base,
    COMPLEMENTS[base],
  ])
  for (const { strand, code, positions, ml } of modifications(read)) {
    for (const [i, position] of positions.entries()) {
      const line = lines[read.reverse ? read.length - 1 - position : position]
      line[strand === '+' ? 0 : 1] +=
        `${/\d/.test(code) ? `(${code})` : code}${Math.floor((100 * (ml[i] + 0.5)) / 256)}`
    }
  }
  return lines.map(line => `${line.join('\t')}\n`).join('')
}

test.each(['chebi', 'double', 'explicit', 'multi', 'orient'])("the specification's MM-%s case", async name => {
  const path = join(DATA, `hts-specs/SAMtags/MM-${name}`)
  expect((await readsOf(`${path}.sam`)).map(expansionOf).join('\n')).toBe(readFileSync(`${path}.txt`, 'utf8'))
})

test.each(listing('hts-specs/sam/passed', '.sam'))('the valid SAM file %s reads as samtools reads it', async name => {
  const path = join(DATA, 'hts-specs/sam/passed', name)
  const ours = (await readsOf(path)).map(read => [
    read.name,
    `${read.start + 1}`,
    read.cigar || '*',
    read.sequence.replaceAll('T', 'N') || '*',
  ])
  // This samtools stores U as N, where we store it as T.
  expect(ours).toEqual(
    samtools('view', path).map(fields => [fields[0], fields[3], fields[5], fields[9].replaceAll('T', 'N')]),
  )
})

test.each([
  ['modkit/ecoli_reg.sorted.bam', 6],
  ['modkit/duplex_modcalls_sort.bam', 6],
  ['modkit/supplementary_and_secondary_read.bam', 3],
  ['minimod/dna_4mC_5mC_mm_chr22.bam', 25],
  ['minimod/dna_5mCG_5hmCG_mm_with_secondary_chr22_MN.bam', 40],
  ['minimod/rna_algn_to_genome.bam', 43],
])('real reads of %s give the naive pileup', async (name, count) => {
  const lines = samtools('sort', '-O', 'sam', join(DATA, name))
    .filter(([first]) => !first.startsWith('@'))
    .slice(0, count)
  const records = lines.map(([name, flag, contig, start, mapq, cigar, , , , seq, qual, ...tags]) => ({
    name,
    flag: Number(flag),
    contig,
    start: start - 1,
    mapq,
    cigar,
    seq,
    qual,
    tags,
  }))
  const contigs = [...new Set(records.map(r => r.contig))].map(name => ({ name, length: 2e9 }))
  const expected = naivePileup({ contigs, records }, { allowNonPrimary: true })
  expect(expected).not.toBe('')
  expect(firstDifference(await bedMethyl({ contigs, records }, { allowNonPrimary: true }), expected)).toBeUndefined()
})

test.each(listing('dorado', '.pod5'))("%s reads as Apache's Arrow library reads it", async name => {
  const path = join(DATA, 'dorado', name)
  const { ids, batches, runs } = parsePod5(readFileSync(path))
  const ours = await readPod5(path)
  expect(ours).toMatchObject({
    reads: ids.length,
    firstRead: ids[0],
    batches,
    version: expect.stringMatching(/^0\.\d+\.\d+$/),
  })
  expect(ours.runs.map(Object.values).map(values => values.sort())).toEqual(
    runs.map(Object.values).map(values => values.sort()),
  )
  expect(Buffer.from(await readPod5Ids(path)).toString('hex')).toBe(ids.join('').replaceAll('-', ''))
})

test.each([
  ['single_barcode', true, true],
  ['sample_sheet', true, true],
  ['no_barcode', true, false],
  ['valid_but_weird', true, false],
  ['invalid', false, false],
])("dorado's sheet %s: valid for the basecaller %s, for demux %s", async (name, ...verdicts) => {
  const sheets = await Promise.all(
    ['basecaller', 'demux'].map(use => readSampleSheet(join(DATA, `dorado/${name}.csv`), { use })),
  )
  expect(sheets.map(({ problems }) => problems.every(({ level }) => level !== 'error'))).toEqual(verdicts)
})

test.each(['kit14_hac', 'hac_5mCG_5hmCG'])("the summary of %s has dorado's very bytes", name => {
  const { stdout } = modstream(join(DATA, 'dorado'), `sequencing-summary ${name}.bam`)
  expect(firstDifference(stdout, readFileSync(join(DATA, `dorado/${name}.summary.tsv`), 'utf8'))).toBeUndefined()
})

test('real E. coli reads have the motifs of Dam and Dcm', () => {
  const run = (args, input) => modstream(join(DATA, 'modkit'), args, { input }).stdout
  const table = run(
    'motif search --min-sites 100 ecoli_reg.ref.fa.gz -',
    run('pileup --threshold 0.75 ecoli_reg.sorted.bam'),
  )
  // The third is the basecaller's echo of Dcm.
  expect(
    rowsOf(table)
      .map(textOf)
      .filter(motif => motif !== 'a CCAGG 2'),
  ).toEqual(['a GATC 1', 'm CCWGG 1'])
})
