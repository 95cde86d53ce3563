import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { openFasta } from '../../src/node.ts'
import { bamOf, bgzip } from '../fixtures/bam.ts'
import { LOOSE_SAM, NORMALISED_RECORDS } from '../fixtures/loose-sam.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, readsOf } from '../fixtures/run.ts'
import { bytes, CHR1, faiOf, fastaOf, record } from '../fixtures/sam.ts'

describe('SAM', () => {
  test('is normalised as samtools does it, with one warning for each kind of change', () => {
    const { stdout, stderr } = modstream(folder({ 'x.sam': LOOSE_SAM }), 'view -q --no-header x.sam')
    expect(stdout).toBe(NORMALISED_RECORDS)
    expect(stderr.trim().split('\n')).toEqual(
      [
        /line 2: .*no position/,
        /line 5: .*no CIGAR/,
        /line 6: .*mate has no position/,
        /line 9: .*no contig "other"/,
        /line 10: .*mate/,
      ].map(pattern => expect.stringMatching(pattern)),
    )
  })

  test('a contig that is too long is called that', () =>
    expect(readsOf(bytes('@SQ\tSN:c\tLN:10000000000\n'))).rejects.toThrow(/"c" is too long: it has 10000000000 bases/))

  test('an ML value that is no byte is still refused', () =>
    expect(readsOf(bytes('r\t4\t*\t0\t0\t*\t*\t0\t0\tC\t*\tML:B:C,300\n'))).rejects.toThrow(/0 to 255/))
})

describe('an index', () => {
  const FAR = '@SQ\tSN:c\tLN:1000\nr\t0\tc\t600000000\t60\t4M\t*\t0\t0\tACGT\t*\n'

  test('is a CSI if a read lies too far for a BAI', () => {
    const cwd = folder({ 'x.sam': FAR })
    expect(modstream(cwd, 'sort --write-index -o a.bam x.sam')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/past the 1000 bases of its contig.*the index is a CSI/),
    })
    expect(modstream(cwd, 'sort --csi -o b.bam x.sam').status).toBe(0)
    expect(modstream(cwd, 'index -o c.bai a.bam').stderr).toMatch(/index --csi, with a name that ends in .csi/)
    expect(modstream(cwd, 'index -o c.csi a.bam').status).toBe(0)
    expect(modstream(cwd, 'index --csi -o d.bai a.bam').status).toBe(2)
    expect(readdirSync(cwd).sort()).toEqual(['a.bam', 'a.bam.csi', 'b.bam', 'b.bam.csi', 'c.csi', 'x.sam'])
    expect(modstream(cwd, 'view -c --region c --index c.csi a.bam').stdout).toBe('1\n')
  })

  const bamWith = (length, contigs) =>
    bamOf({ contigs, records: Array.from({ length }, (_, start) => record({ start })) })

  test.each([
    ['fewer reads', bamWith(10)],
    ['more reads', bamWith(40)],
    ['no reads', bamWith(0)],
    ['other contigs', bamWith(20, [...CHR1, { name: 'chr2', length: 5 }])],
  ])('of %s is skipped with a warning, unless it is named', async (_, other) => {
    const cwd = folder({ 'x.bam': bamWith(20).bam, 'x.bam.bai': other.bai() })
    const notices = []
    const options = { region: 'chr1', onNotice: notice => notices.push(notice) }
    expect(await readsOf(join(cwd, 'x.bam'), options)).toHaveLength(20)
    expect(notices[0]).toEqual({ level: 'warning', message: expect.stringMatching(/another file.*whole BAM is read/) })
    await expect(readsOf(join(cwd, 'x.bam'), { ...options, index: join(cwd, 'x.bam.bai') })).rejects.toMatchObject({
      code: 'bad-index',
    })
  })
})

test('--allow-truncated is advised only where it helps', () => {
  const { bam } = bamOf({ records: [record({})] })
  const cwd = folder({ 'cut.bam': bam.subarray(0, -28), 'head.bam': bam.subarray(0, 40), 'x.bam': bam })
  expect(modstream(cwd, 'view -c cut.bam').stderr).toMatch(/pass --allow-truncated/)
  expect(modstream(cwd, 'view -c --allow-truncated cut.bam').stdout).toBe('1\n')
  expect(modstream(cwd, 'view -c head.bam').stderr).toMatch(/cut short. Copy or make it again.\n$/)
  const input = bgzip('r\n').subarray(0, -28)
  expect(modstream(cwd, 'view --read-id-list - x.bam', { input }).stderr).toMatch(
    /cut short. Copy or make it again.\n$/,
  )
})

describe('FASTA', () => {
  const random = seeded(5)
  const contigs = [40_000, 16_390].map((length, i) => ({ name: `c${i}`, bases: random.bases(length) }))
  const [first, second] = contigs

  async function opened(content, fai) {
    const warnings = []
    const cwd = folder({ 'x.fa': content, 'x.fa.fai': fai })
    return { warnings, file: await openFasta(join(cwd, 'x.fa'), { onNotice: ({ message }) => warnings.push(message) }) }
  }

  async function expectRead(content, fai, expected, warned = true) {
    const { file, warnings } = await opened(content, fai)
    // A few bases at an end come first, since counting them cannot show that the lines have changed.
    expect(await file.sequence('c1', 16_385, 16_388)).toBe(second.bases.slice(16_385, 16_388))
    expect(file.contigs).toEqual(expected.map(({ name }) => name))
    for (const { name, bases } of expected) expect((await file.sequence(name)) === bases).toBe(true)
    expect(warnings).toEqual(warned ? [expect.stringMatching(/\.fai does not fit.*scanned instead/)] : [])
    await file.close()
  }

  test.each([
    ['a sequence was added', [...contigs, { name: 'spike', bases: 'ACGT' }]],
    ['a sequence was removed', [second]],
    ['the last sequence grew', [first, { ...second, bases: `${second.bases}A` }]],
    ['the last sequence shrank', [first, { ...second, bases: second.bases.slice(0, -1) }]],
    ['the sequences were swapped', [second, first]],
  ])('a .fai from before %s is skipped with a warning', (_, now) => expectRead(fastaOf(now), faiOf(contigs), now))

  describe.each([
    ['plain', content => content],
    ['bgzipped', bgzip],
    ['gzipped', gzipSync],
  ])('%s', (_, stored) => {
    test('a .fai of another line width is skipped', () =>
      expectRead(stored(fastaOf([second])), faiOf([second], 61), [second]))
    test('a .fai that fits is used', () => expectRead(stored(fastaOf(contigs)), faiOf(contigs), contigs, false))
  })

  test('so is a .fai that cannot be parsed', () => expectRead(fastaOf(contigs), '<html>\n', contigs))

  test.each([
    ['is stale', new Uint8Array(BigUint64Array.of(1n, 777n, 5000n).buffer)],
    ['cannot be parsed', 'junk'],
  ])('a .gzi that %s is skipped with a warning', async (_, gzi) => {
    const warnings = []
    const cwd = folder({ 'x.fa': bgzip(fastaOf(contigs), 4000), 'x.fa.fai': faiOf(contigs), 'x.fa.gzi': gzi })
    const file = await openFasta(join(cwd, 'x.fa'), { onNotice: ({ message }) => warnings.push(message) })
    expect((await file.sequence('c1')) === second.bases).toBe(true)
    expect(warnings).toEqual([expect.stringMatching(/\.gzi does not fit/)])
    await file.close()
  })

  test('a wrong length that has been given out already is an error', async () => {
    const { file } = await opened(gzipSync(fastaOf([second])), faiOf([{ ...second, bases: first.bases }]))
    await expect(file.sequence('c1')).rejects.toMatchObject({ code: 'bad-index' })
    await file.close()
  })

  test('of two sequences with one name the first is used, as in samtools', async () => {
    const { file, warnings } = await opened('>a\nAC\n>a x\nGTT\n>b\nT\n', '')
    expect([await file.sequence('a'), await file.sequence('b')]).toEqual(['AC', 'T'])
    expect(warnings).toEqual([expect.stringMatching(/two sequences are named "a"/)])
    await file.close()
  })
})
