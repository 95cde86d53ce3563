import { expect, test } from 'vitest'
import { bamAt } from '../fixtures/dorado/install.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream } from '../fixtures/run.ts'
import { fastaOf, reverseComplement, samOf, unmapped } from '../fixtures/sam.ts'

test("with minimap2, a spliced read keeps its ts:i, and XS:A is its gene's strand", () => {
  const random = seeded(8)
  const exons = { plus: [random.bases(400), random.bases(400)], minus: [random.bases(400), random.bases(400)] }
  const gene = ([first, second]) => `${first}GTAAGT${random.bases(600)}TTTCAG${second}`
  const bases = [gene(exons.plus), reverseComplement(gene(exons.minus))].join(random.bases(1000))
  const records = Object.entries(exons).flatMap(([strand, parts]) => [
    unmapped({ name: `${strand}-sense`, seq: parts.join(''), tags: ['ts:i:10'] }),
    unmapped({ name: `${strand}-antisense`, seq: reverseComplement(parts.join('')), tags: ['ts:i:10'] }),
  ])
  const cwd = folder({
    'ref.fa': fastaOf([{ name: 'chr1', length: bases.length, bases }]),
    'in.sam': samOf({ contigs: [], records }),
  })
  const { stderr } = modstream(cwd, 'align --aligner minimap2 --preset splice -o out.bam ref.fa in.sam')
  const found = bamAt(cwd, 'out.bam').records.map(r => [r.name, r.tags.filter(tag => /^(ts|XS)/.test(tag)).join(' ')])
  expect(Object.fromEntries(found)).toEqual({
    'plus-sense': 'ts:i:10 XS:A:+',
    'plus-antisense': 'ts:i:10 XS:A:+',
    'minus-sense': 'ts:i:10 XS:A:-',
    'minus-antisense': 'ts:i:10 XS:A:-',
  })
  expect(stderr).toContain('XS:A')
})
