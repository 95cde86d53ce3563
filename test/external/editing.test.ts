import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { modifications } from '../../src/node.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { sh } from '../fixtures/programs.ts'
import { folder, modstream, readsOf } from '../fixtures/run.ts'
import { samOf } from '../fixtures/sam.ts'

/** The calls that `samtools mpileup -M` prints, as "contig position code ML". It writes those of a base as [+h3+m250]. */
function samtoolsCalls(cwd, bam) {
  const lines = sh(cwd, `samtools mpileup -M -B -Q 0 --no-output-ends --no-output-ins --no-output-ins-mods ${bam}`)
  return lines.split('\n').flatMap(line => {
    const [contig, position, , , bases = ''] = line.split('\t')
    const calls = (bases.match(/\[.*?\]/g) ?? []).join('').matchAll(/[-+](?:([A-Za-z])|\((\d+)\))(\d+)/g)
    return Array.from(calls, ([, letter, chebi, ml]) => `${contig} ${position - 1} ${letter ?? chebi} ${ml}`)
  })
}

function listedCalls(read) {
  return modifications(read).flatMap(({ code, referencePositions, ml }) =>
    [...referencePositions].flatMap((position, i) =>
      position < 0 ? [] : `${read.contig} ${position} ${code} ${ml[i]}`,
    ),
  )
}

// samtools 1.16 invents a call for an empty group with a ChEBI code, on a forward read's first such base. With this
// seed, those bases are all soft-clipped.
const genome = randomGenome(2, { models: MODELS, reads: 80, readLength: 400, messy: false })
const cwd = folder({ 'in.sam': samOf(genome) })

test.each([
  'update-tags',
  'update-tags --mode explicit',
  'adjust-mods --ignore h',
  'adjust-mods --convert h m --convert 21839 m',
  'adjust-mods --edge-filter 30,5 --cpg --filter-probs',
  'call-mods --threshold 0.7',
])('samtools reads the output of %s, and sees the same calls', async line => {
  const { status, stderr } = modstream(cwd, `${line} -o out.bam in.sam`)
  expect(status, stderr).toBe(0)
  const fields = file => sh(cwd, `samtools view -x MM -x ML ${file}`)
  sh(cwd, 'samtools quickcheck out.bam && samtools index out.bam')
  expect(fields('out.bam')).toBe(fields('in.sam'))
  const ours = (await readsOf(readFileSync(join(cwd, 'out.bam')))).flatMap(listedCalls)
  expect(ours.length).toBeGreaterThan(100)
  expect(samtoolsCalls(cwd, 'out.bam').sort()).toEqual(ours.sort())
})
