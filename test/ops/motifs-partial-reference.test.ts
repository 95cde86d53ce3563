import { expect, test } from 'vitest'
import { motifOf, plantedPileup } from '../fixtures/bacterium.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { fastaOf } from '../fixtures/sam.ts'

const random = seeded(5)
const contigs = ['spike', 'chr', 'phage', 'plasmid'].map(name => ({ name, bases: random.bases(2000) }))
const pileup = plantedPileup(random, contigs, [motifOf('a GATC 1')])
const lines = pileup.trimEnd().split('\n')
const linesOnBin = lines.filter(line => /^(chr|plasmid)\t/.test(line))

function evaluate(reference, rows) {
  const cwd = folder({ 'ref.fa': fastaOf(reference), 'p.bed': `${rows.join('\n')}\n` })
  return modstream(cwd, 'motif evaluate --known-motif GATC 1 a ref.fa p.bed')
}

test('rows on contigs that the reference lacks are left out, and counted in a warning', () => {
  const bin = [contigs[1], contigs[3]]
  const { status, stdout, stderr } = evaluate(bin, lines)
  expect(status, stderr).toBe(0)
  expect(stdout).toContain('GATC')
  expect(stdout).toBe(evaluate(bin, linesOnBin).stdout)
  const leftOut = (lines.length - linesOnBin.length).toLocaleString('en-US')
  expect(stderr).toContain(`it lacks "spike" and 1 other contig of the pileup, which leaves out ${leftOut} rows.`)
})

test('a reference with none of the contigs is refused', () => {
  const { status, stderr } = evaluate([{ ...contigs[0], name: 'other' }], lines)
  expect([status, stderr]).toEqual([1, expect.stringContaining('there is no sequence "spike"')])
})
