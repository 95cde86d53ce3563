import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { basecallCommand } from '../../src/dorado/basecaller/command.ts'
import { ReadTracker } from '../../src/dorado/basecaller/read-tracker.ts'
import { commandLine } from '../../src/dorado/process/arguments.ts'
import { findDorado } from '../../src/dorado.ts'
import { filterReads, modifications, pipe, summary } from '../../src/node.ts'
import { installDorado, isRunning, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { barcodeOf, callsOf, GENOME, namesOf } from '../fixtures/dorado/truth.ts'
import { folder, readsOf, toArray } from '../fixtures/run.ts'
import { bytes, fastaOf, samOf, unmapped } from '../fixtures/sam.ts'

const { ids, all, files } = sequencingRun(3, 30)
const SHEET = '\ufeffflow_cell_id;kit;experiment_id;barcode;alias\r\nPAA00001;SQK-RBK114-24;exp1;barcode01;liver\r\n'
const cwd = folder({
  ...files,
  'ref.fa': fastaOf([GENOME]),
  'sheet.csv': SHEET,
  'other.csv': SHEET.replace('PAA00001', 'PAB9'),
})
const [data, reference] = [join(cwd, 'pod5'), join(cwd, 'ref.fa')]

/** Runs a call to its end, and gives all that can be seen of it. */
async function call(config, options = {}, method = 'basecaller') {
  const double = installDorado(config)
  const result = { double, warnings: [], reads: [] }
  const listeners = {
    onNotice: ({ message }) => result.warnings.push(message),
    onReport: report => Object.assign(result, { report }),
  }
  try {
    const dorado = await findDorado({ path: double.path })
    for await (const read of dorado[method]({ model: 'hac', data, ...listeners, ...options })) result.reads.push(read)
  } catch (error) {
    result.error = error
  }
  return { ...result, names: result.reads.flatMap(({ name, flag }) => (flag & 0x900 ? [] : [name])).sort() }
}

describe.each(['0.9.6', '1.4.0'])('dorado %s', version => {
  test('gives each read, a report and progress', async () => {
    const progress = []
    const { names, report, warnings, reads } = await call(
      { version },
      { modifiedBases: ['5mCG_5hmCG', '6mA'], onProgress: each => progress.push(each) },
    )
    const bases = reads.reduce((sum, read) => sum + read.length, 0)
    expect([names, warnings]).toEqual([namesOf(all), []])
    expect(report).toEqual({
      pod5Reads: 90,
      reads: names.length,
      bases,
      filtered: 0,
      resumed: 0,
      samplesPerSecond: 12345670,
      onCpu: false,
    })
    expect(progress.at(-1)).toMatchObject({ reads: names.length, bases })
    expect(progress.at(-1).basesPerSecond / progress.at(-1).readsPerSecond).toBeCloseTo(bases / names.length)
  })

  test('a silent fall back to the CPU is told', async () => {
    expect(await call({ version, gpus: 0 })).toMatchObject({
      report: { onCpu: true },
      warnings: [expect.stringContaining('fallen back to the CPU')],
    })
    expect(await call({ version, gpus: 0 }, { device: 'cpu' })).toMatchObject({ report: { onCpu: true }, warnings: [] })
    expect((await call({ version, gpus: 0 }, { device: 'cuda:all' })).error).toMatchObject({
      code: 'bad-device',
      message: expect.stringContaining('no CUDA devices'),
    })
  })

  test('demux returns its files, wherever it puts them', async () => {
    const double = installDorado({ version })
    const own = folder({ 'calls.bam': spawnSync(double.path, ['basecaller', 'hac', data]).stdout })
    const dorado = await findDorado({ path: double.path })
    const written = await dorado.demux({
      reads: join(own, 'calls.bam'),
      outDir: join(own, 'out'),
      kitName: 'SQK-RBK114-24',
      sampleSheet: join(cwd, 'sheet.csv'),
    })
    expect([dorado.version, ...written.map(path => namesAt(path))]).toEqual([
      version,
      namesOf(all, ({ barcode }) => barcode === 'barcode01'),
      namesOf(all, ({ barcode }) => barcode !== 'barcode01'),
    ])
    await expect(
      dorado.demux({ reads: join(own, 'none.bam'), outDir: join(own, 'b'), kitName: 'SQK-RBK114-24' }),
    ).rejects.toMatchObject({ code: 'not-found' })
  })
})

test('the stream feeds any op', async () => {
  const dorado = await findDorado({ path: installDorado().path })
  const calls = () => dorado.basecaller({ model: 'sup,5mCG_5hmCG', data, reference })
  const long = await toArray(pipe(calls(), filterReads({ minSeqLen: 400 })))
  expect(long.flatMap(({ name, flag }) => (flag === 0 ? [name] : [])).sort()).toEqual(
    namesOf(all, ({ seq }) => seq.length >= 400),
  )
  const cpgs = all.flatMap(callsOf).reduce((sum, { seq }) => sum + seq.split('CG').length - 1, 0)
  const primaries = (await toArray(calls())).filter(({ flag }) => flag === 0)
  expect(primaries.reduce((sum, read) => sum + modifications(read)[0].ml.length, 0)).toBe(cpgs)
  expect((await summary(calls(), { threshold: 0 })).rows.reduce((sum, row) => sum + row.all_count, 0)).toBe(cpgs)
})

describe('exit status 0 is not trusted', () => {
  test.each([
    [
      'a file that it cannot open',
      { files: { 'f1.pod5': 'unreadable' } },
      'incomplete',
      /f1.pod5: .*left out 30 reads.*Failed to open/,
    ],
    [
      'a file that it passes over in silence',
      { files: { 'f2.pod5': 'ignored' } },
      'incomplete',
      /f2.pod5: .*left out 30 reads/,
    ],
    ['one lost read', { files: { 'f0.pod5': 'loses-one' } }, 'incomplete', /f0.pod5: .*left out 1 read\./],
    [
      'no end-of-file block',
      { faults: [{ kind: 'no-eof', after: 50 }] },
      'program-failed',
      /status 0, but its output is cut short/,
    ],
    ['text among the blocks', { faults: [{ kind: 'garbage', after: 50 }] }, 'program-failed', /wrote what is not BAM/],
  ])('%s', async (_, config, code, message) => {
    const { error, report } = await call(config)
    expect([error.code, error.message, report]).toEqual([code, expect.stringMatching(message), undefined])
  })

  test('filtered reads are accounted for, but do not hide a lost one', async () => {
    const { names, report } = await call({}, { minQscore: 12 })
    expect([names, report.filtered]).toEqual([
      namesOf(all, ({ qs }) => qs >= 12),
      namesOf(all, ({ qs }) => qs < 12).length,
    ])
    expect((await call({ files: { 'f2.pod5': 'loses-one' } }, { minQscore: 12 })).error.code).toBe('incomplete')
    const short = await call({ shortest: 250 })
    expect([short.names, short.report.filtered]).toEqual([
      namesOf(all, ({ seq }) => seq.length >= 250),
      all.filter(id => callsOf(id).every(({ seq }) => seq.length < 250)).length,
    ])
    expect((await call({ shortest: 250, files: { 'f2.pod5': 'ignored' } })).error.code).toBe('incomplete')
    expect(await call({ shortest: 999 })).toMatchObject({ names: [], report: { filtered: 90 } })
  })

  test('reads under other names pass only if their number fits, and with a warning', async () => {
    expect(await call({ renames: true })).toMatchObject({
      report: { pod5Reads: 90 },
      warnings: [expect.stringContaining('only their number was checked')],
    })
    expect((await call({ renames: true, files: { 'f0.pod5': 'loses-one' } })).error.code).toBe('incomplete')
  })

  test('an unfinished pod5 file is refused before dorado starts', async () => {
    const { error, double } = await call({}, { data: folder({ 'a.pod5': files['pod5/f0.pod5'].subarray(0, 900) }) })
    expect([error.code, double.starts()]).toEqual(['truncated', []])
  })
})

describe('out of GPU memory', () => {
  const sizes = double => double.starts().map(({ args }) => /--batchsize (\d+)/.exec(args.join(' '))?.[1])

  test('at the start, the batch is halved until it fits', async () => {
    const { names, double, warnings } = await call({ largestBatch: 200, downloadsByCurl: true })
    expect([names, sizes(double), warnings.length]).toEqual([namesOf(all), [undefined, '512', '256', '128'], 3])
  })

  test('it is given up in the end', async () => {
    const { error, double } = await call({ largestBatch: 1 }, { batchSize: 100 })
    expect([error.code, sizes(double)]).toEqual(['out-of-memory', ['100', '32', '16', '8']])
  })

  test.each([3, 20, 47, 85])('after %i records, no read is lost, doubled or called again', async after => {
    const { names, double } = await call({ faults: [after, 9].map(at => ({ kind: 'memory', after: at })) })
    expect(names).toEqual(namesOf(all))
    // The read under way at each fault is called again, as is each split one.
    expect(double.called().filter(id => callsOf(id).length === 1).length).toBeLessThanOrEqual(
      all.filter(id => callsOf(id).length === 1).length + 2,
    )
  })

  test("a read's alignments stay together", async () => {
    const many = idsOf('many', 1300)
    const own = folder({ 'a.pod5': pod5Of(many) })
    const keys = ({ reads }) => reads.map(({ name, flag }) => `${name} ${flag}`).sort()
    const whole = await call({}, { data: own, reference })
    const after = whole.reads.findLastIndex(({ flag }) => flag === 2048)
    const broken = await call({ faults: [{ kind: 'memory', after }] }, { data: own, reference })
    expect(keys(broken)).toEqual(keys(whole))
    expect(broken.double.called().length).toBeLessThan(2 * many.length)
  })

  test('duplex starts again, and gives each read once', async () => {
    const { names, report } = await call({ faults: [{ kind: 'memory', after: 40 }] }, {}, 'duplex')
    expect([names.filter(name => !name.includes(';')), names.length - namesOf(all).length, report.reads]).toEqual([
      namesOf(all),
      18,
      names.length,
    ])
  })
})

test('resumeFrom calls only what a cut BAM lacks', async () => {
  const { stdout } = spawnSync(installDorado().path, ['basecaller', 'hac', data])
  const resumeFrom = join(folder({ 'cut.bam': stdout.subarray(0, stdout.length >> 1) }), 'cut.bam')
  const { names, report, double } = await call({}, { resumeFrom })
  expect(names).toEqual(namesOf(all))
  expect([report.resumed > 35, double.called().length < 60]).toEqual([true, true])
  const other = await call({}, { resumeFrom, data: join(data, 'f2.pod5') })
  expect([other.names, other.warnings]).toEqual([namesOf(ids[2]), [expect.stringContaining('from other pod5 files')]])
  expect((await call({}, { resumeFrom, model: 'sup' })).error.code).toBe('conflict')
})

test('a read that is split in one start and whole in the next is not doubled', async () => {
  const [id, part] = ids[0]
  const [whole, split] = await readsOf(
    bytes(samOf({ contigs: [], records: [unmapped({ name: id }), unmapped({ name: part, tags: [`pi:Z:${id}`] })] })),
  )
  for (const order of [
    [whole, split],
    [split, whole],
  ]) {
    const tracker = new ReadTracker()
    expect(order.map(read => tracker.nextSource() ?? tracker.admit(read))).toEqual([true, false])
  }
})

test('readIds and maxReads change what is expected', async () => {
  const some = await call({}, { readIds: [ids[0][1], ids[2][5], 'unknown'] })
  expect([some.names, some.warnings]).toEqual([
    namesOf([ids[0][1], ids[2][5]]),
    ['The pod5 files lack 1 of the read ids.'],
  ])
  expect(await call({}, { maxReads: 7 })).toMatchObject({ names: namesOf(all.slice(0, 7)), report: { filtered: 0 } })
})

test('files of one name, and reads that two files hold', async () => {
  const own = folder({ 'a/x.pod5': pod5Of(all.slice(0, 20)), 'b/x.pod5': pod5Of(all.slice(10, 40)) })
  const { names, reads, warnings } = await call({}, { data: own, reference })
  expect([names, new Set(reads.map(read => read.tag('fn'))), warnings]).toEqual([
    namesOf(all.slice(0, 40)),
    new Set(['x.pod5']),
    [expect.stringContaining('came twice')],
  ])
  expect(reads.length - names.length).toBe(namesOf(all.slice(0, 40), ({ chimeric }) => chimeric).length)
})

describe('the child is ended', () => {
  test('by an abort', async () => {
    const double = installDorado({ faults: [{ kind: 'hang', after: 3 }] })
    const stopping = new AbortController()
    const dorado = await findDorado({ path: double.path })
    const reading = toArray(dorado.basecaller({ model: 'hac', data, signal: stopping.signal }))
    await vi.waitFor(() => expect(double.called().length).toBeGreaterThan(2), 30_000)
    stopping.abort('enough')
    await expect(reading).rejects.toBe('enough')
    expect(isRunning(double.starts()[0].pid)).toBe(false)
  })

  test('by a break', async () => {
    const double = installDorado({ faults: [{ kind: 'hang', after: 2500 }] })
    const dorado = await findDorado({ path: double.path })
    for await (const _ of dorado.basecaller({ model: 'hac', data: folder({ 'a.pod5': pod5Of(idsOf('x', 3000)) }) }))
      break
    expect(isRunning(double.starts()[0].pid)).toBe(false)
  })

  test('when it hangs', async () => {
    const { error, double } = await call({ faults: [{ kind: 'hang', after: 3 }] }, { stallTimeout: 2 })
    expect([error.message, double.starts().some(({ pid }) => isRunning(pid))]).toEqual([
      expect.stringMatching(/^dorado hung, and was ended/),
      false,
    ])
  })
})

describe('before dorado starts', () => {
  test.each([
    [{ modifiedBases: ['5mCG_5hmCG', '4mC_5mC'] }, /both models for C/],
    [{ model: 'hac@v5.0.0,6mA@v1,m6A' }, /both models for A/],
    [{ modifiedBases: ['6mA', '6mA'] }, /given twice/],
    [{ model: 'hac,6mA', modifiedBases: ['5mC_5hmC'] }, /both in the model and/],
    [{ model: 'models/dna_r10.4.1_e8.2_400bps_hac@v5.2.0_6mA@v1' }, /is a modification model/],
    [{ model: 'hac@5.2' }, /no valid version/],
    [{ model: data }, /has no config.toml/],
    [{ device: 'cuda' }, /Did you mean cuda:all/],
    [{ device: 'cuda:0,cuda:1' }, /Did you mean cuda:0,1/],
    [{ device: 'cuda:0,0' }, /twice/],
    [{ minQscore: 9.5 }, /whole number/],
    [{ modifiedBasesThreshold: 5 }, /from 0 to 1/],
    [{ sampleSheet: join(cwd, 'sheet.csv') }, /without a kit, dorado ignores the sample sheet/],
    [{ kitName: 'SQK-RBK114-24', sampleSheet: reference }, /would refuse this sample sheet/],
    [{ reference: join(cwd, 'sheet.csv') }, /neither FASTA/],
    [{ mm2Options: '-k 15' }, /need --reference/],
    [{ args: ['--emit-fastq'] }, /could then not be checked/],
    [{ args: ['-x', 'cpu'] }, /option of its own/],
    [{ args: ['--chunksize 100'] }, /--chunksize=100/],
    [{ modifiedbases: ['6mA'] }, /Did you mean modifiedBases/],
  ])('%j is refused', async (options, message) => {
    const { error, double } = await call({}, options)
    expect([error.message, double.starts()]).toEqual([expect.stringMatching(message), []])
  })

  test('a name that is not known gets a warning, and dorado decides', async () => {
    expect(await call({ newMods: { '8oxoG': 'G' } }, { modifiedBases: ['8oxoG'] })).toMatchObject({
      names: namesOf(all),
      warnings: [expect.stringContaining('"8oxoG" is not a modification')],
    })
    expect(await call({}, { model: 'hacc' })).toMatchObject({
      error: { code: 'bad-model' },
      warnings: [expect.stringContaining('Did you mean hac?')],
    })
    expect(await call({}, { kitName: 'SQK-RBK114-97' })).toMatchObject({
      error: { code: 'bad-option' },
      warnings: [expect.stringContaining('Did you mean SQK-RBK114-96?')],
    })
    expect((await call({}, { args: ['--new-flag'] })).error.message).toMatch(
      /^dorado exited with status 1: Unknown argument: --new-flag\. /,
    )
  })

  test('a sheet reaches dorado clean, and is compared with the data', async () => {
    const options = name => ({ kitName: 'SQK-RBK114-24', sampleSheet: join(cwd, name) })
    const { reads, warnings } = await call({}, options('sheet.csv'))
    expect([warnings, reads.map(read => read.tag('BC'))]).toEqual([
      [],
      reads.map(({ name }) => (barcodeOf(name) === 'barcode01' ? 'liver' : undefined)),
    ])
    expect((await call({}, options('other.csv'))).warnings).toEqual([
      expect.stringContaining('flow_cell_id is "PAB9", but the data has "PAA00001"'),
    ])
  })

  test('a model for the other molecule gets a warning', async () => {
    expect((await call({}, { modifiedBases: ['m6A_DRACH'] })).warnings).toEqual([
      expect.stringContaining('is for RNA, but the reads are DNA'),
    ])
  })
})

test('flags fit the version', async () => {
  const settings = {
    model: 'hac',
    device: 'auto',
    reference: '/r.fa',
    mm2Options: '-x splice -k 14',
    modelsDirectory: '/m',
    modifiedBases: ['6mA'],
    args: ['--chunksize', '100'],
  }
  const lineOf = version => basecallCommand(version, 'basecaller', settings, { folder: '/p' })
  expect(lineOf('1.4.0').args.join('|')).toBe(
    'basecaller|hac|/p|--models-directory|/m|--reference|/r.fa|--mm2-opts|-x splice -k 14 -Y|--modified-bases|6mA|--chunksize|100',
  )
  expect(lineOf('0.7.2')).toEqual({
    args: 'basecaller hac /p --reference /r.fa --mm2-preset splice -k 14 -Y --modified-bases 6mA --chunksize 100'.split(
      ' ',
    ),
    cwd: '/m',
  })
  expect(commandLine('0.0.0', 'aligner', [], {}, ['--allow-sec-supp'])).toContain('--allow-sec-supp')
  expect((await call({ version: '0.9.6' }, { disableReadSplitting: true })).error.message).toMatch(
    /needs dorado 1.1.0 or later, and this is 0.9.6/,
  )
  expect((await call({}, { disableReadSplitting: true })).error).toBeUndefined()
  expect((await call({ version: '0.5.3' })).error.code).toBe('no-program')
  await expect(findDorado({ path: join(cwd, 'nothing') })).rejects.toMatchObject({ code: 'no-program' })
})

test('aligner takes aligned reads too, and counts them', async () => {
  const double = installDorado()
  const reads = join(folder(), 'calls.bam')
  writeFileSync(reads, spawnSync(double.path, ['basecaller', 'hac', data, '--reference', reference]).stdout)
  const dorado = await findDorado({ path: double.path })
  const aligned = await toArray(dorado.aligner({ reference, reads }))
  expect(aligned.map(({ name, start }) => [name, start]).sort()).toEqual(
    all
      .flatMap(callsOf)
      .map(({ name, start }) => [name, start])
      .sort(),
  )
  expect(aligned[0].origin.header.text.match(/@SQ/g)).toHaveLength(1)
  double.configure({ faults: [{ kind: 'loses-one' }] })
  await expect(toArray(dorado.aligner({ reference, reads }))).rejects.toMatchObject({ code: 'incomplete' })
})

test('download', async () => {
  const double = installDorado()
  const [dorado, modelsDirectory] = [await findDorado({ path: double.path }), join(folder(), 'new/models')]
  await dorado.download({ model: 'sup,6mA', modelsDirectory, data })
  const model = join(modelsDirectory, 'dna_r10.4.1_e8.2_400bps_sup@v5.2.0')
  expect([readFileSync(join(model, 'config.toml'), 'utf8'), existsSync(`${model}_6mA@v2`)]).toEqual(['', true])
  expect((await call({}, { model })).names).toEqual(namesOf(all))
  await expect(dorado.download({ model: 'sup', modelsDirectory })).rejects.toThrow(/depends on the chemistry/)
  double.configure({ offline: true })
  await expect(dorado.download({ model: 'sup', modelsDirectory, data })).rejects.toMatchObject({ code: 'bad-model' })
})
