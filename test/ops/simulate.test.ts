import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { modifications, openFasta, pileup, pipe, readStats, simulate } from '../../src/node.ts'
import { ROOT, toArray, toText } from '../fixtures/run.ts'
import { cigarOps, reverseComplement } from '../fixtures/sam.ts'

async function simulated(group, contigs = { number: 3, len_range: [200, 200] }) {
  const simulation = simulate({ seed: 7, contigs, reads: [{ number: 300, len_range: [0.5, 0.5], ...group }] })
  const fasta = await toText(simulation.fasta())
  const reads = await toArray(simulation.reads())
  const templateOf = read => fasta.split('\n')[2 * read.contigId + 1].slice(read.start, read.end)
  return { simulation, fasta, reads, mapped: reads.filter(read => read.mapped), templateOf }
}
const asSequenced = read => (read.reverse ? reverseComplement(read.sequence) : read.sequence)

describe("nanalogue's schema", () => {
  test('plain reads are sorted copies of their contig, of every type, within their ranges', async () => {
    const { simulation, reads, mapped, templateOf } = await simulated({
      mapq_range: { low: 10, high: 12 },
      base_qual_range: [30, 31],
    })
    expect(mapped.every(read => read.cigar === '100M' && read.sequence === templateOf(read))).toBe(true)
    expect(reads).toEqual([
      ...mapped.toSorted((a, b) => a.contigId - b.contigId || a.start - b.start || a.reverse - b.reverse),
      ...reads.filter(read => !read.mapped),
    ])
    expect(new Set(reads.map(read => read.flag))).toEqual(new Set([0, 16, 256, 272, 2048, 2064, 4]))
    expect([new Set(reads.map(read => read.mapq)), new Set(reads.flatMap(read => [...read.qualities]))]).toEqual([
      new Set([10, 11, 12, 255]),
      new Set([30, 31]),
    ])
    expect(
      reads.every(
        read =>
          /^0\.[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(read.name) &&
          read.tag('RG') === '0',
      ),
    ).toBe(true)
    expect(simulation.header.text).toMatch(/^(@SQ\tSN:contig_0000\d\tLN:200\n){3}@RG\tID:0\t.*\n@CO\t.*\n$/)
  })

  test('each read has exactly one primary or unmapped record', async () => {
    const { reads } = await simulated({})
    const primaries = reads.filter(read => read.flag < 256).map(read => read.name)
    expect(primaries.toSorted()).toEqual([...new Set(reads.map(read => read.name))].sort())
  })

  test('mismatches are exact in number, and a repeat is tiled', async () => {
    const { fasta, mapped, templateOf } = await simulated(
      { mismatch: 0.125 },
      { len_range: [200, 200], repeated_seq: 'acg' },
    )
    expect(fasta).toBe(`>contig_00000\n${'ACG'.repeat(67).slice(0, 200)}\n`)
    expect(
      new Set(mapped.map(read => [...read.sequence].filter((base, i) => base !== templateOf(read)[i]).length)),
    ).toEqual(new Set([13]))
  })

  test('a deletion, an insertion and barcodes stand where they should', async () => {
    const { reads, mapped, templateOf } = await simulated({
      delete: [0.1, 0.25],
      insert_middle: 'TTTT',
      barcode: 'AACG',
    })
    expect(new Set(mapped.map(read => read.cigar))).toEqual(new Set(['4S10M15D25M4I50M4S']))
    expect(
      mapped.every(read => read.sequence.slice(4, -4) === templateOf(read).replace(/^(.{10}).{15}(.{25})/, '$1$2TTTT')),
    ).toBe(true)
    expect(reads.every(read => /^AACG.*CGTT$/.test(asSequenced(read)))).toBe(true)
  })

  test('calls cover every occurrence, in blocks that cycle apart from their probabilities', async () => {
    const mods = [
      {
        base: 'T',
        is_strand_plus: false,
        mod_code: '7200',
        win: [2, 1],
        mod_range: [
          [0, 0],
          [1, 1],
          [0.2, 0.2],
        ],
      },
      { base: 'N', win: [] },
    ]
    for (const read of (await simulated({ mods })).reads) {
      const [{ base, strand, code, ml }, ...others] = modifications(read)
      const expected = [...asSequenced(read).replace(/[^T]/g, '')].map(
        (_, i) => [0, 0, 255, 51, 51, 0, 255, 255, 51][i % 9],
      )
      expect([base + strand + code, others, [...(read.reverse ? ml.reverse() : ml)]]).toEqual(['T-7200', [], expected])
    }
  })

  test('a seed repeats everything, and no seed does not', async () => {
    const textOf = async seed => {
      const simulation = simulate({
        seed,
        contigs: { len_range: [50, 9000] },
        reads: [{ number: 9, len_range: [0.1, 1], mods: [{}] }],
      })
      return (
        (await toText(simulation.fasta())) +
        (await toArray(simulation.reads())).map(read => [read.name, read.sequence, read.tag('ML')])
      )
    }
    expect(new Set(await Promise.all([5, 5, 6, 2 ** 32 + 5, undefined, undefined].map(textOf))).size).toBe(5)
  })
})

test('errors come at the rates that were asked for', async () => {
  const errors = { substitution: 0.02, insertion: 0.005, deletion: 0.01 }
  const { mapped, templateOf } = await simulated({ errors }, { len_range: [4000, 4000] })
  const counts = { substitution: 0, insertion: 0, deletion: 0 }
  for (const read of mapped) {
    let [query, template] = [read.sequence, templateOf(read)]
    for (const [length, op] of cigarOps(read.cigar)) {
      if (op === 'M')
        counts.substitution += [...query.slice(0, length)].filter((base, i) => base !== template[i]).length
      else counts[op === 'I' ? 'insertion' : 'deletion']++
      ;[query, template] = [query.slice(op === 'D' ? 0 : length), template.slice(op === 'I' ? 0 : length)]
    }
  }
  for (const [kind, rate] of Object.entries(errors))
    expect(Math.abs(counts[kind] / (2000 * mapped.length) / rate - 1), kind).toBeLessThan(0.08)
})

test.each([
  ['bacterial', 'a', /(?<=G)A(?=TC)/g, 0.96],
  ['bacterial', 'm', /(?<=C)C(?=[AT]GG)/g, 0.96],
  ['cpg', 'm', /C(?=G)/g, 0.95 * 0.75],
])(
  'the pileup of examples/%s.json finds %s on its motif, on both strands, and nowhere else',
  async (name, code, motif, fraction) => {
    const simulation = simulate(JSON.parse(readFileSync(join(ROOT, 'examples', `${name}.json`), 'utf8')))
    const reference = await openFasta(simulation.fasta())
    const bases = await reference.sequence('contig_00000')
    const planted = new Set([
      ...Array.from(bases.matchAll(motif), hit => `+${hit.index}`),
      ...Array.from(reverseComplement(bases).matchAll(motif), hit => `-${bases.length - 1 - hit.index}`),
    ])
    const sites = (await toArray(pipe(simulation.reads(), pileup({ threshold: 0.7, reference })))).filter(
      site => site.code === code,
    )
    function shareOf(onMotif) {
      const chosen = sites.filter(site => planted.has(site.strand + site.start) === onMotif)
      return chosen.reduce((sum, site) => sum + site.modified, 0) / chosen.reduce((sum, site) => sum + site.valid, 0)
    }
    expect([Math.abs(shareOf(true) - fraction) < 0.05, shareOf(false)]).toEqual([true, 0])
  },
)

test('reads on a genome of human size need none of it in memory', async () => {
  const simulation = simulate({
    contigs: { number: 24, len_range: [13e7, 13e7] },
    reads: [{ number: 500, len_bases: [100, 100] }],
  })
  expect(await readStats(simulation.reads())).toMatchObject({ seq_len_min: 100, seq_len_max: 100 })
})

test.each([
  [{ contig: {} }, /the key "contig" is not known. Did you mean contigs/],
  [{ contigs: { number: 0 } }, /contigs.number: this takes a whole number from 1/],
  [{ reads: [{}] }, /reads\[0\]: this needs one of len_range/],
  [{ reads: [{ len_range: [0, 0] }] }, /reads\[0\].len_range: .*no bases/],
  [{ reads: [{ len_range: [1, 0.5] }] }, /reads\[0\].len_range: .*reversed/],
  [{ reads: [{ len_range: [1, 1], base_qual_range: [0, 94] }] }, /base_qual_range\[1\]: .*0 to 93/],
  [{ reads: [{ len_range: [1, 1], mods: [{}, { mod_code: 7200 }] }] }, /mods\[1\].mod_code: .*in quotes/],
  [{ reads: [{ len_range: [1, 1], delete: [0.5, 1] }], contigs: { len_range: [9, 9] } }, /reads\[0\].delete: .*an end/],
  [{ motifs: [{ code: 'm', motif: 'CG', offset: 0 }] }, /motifs\[0\]: no read group has calls for m on C/],
  [[], /takes an object/],
])('%j is refused by its key', async (config, message) => {
  await expect((async () => toArray(simulate(config).reads()))()).rejects.toMatchObject({
    code: 'bad-config',
    message: expect.stringMatching(message),
  })
})
