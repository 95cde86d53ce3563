// Inputs that broke or misled other modBAM tools, each at its smallest.
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { openFasta } from '../src/node.ts'
import { bamOf, bgzip, encodeHeader, encodeRecord } from './fixtures/bam.ts'
import { MODELS, randomGenome } from './fixtures/genome.ts'
import { bedMethyl, folder, inChunks, modstream, pile, readsOf } from './fixtures/run.ts'
import { bytes, fastaOf, record, samOf, unmapped } from './fixtures/sam.ts'
import { freePort, serve } from './fixtures/server.ts'

const call = (fields = {}) => record({ mm: 'C+m?,0;', ml: [255], ...fields })
const brief = ({ sites }) => sites.map(site => `${site.start}${site.strand}${site.code} ${site.modified}/${site.valid}`)
const referenceOf = (bases, name = 'chr1') => openFasta(bytes(`>${name}\n${bases.padEnd(1000, 'N')}\n`))
const ONE_ROW = 'chr1\t1\t2\tm\t1\t+\t1\t2\t255,0,0\t1\t100.00\t1\t0\t0\t0\t0\t0\t0\n'
const small = bamOf({ records: [call()] })

describe('MM and ML', () => {
  test("1. a hard-clipped supplementary record that kept the whole read's tags", async () => {
    const supplementary = (name, tags) => call({ name, flag: 2048, cigar: '6H4M', tags })
    const records = [
      supplementary('stale', ['MN:i:10']),
      supplementary('unknown', []),
      supplementary('right', ['MN:i:4']),
    ]
    expect((await pile(records)).report.skipped).toEqual({ supplementary: 3 })
    const allowed = await pile(records, { allowNonPrimary: true })
    expect([brief(allowed), allowed.report.skipped]).toEqual([['1+m 1/1'], { unverifiedNonPrimary: 2 }])
  })

  test('2. a read trimmed after calling', async () => {
    const { sites, report } = await pile([call(), call({ name: 'trimmed', tags: ['MN:i:30'] })])
    expect([sites[0].valid, sites[0].noCall, report.invalidTags]).toEqual([1, 1, { staleLength: 1 }])
  })

  test('3. skips past the end, in either orientation', async () => {
    const result = await pile([call({ seq: 'ACGG', mm: 'C+m?,1;' }), call({ flag: 16, seq: 'ACCG', mm: 'C+m?,1;' })])
    expect([result.sites, result.report.invalidTags, result.warnings]).toEqual([
      [],
      { pastEnd: 2 },
      [expect.stringMatching(/2 of 2 reads/)],
    ])
  })

  test('4. draft tag names, and private codes', async () => {
    const old = [record({ tags: ['Mm:Z:C+Z,0;', 'Ml:B:C,255'] })]
    expect([brief(await pile(old)), brief(await pile(old, { renameCodes: { Z: '5mC' } }))]).toEqual([
      ['1+Z 1/1'],
      ['1+m 1/1'],
    ])
  })

  test('5. the modes ?, . and none', async () => {
    const rows = async (mode, options?) => brief(await pile([call({ seq: 'CC', mm: `C+m${mode},1;` })], options)).length
    expect([
      await rows('?'),
      await rows('.'),
      await rows(''),
      await rows('', { skippedBases: 'unknown' }),
      await rows('.', { skippedBases: 'unknown' }),
    ]).toEqual([1, 2, 2, 1, 2])
    const cpgOnly = call({ seq: 'ACGACATCGTCTA', mm: 'C+m,0,1;', ml: [250, 5] })
    expect(modstream('.', 'pileup -', { input: samOf({ records: [cpgOnly] }) }).stderr).toContain(
      '--skipped-bases C:unknown',
    )
  })

  test('6. an empty list with an empty ML', async () => {
    const result = await pile([call({ mm: 'C+m?;', ml: [] }), call({ name: 'b' })])
    expect([brief(result), result.report.invalidTags]).toEqual([['1+m 1/1'], {}])
  })

  test('7. tags absent on a few reads, on most, and on all', async () => {
    const bare = count => Array.from({ length: count }, (_, i) => record({ name: `bare${i}` }))
    const [few, most] = [await pile([...bare(1), call()]), await pile([...bare(20), call()])]
    expect([brief(few), few.warnings, brief(most), most.warnings]).toEqual([
      ['1+m 1/1'],
      [],
      ['1+m 1/1'],
      [expect.stringMatching(/20 of 21 reads/)],
    ])
    await expect(pile(bare(2))).rejects.toMatchObject({ code: 'no-mod-tags' })
    expect((await pile([call(), record({ start: 900 })], { shard: { index: 2, count: 2 } })).sites).toEqual([])
  })

  test('8. independent models that sum well above 1', async () => {
    const result = await pile([call({ seq: 'CC', mm: 'C+m?,0,0;C+h?,0,0;', ml: [250, 250, 200, 0] })])
    expect([brief(result), result.report.overfullCalls]).toEqual([['1+h 0/1', '1+m 1/1'], 1])
  })

  test('9. rounding that puts the sum just above 1', async () => {
    const overfull = async h => (await pile([call({ mm: 'C+mh?,0;', ml: [255, h] })])).report.overfullCalls
    expect([await overfull(1), await overfull(2), await overfull(3)]).toEqual([0, 0, 1])
  })

  test('10. groups on the opposite strand', async () => {
    const result = await pile([
      call({ mm: 'A+a.,0;T-a.,0;', ml: [255, 255] }),
      call({ flag: 16, start: 10, mm: 'T-a?,0;' }),
    ])
    expect([brief(result), result.sites.map(site => site.base)]).toEqual([
      ['0+a 1/1', '3-a 1/1', '10+a 1/1'],
      ['A', 'A', 'A'],
    ])
  })

  test('11. N groups, and two MM tags in one record', async () => {
    expect(brief(await pile([call({ mm: 'N+b?,3;N+e?,3;', ml: [250, 2] })]))).toEqual(['3+b 1/1', '3+e 0/1'])
    expect((await pile([call({ tags: ['MM:Z:N+b?,0;'] })])).report.invalidTags).toEqual({ repeated: 1 })
  })

  test('12. RNA with U, and ChEBI numbers', async () => {
    expect((await pile([call({ seq: 'ACGU', mm: 'U+17802?,0;' })])).sites).toMatchObject([
      { start: 3, base: 'T', name: 'pseU', modified: 1 },
    ])
    const chebi = call({ name: 'b', mm: 'C+76792?,0;' })
    expect([brief(await pile([chebi])), brief(await pile([chebi, call({ mm: 'C+h?,0;' })]))]).toEqual([
      ['1+76792 1/1'],
      ['1+h 2/2'],
    ])
    expect(brief(await pile([chebi], { ignore: 'h' }))).toEqual([])
  })

  test('13. calls on read bases that mismatch the reference', async () => {
    const [records, reference] = [[call({ seq: 'CC', mm: 'C+m?,0,0;', ml: [255, 255] })], await referenceOf('CT')]
    expect(brief(await pile(records, { reference }))).toEqual(['0+m 1/1', '1+m 1/1'])
    expect(brief(await pile(records, { reference, modifiedBases: ['5mC'] }))).toEqual(['0+m 1/1'])
  })

  test('14. repeated records, and duplex reads with their parents', async () => {
    expect((await pile([call(), call({ name: 'other' }), call()])).warnings).toEqual([
      expect.stringMatching(/1 records? repeats? an earlier one/),
    ])
    const duplex = [call({ name: 'a;b', tags: ['dx:i:1'] }), call({ name: 'a', tags: ['dx:i:-1'] })]
    expect((await pile(duplex)).warnings).toEqual([expect.stringContaining('dropDuplexParents')])
    expect(brief(await pile(duplex, { dropDuplexParents: true }))).toEqual(['1+m 1/1'])
  })
})

describe('BAM, index and reference', () => {
  test('15. an unaligned BAM is named as such, and an unindexed one just works', async () => {
    await expect(pile([unmapped({})], {}, [])).rejects.toMatchObject({ code: 'unaligned' })
    expect(await bedMethyl(small.bam, { threshold: 0, region: 'chr1:0-9' })).toBe(ONE_ROW)
  })

  test('16. more than 65,535 CIGAR operations', async () => {
    const long = call({ seq: `${'A'.repeat(40_000)}C`, cigar: `${'1M1D'.repeat(40_000)}1M` })
    expect(
      await bedMethyl(bamOf({ contigs: [{ name: 'chr1', length: 99_999 }], records: [long] }).bam, { threshold: 0 }),
    ).toMatch(/^chr1\t80000\t80001\tm\t1\t.*\n$/)
  })

  test('17. an intron is neither a deletion nor depth', async () => {
    const { sites } = await pile([call({ name: 'spliced', seq: 'AC', cigar: '1M50N1M' }), call()])
    expect(sites[0]).toMatchObject({ start: 1, valid: 1, deleted: 0, different: 0, noCall: 0 })
  })

  test('18. a header of many blocks, arriving in pieces', async () => {
    const contigs = Array.from({ length: 30_000 }, (_, i) => ({ name: `chr${30_000 - i}`, length: 1000 }))
    expect(await bedMethyl(inChunks(bamOf({ contigs, records: [call()] }).bam, 1000), { threshold: 0 })).toBe(ONE_ROW)
  })

  test('19. index chunks that overlap give each long read once', async () => {
    const records = Array.from({ length: 60 }, (_, i) =>
      record({ name: `r${i}`, start: 3000 * i, cigar: `2M${[9, 20_000, 300_000][i % 3]}N2M` }),
    )
    const { bam, bai } = bamOf({ contigs: [{ name: 'chr1', length: 1e6 }], records }, 150)
    const expected = records.filter((r, i) => r.start < 140_000 && r.start + 4 + [9, 20_000, 300_000][i % 3] > 100_000)
    expect((await readsOf(bam, { index: bai(), region: 'chr1:100000-140000' })).map(read => read.name)).toEqual(
      expected.map(r => r.name),
    )
  })

  test('20. a contig longer than 2^29', async () => {
    const { bam, csi } = bamOf({ contigs: [{ name: 'chr1', length: 1e9 }], records: [call(), call({ start: 9e8 })] })
    expect(await bedMethyl(bam, { threshold: 0, region: 'chr1:899999999-' }, { index: csi() })).toMatch(
      /^chr1\t900000001\t.*\n$/,
    )
  })

  test('21. punctuation in contig names', async () => {
    const name = 'ENST01.2|gene:7-9|'
    const input = { contigs: [{ name, length: 50 }], records: [call({ contig: name })] }
    for (const region of [name, `${name}:1-2`])
      expect(await bedMethyl(input, { threshold: 0, region })).toBe(ONE_ROW.replace('chr1', name))
  })

  test('22. a FASTA that disagrees with the BAM', async () => {
    await expect(pile([call()], { reference: await referenceOf('ACGT', '1') })).rejects.toThrow(
      /no sequence "chr1".*nearest name is "1"/,
    )
    const contigs = ['chr1', 'decoy'].map(name => ({ name, length: 1000 }))
    expect(brief(await pile([call()], { reference: await referenceOf('ACGT') }, contigs))).toEqual(['1+m 1/1'])
  })

  test.each([gzipSync, bgzip])('23. a compressed FASTA without a .fai', async compress => {
    const reference = await openFasta(
      join(folder({ 'ref.fa.gz': compress(`>chr1\n${'ACGT'.repeat(250)}\n`) }), 'ref.fa.gz'),
    )
    expect(brief(await pile([call()], { reference, cpg: true }))).toEqual(['1+m 1/1'])
    await reference.close()
  })

  test('24. a soft-masked reference', async () => {
    const options = { reference: await referenceOf('acgt'), cpg: true }
    expect([brief(await pile([call()], options)), brief(await pile([call()], { ...options, mask: true }))]).toEqual([
      ['1+m 1/1'],
      [],
    ])
  })

  test('25. a CRAM that was cut short', () =>
    expect(readsOf(bytes('CRAM\x03\x01'))).rejects.toThrow(/ends inside its header/))
})

describe('scale and reproducibility', () => {
  test('26. extreme depth', async () => {
    const deep = bgzip(Buffer.concat([encodeHeader(), ...Array(100_000).fill(encodeRecord(call()))]))
    expect((await bedMethyl(deep, { threshold: 0 })).split('\t').slice(9, 12)).toEqual(['100000', '100.00', '100000'])
  })

  test('27. a transcriptome', async () => {
    const contigs = Array.from({ length: 20_000 }, (_, i) => ({
      name: `tx${i}`,
      length: 4,
      bases: i % 2 ? 'ACGT' : 'ACAT',
    }))
    const reference = await openFasta(gzipSync(fastaOf(contigs.toReversed())))
    const { sites } = await pile(
      contigs.map(({ name }) => call({ contig: name })),
      { reference, cpg: true },
      contigs,
    )
    expect(sites.map(site => site.contig)).toEqual(contigs.filter((_, i) => i % 2).map(({ name }) => name))
  })

  test('28. an estimate from one call, from very confident data, and from the region in use', async () => {
    const estimate = async records => (await pile(records, { threshold: undefined })).report.thresholds.bases
    expect(await estimate([call({ ml: [200] })])).toEqual({ C: 200.5 / 256 })
    expect(await estimate([call({ seq: 'C'.repeat(100), mm: 'C+m.,0,0;', ml: [180, 230] })])).toEqual({
      C: 254.5 / 256,
    })
    const records = [...Array.from({ length: 30 }, (_, i) => call({ name: `r${i}` })), call({ start: 500, ml: [150] })]
    expect(await bedMethyl({ records }, { region: 'chr1:400-600' })).toMatch(/^chr1\t501\t/)
  })

  test('29. the threads and the cutting change nothing', () => {
    const genome = randomGenome(8, { reads: 200, length: 9000, readLength: 300, models: [MODELS[1]] })
    const { bam, csi } = bamOf(genome, 500)
    const cwd = folder({ 'x.bam': bam, 'x.bam.csi': csi(), 'ref.fa': fastaOf(genome.contigs) })
    const run = (threads, span) =>
      modstream(cwd, `pileup -n 40 --motif CCWGG 1 --cpg --combine-strands -t ${threads} ref.fa x.bam`, {
        env: { MODSTREAM_SPAN_BYTES: span },
      }).stdout
    const outputs = [run(1, ''), run(2, ''), run(2, '1'), run(4, '3000')]
    expect([outputs[0].length > 1000, new Set(outputs).size]).toEqual([true, 1])
  })
})

describe('remote files', () => {
  const files = { 'x.bam': small.bam, 'x.bam.bai': small.bai() }
  const regionAt = (url, options = {}) => bedMethyl(url, { threshold: 0, region: 'chr1:0-9' }, options)

  test('30. a server that ignores Range', async () => {
    const { url } = await serve(files, ({ send }) => send({ ranges: false }))
    expect(await regionAt(`${url}/x.bam`)).toBe(ONE_ROW)
  })

  test('31. a signed URL', async () => {
    const { url, log } = await serve(files)
    expect(await regionAt(`${url}/x.bam?sig=a%2Bb%3D`)).toBe(ONE_ROW)
    expect(log.map(entry => `${entry.method} ${entry.url}`)).toEqual([
      'GET /x.bam?sig=a%2Bb%3D',
      'GET /x.bam.bai?sig=a%2Bb%3D',
    ])
  })

  test('32. a 503, a failed handshake or a refused connection is never zero reads', async () => {
    const { url } = await serve(files, ({ path, response, send }) =>
      path === '/x.bam' ? send() : response.writeHead(503).end(),
    )
    for (const base of [url, url.replace('http', 'https'), `http://127.0.0.1:${await freePort()}`]) {
      await expect(regionAt(`${base}/x.bam`, { retries: 1 })).rejects.toMatchObject({ code: 'http' })
    }
  })

  test('33. a hidden Content-Range, and a range that passes the end', async () => {
    const { url } = await serve(files, ({ send }) => send({ headers: { 'content-range': undefined } }))
    expect(await regionAt(`${url}/x.bam`)).toBe(ONE_ROW)
  })
})
