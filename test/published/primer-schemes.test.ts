// Two published schemes, with simulated reads that carry their primers. MODSTREAM_DATA names their folder.
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'
import { changed, fastqOf, sequenceIn } from '../fixtures/amplicons.ts'
import { read } from '../fixtures/methylome.ts'
import { folder, modstream, rowsOf } from '../fixtures/run.ts'
import { reverseComplement } from '../fixtures/sam.ts'

/** By amplicon: the first primer of each side. */
function primersIn(bed) {
  const amplicons = new Map()
  for (const line of bed.split('\n').filter(each => /^[^#]/.test(each))) {
    const [, start, end, name, , , sequence] = line.trim().split('\t')
    const [, amplicon, side] = /(.*)_(LEFT|RIGHT)/.exec(name)
    amplicons.set(amplicon, {
      [side]: { start: Number(start), end: Number(end), sequence },
      ...amplicons.get(amplicon),
    })
  }
  return [...amplicons.values()]
}

test.each([
  ['artic-v4.1', 99],
  ['hbv', 8],
])('%s loads, and gives the planted consensus', (scheme, count) => {
  const [bed, fasta] = ['primer.bed', 'reference.fasta'].map(name =>
    resolve(process.env.MODSTREAM_DATA, 'primer-schemes', scheme, name),
  )
  const bases = sequenceIn(readFileSync(fasta, 'utf8'))
  const inserts = primersIn(readFileSync(bed, 'utf8')).map(({ LEFT, RIGHT }) => {
    // One primer of V4.1 is shorter than its coordinates.
    const start = LEFT.start + Math.min(LEFT.sequence.length, LEFT.end - LEFT.start)
    return { LEFT, RIGHT, start, end: RIGHT.start + (RIGHT.start < start ? bases.length : 0) }
  })
  const places = inserts.map(({ start, end }) => ((start + end) >> 1) % bases.length)
  const sample = changed(
    bases,
    places.map(at => ({ at, ref: bases[at], alt: bases[at] === 'A' ? 'C' : 'A' })),
  )
  const expected = Array(bases.length).fill('N')
  const reads = inserts.flatMap(({ LEFT, RIGHT, start, end }, i) => {
    for (let at = start; at < end; at++) expected[at % bases.length] = sample[at % bases.length]
    const molecule = LEFT.sequence + (sample + sample).slice(start, end) + reverseComplement(RIGHT.sequence)
    return Array.from({ length: 10 }, (_, n) => fastqOf(`r${i}.${n}`, n % 2 ? reverseComplement(molecule) : molecule))
  })
  const cwd = folder({ 'a.fq': reads.join('') })
  const { status, stderr } = modstream(cwd, [
    'amplicon',
    '--ref',
    fasta,
    '--primer-bed',
    bed,
    '--reads',
    'a.fq',
    '-o',
    'out',
  ])
  expect(status, stderr).toBe(0)
  expect(rowsOf(read(cwd, 'out/a/amplicons.tsv')).map(row => row.aligned_reads)).toEqual(Array(count).fill('10'))
  expect(sequenceIn(read(cwd, 'out/a/consensus.fa')) === expected.join('')).toBe(true)
})
