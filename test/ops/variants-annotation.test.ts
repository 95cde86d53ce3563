import { describe, expect, test } from 'vitest'
import { readGenbank } from '../../src/io/genbank.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { openSource } from '../../src/io/source/open.ts'
import { effectsOf } from '../../src/ops/variants/effects.ts'
import { checkVcfContigs } from '../../src/ops/variants/vcf.ts'
import { bytes, reverseComplement } from '../fixtures/sam.ts'

// With the sixth base read twice: ATG AAC CGG TTT TAA, which is M N R F *.
const GENE = 'ATGAACGGTTTTAA'

const genbankOf = (location, bases = GENE) => `LOCUS       x  ${bases.length} bp  DNA
FEATURES             Location/Qualifiers
     CDS             ${location}
                     /gene="g"
ORIGIN
        1 ${bases}
//
`
const read = async text => readGenbank(await openSource(bytes(text), nodeRuntime, {}), nodeRuntime)

async function effectsAt(location, position, alt, bases = GENE) {
  const [{ coding }] = await read(genbankOf(location, bases))
  const variant = { position: position - 1, ref: bases[position - 1], alt, inConsensus: true }
  return effectsOf([variant], coding, bases)[0].map(({ change, kind }) => `${change} ${kind}`)
}

describe('a base that a join reads twice', () => {
  test.each([
    ['T', ['R3W missense_variant']],
    ['A', ['N2K missense_variant']],
    ['G', ['N2K missense_variant', 'R3G missense_variant']],
  ])('is judged in both its codons when it becomes %s', async (alt, wanted) => {
    expect(await effectsAt('join(1..6,6..14)', 6, alt)).toEqual(wanted)
    const minus = reverseComplement(GENE)
    expect(await effectsAt('complement(join(1..9,9..14))', 9, reverseComplement(alt), minus)).toEqual(wanted)
  })
})

describe('GenBank files', () => {
  test.each(['order(1..6,9..14)', 'join(1..6,J00194.1:100..202)', '(1.3)..12'])(
    'a CDS at %s is named, and not translated',
    async location => expect(await effectsAt(location, 5, 'T')).toEqual(['. coding_sequence_variant']),
  )

  test.each(['join(1..6, 6..14)', 'join(join(1..3,4..6),6..>14)'])('%s is read', async location =>
    expect(await effectsAt(location, 6, 'T')).toEqual(['R3W missense_variant']),
  )

  test.each([
    ['a heading', text => `GBVRL1.SEQ   Genetic Sequence Data Bank\n${text}`],
    ['no closing line', text => text.replace('//\n', '')],
    ['spaces in its name', text => text.replace(' x ', ' Exported File 2 ')],
  ])('a file with %s is read', async (_, edit) => {
    const [{ coding, length, sequence }] = await read(edit(genbankOf('1..12')))
    expect([coding[0].exons, length, sequence]).toEqual([[{ start: 0, end: 12, reverse: false }], 14, GENE])
  })

  test('a location that means nothing is refused', async () => {
    await expect(read(genbankOf('1-12'))).rejects.toThrow('the location "1-12"')
  })
})

describe('names of contigs in a VCF', () => {
  test.each(['v,1', 'a<b', 'a>b', '"a', '[a]'])('%s is refused by name', name => {
    expect(() => checkVcfContigs([{ name: 'fine' }, { name }], 'ref.fa')).toThrow(
      `ref.fa: a VCF cannot hold the contig name "${name}"`,
    )
  })

  test.each(['A/Puerto_Rico/8/1934(H1N1)', 'gi|9626243|ref|NC_001416.1|', 'HLA-A*01:01', 'a=b;c'])(
    '%s is kept',
    name => {
      expect(() => checkVcfContigs([{ name }])).not.toThrow()
    },
  )
})
