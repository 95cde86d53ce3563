// What the real dorado does that its manual does not say. The stand-in does the same.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { checkAlignment } from '../../src/dorado/reference.ts'
import { findDorado } from '../../src/dorado.ts'
import { Program } from '../../src/io/node/program.ts'
import { tagOf } from '../fixtures/decode-bam.ts'
import { bamAt, installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { GENOME, namesOf } from '../fixtures/dorado/truth.ts'
import { folder, modstream, toArray } from '../fixtures/run.ts'
import { fastaOf, record, reverseComplement, samOf, unmapped } from '../fixtures/sam.ts'

const { all, files } = sequencingRun(2, 15)
const KIT = 'SQK-RBK114-24'
const HAC = 'dna_r10.4.1_e8.2_400bps_hac@v5.0.0'

async function setUp(config = {}, more = {}) {
  const double = installDorado(config)
  const cwd = folder({ ...files, 'ref.fa': fastaOf([GENOME]), ...more })
  const warnings = []
  return {
    double,
    cwd,
    warnings,
    dorado: await findDorado({ path: double.path }),
    data: join(cwd, 'pod5'),
    reference: join(cwd, 'ref.fa'),
    onNotice: ({ message }) => warnings.push(message),
    run: command => modstream(cwd, command, { env: double.env }),
  }
}

describe('the log, which dorado turns off if stderr is a pipe on macOS', () => {
  test('accounts for reads that are too short, and gives errors their text', async () => {
    const { dorado, data } = await setUp({ shortest: 300 })
    const reads = await toArray(dorado.basecaller({ model: 'hac', data }))
    expect(reads.map(({ name }) => name).sort()).toEqual(namesOf(all, ({ seq }) => seq.length >= 300))
    await expect(toArray(dorado.basecaller({ model: 'hac', data, args: ['--nope'] }))).rejects.toThrow(/--nope/)
  })

  test('is heard while the program runs, to its last unended line, and its file is removed', async () => {
    const logFolder = folder()
    const lines = []
    let onFirstLine = () => {}
    const firstLine = new Promise(done => {
      onFirstLine = done
    })
    const script = `
      const { writeSync } = require('node:fs')
      writeSync(2, Buffer.from('one\\r\\n\\xc3', 'latin1'))
      process.stdin.on('end', () => writeSync(2, Buffer.from('\\xa9\\rlast', 'latin1'))).resume()`
    const onLine = line => onFirstLine(lines.push(line))
    const program = new Program(process.execPath, ['-e', script], { logFolder, onLine, input: () => firstLine })
    await toArray(program.output())
    expect((await program.waitForExit()).lines).toEqual(['one', 'é', 'last'])
    expect([lines, readdirSync(logFolder)]).toEqual([['one', 'é', 'last'], []])
  })
})

describe.each(['0.9.6', '1.1.1', '1.4.0'])('full model names under dorado %s', version => {
  test('basecall runs what --dry-run has passed', async () => {
    const { run, cwd, double } = await setUp({ version })
    const command = `basecall ${HAC} pod5 -o out --batch-files 1 --modified-bases 6mA`
    const planned = run(`${command} --dry-run`).stdout
    expect(run(command).status).toBe(0)
    expect(namesAt(cwd, 'out/calls.bam')).toEqual(namesOf(all))
    expect(planned).toContain(`basecaller ${double.starts()[0].args[1]} `)
    expect(double.starts('download').length).toBe(version === '1.4.0' ? 0 : 1)
  })

  test.each([
    ['basecaller', `${HAC},${HAC}_6mA@v2`],
    ['duplex', `${HAC}_6mA@v2`],
  ])('%s takes %s without a folder for models', async (method, model) => {
    const { dorado, data } = await setUp({ version })
    const [read] = await toArray(dorado[method]({ model, data }))
    expect(read.origin.header.text).toContain(`basecall_model=${HAC} modbase_models=${HAC}_6mA@v2`)
  })

  test('download takes several', async () => {
    const { dorado, cwd } = await setUp({ version })
    const modelsDirectory = join(cwd, 'models')
    await dorado.download({ model: `${HAC},${HAC}_6mA@v2`, modelsDirectory })
    expect(readdirSync(modelsDirectory).sort()).toEqual([HAC, `${HAC}_6mA@v2`])
  })
})

test('before 1.2.0, a model that is there needs no network, and one that is not says so', async () => {
  const { dorado, data, cwd } = await setUp({ version: '1.1.1', offline: true }, { [`here/${HAC}/config.toml`]: '' })
  const call = options => toArray(dorado.basecaller({ model: HAC, data, ...options }))
  const empty = join(cwd, 'empty')
  expect(await call({ modelsDirectory: join(cwd, 'here') })).toHaveLength(namesOf(all).length)
  expect(await call({ cwd: join(cwd, 'here'), modelsDirectory: empty })).toHaveLength(namesOf(all).length)
  await expect(call({ modelsDirectory: empty })).rejects.toMatchObject({ code: 'bad-model' })
  expect(readdirSync(empty)).toEqual([])
})

describe('demux keeps the order of the contigs, and works with one thread', () => {
  const contigs = ['chr1', 'chr2', 'chr10', 'chrM'].map((name, i) => ({ name, length: 1000 + i }))
  const records = Array.from({ length: 16 }, (_, i) =>
    record({ name: `read${i}`, contig: contigs[i >> 2].name, start: 100 - i }),
  )
  const sam = samOf({ contigs, records })

  function expectSamePlaces(paths) {
    const bams = paths.map(path => bamAt(path))
    const places = list => list.map(({ name, contig, start }) => `${name} ${contig} ${start}`).sort()
    for (const bam of bams) {
      expect(bam.contigs).toEqual(contigs)
      expect(bam.text.match(/(?<=SN:)\w+/g)).toEqual(contigs.map(({ name }) => name))
    }
    expect(places(bams.flatMap(bam => bam.records))).toEqual(places(records))
  }

  test('as a command', async () => {
    const { run, cwd } = await setUp({}, { 'in.sam': sam })
    expect(run(`demux in.sam -o out --kit-name ${KIT} --threads 1`).status).toBe(0)
    const names = readdirSync(join(cwd, 'out')).filter(name => name.endsWith('.bam'))
    expectSamePlaces(names.map(name => join(cwd, 'out', name)))
  })

  test('in the library', async () => {
    const { run, cwd, dorado } = await setUp({}, { 'in.sam': sam })
    run('sort in.sam -o in.bam')
    const options = { reads: join(cwd, 'in.bam'), outDir: join(cwd, 'out'), kitName: KIT, trim: false, threads: 1 }
    expectSamePlaces(await dorado.demux(options))
  })
})

describe("the aligner's ts:A and the read's ts:i", () => {
  const seq = GENOME.bases.slice(100, 400)
  const sam = samOf({
    contigs: [],
    records: [
      unmapped({ name: 'forward', seq, tags: ['ts:i:10'] }),
      unmapped({ name: 'reverse', seq: reverseComplement(seq), tags: ['ts:i:700'] }),
      unmapped({ name: 'untrimmed', seq }),
    ],
  })
  const strandTags = ({ tags }) => tags.filter(tag => /^(ts|XS)/.test(tag)).join(' ')

  test('align keeps both, and says how, with one thread too', async () => {
    const { run, cwd } = await setUp({}, { 'in.sam': sam })
    const { stderr } = run('align -o out.bam --preset splice --threads 1 ref.fa in.sam')
    expect(Object.fromEntries(bamAt(cwd, 'out.bam').records.map(r => [r.name, strandTags(r)]))).toEqual({
      forward: 'ts:i:10 XS:A:+',
      reverse: 'ts:i:700 XS:A:-',
      untrimmed: 'ts:A:+',
    })
    expect(stderr).toMatch(/warning: .*ts:i.*ts:A.*XS:A/)
  })

  test('a record that comes with both keeps its ts:i when it is aligned anew', async () => {
    const records = [record({ contig: GENOME.name, start: 100, seq, cigar: '300M', tags: ['ts:i:10', 'ts:A:-'] })]
    const { dorado, cwd, reference } = await setUp({}, { 'in.sam': samOf({ contigs: [GENOME], records }) })
    const [read] = await toArray(dorado.aligner({ reference, reads: join(cwd, 'in.sam') }))
    expect([read.tag('ts'), read.tag('XS')]).toEqual([10, undefined])
  })

  test('so does the library', async () => {
    const { dorado, cwd, reference, onNotice, warnings } = await setUp({}, { 'in.sam': sam })
    const reads = await toArray(
      dorado.aligner({ reference, reads: join(cwd, 'in.sam'), mm2Options: '-x splice', onNotice }),
    )
    expect(reads.map(read => [read.tag('ts'), read.tag('XS')])).toEqual([
      [10, '+'],
      [700, '-'],
      ['+', undefined],
    ])
    expect(warnings).toEqual([expect.stringContaining('XS:A')])
  })

  test('so does basecall', async () => {
    const { run, cwd } = await setUp()
    const { stderr } = run('basecall hac pod5 -o out --batch-files 1 --reference ref.fa --mm2-opts=-xsplice')
    expect(new Set(bamAt(cwd, 'out/calls.bam').records.map(strandTags))).toEqual(new Set(['ts:i:10 XS:A:+']))
    expect(stderr).toContain('XS:A')
  })
})

describe('supplementary records keep their calls', () => {
  const supplementary = reads => reads.filter(({ flag }) => flag & 2048)

  test.each([
    ['basecaller', undefined],
    ['basecaller', '-k 15 -Y'],
    ['duplex', '-k 15'],
  ])('in %s, with the options %s', async (method, mm2Options) => {
    const { dorado, data, reference } = await setUp()
    const reads = supplementary(await toArray(dorado[method]({ model: 'hac,6mA', data, reference, mm2Options })))
    expect(reads).toHaveLength(namesOf(all, ({ chimeric }) => chimeric).length)
    for (const read of reads) expect(read.tag('MN')).toBe(read.length)
  })

  test('in aligner', async () => {
    const seq = GENOME.bases.slice(100, 200) + GENOME.bases.slice(900, 1000)
    const sam = samOf({ contigs: [], records: [unmapped({ seq, tags: ['MM:Z:C+m?,0;', 'ML:B:C,200'] })] })
    const { dorado, cwd, reference } = await setUp({}, { 'in.sam': sam })
    const reads = supplementary(await toArray(dorado.aligner({ reference, reads: join(cwd, 'in.sam') })))
    expect(reads.map(read => read.tag('MM'))).toEqual(['C+m?,0;'])
  })

  test('a run that was begun without -Y is carried on, and the advice restores the calls', async () => {
    const { run, cwd, double } = await setUp()
    const command = 'basecall hac,5mCG_5hmCG pod5 -o out --batch-files 1 --reference ref.fa'
    // dorado is called as earlier versions of modstream did, and fails on the second file.
    const program = readFileSync(double.path, 'utf8')
    const dropFlag = "const at = process.argv.indexOf('--mm2-opts'); if (at > 0) process.argv.splice(at, 2);"
    writeFileSync(double.path, program.replace('\n', `\n${dropFlag}\n`))
    double.configure({ files: { 'f1.pod5': 'crash' } })
    expect(run(`${command} --attempts 1`).status).toBe(1)
    writeFileSync(double.path, program)
    double.configure({})

    const withoutCalls = path => supplementary(bamAt(cwd, path).records).filter(r => !tagOf(r, 'MM')).length
    const warning = /warning: .*supplementary records of batch 1 have no modification calls/
    expect(run(command)).toMatchObject({ status: 0, stderr: expect.stringMatching(warning) })
    expect(namesAt(cwd, 'out/calls.bam')).toEqual(namesOf(all))
    expect(withoutCalls('out/calls.bam')).toBeGreaterThan(0)
    // -Y is now always given, so naming it changes nothing.
    expect(run(`${command} --mm2-opts=-Y`)).toMatchObject({ status: 0, stderr: expect.stringMatching(warning) })
    expect(run('align -o new.bam ref.fa out/calls.bam').status).toBe(0)
    expect([namesAt(cwd, 'new.bam'), withoutCalls('new.bam')]).toEqual([namesOf(all), 0])
  })
})

test('a FASTQ as the reference, which the aligners take, gets only a warning', async () => {
  const { cwd, onNotice, warnings } = await setUp({}, { 'ref.fq': '@a\nACGT\n+\nIIII\n' })
  expect(await checkAlignment({ reference: join(cwd, 'ref.fq'), onNotice })).toBeUndefined()
  expect(warnings).toEqual([expect.stringContaining('is FASTQ')])
})

describe('dorado 2', () => {
  test.each(['2.2.0', '3.0.0'])('%s is used without a word', async version => {
    const { run, cwd } = await setUp({ version })
    const { status, stderr } = run('basecall hac,6mA pod5 -o out --batch-files 1 --reference ref.fa --mm2-opts=--cs')
    expect([status, stderr.includes('warning'), namesAt(cwd, 'out/calls.bam')]).toEqual([0, false, namesOf(all)])
    expect(bamAt(cwd, 'out/calls.bam').text.match(/^@PG\tID:[^\t]*/gm)).toEqual([
      '@PG\tID:basecaller',
      '@PG\tID:aligner',
    ])
  })

  test('2.0.0 crashes on a threshold, which is told before anything is made', async () => {
    const { run, cwd, double } = await setUp({ version: '2.0.0' })
    const command = 'basecall hac,6mA pod5 -o out --modified-bases-threshold 0.1'
    expect(run(command).stderr).toContain('Use dorado 2.0.1 or later')
    expect(existsSync(join(cwd, 'out'))).toBe(false)
    double.configure({ version: '2.0.1' })
    expect(run(command).status).toBe(0)
  })
})
