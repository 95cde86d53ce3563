import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { bamAt, installDorado, isRunning, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { callsOf, GENOME, namesOf } from '../fixtures/dorado/truth.ts'
import { project } from '../fixtures/programs.ts'
import { eventually, folder, launch, modstream, rowsOf, start, statusOf } from '../fixtures/run.ts'
import { fastaOf } from '../fixtures/sam.ts'

const { ids, all, files } = sequencingRun(5, 20)
const SHEET =
  '\ufeffflow_cell_id;kit;experiment_id;barcode;alias\r\nPAA00001;SQK-RBK114-24;exp1;barcode01;liver\r\nPAA00001;SQK-RBK114-24;exp1;barcode02;heart\r\n'
const COMMAND = 'basecall hac pod5 --out-dir out --batch-files 2'

function setUp(config = {}, more = {}) {
  const [double, cwd] = [
    installDorado(config),
    folder({ ...files, 'ref.fa': fastaOf([GENOME]), 'sheet.csv': SHEET, ...more }),
  ]
  return {
    double,
    cwd,
    run: (options = '', command = COMMAND) => modstream(cwd, `${command} ${options}`, { env: double.env }),
    begin: (options = '') => start(cwd, `${COMMAND} ${options}`, double.env),
    names: (name = 'calls') => namesAt(cwd, `out/${name}.bam`),
    listing: () => readdirSync(join(cwd, 'out')).filter(name => name !== '.modstream'),
    states: () => statusOf(cwd).batches.map(({ state }) => state),
  }
}

describe.each(['0.9.6', '1.4.0'])('with dorado %s', version => {
  test('a BAM for each sample, sorted and indexed, and a summary', () => {
    const { cwd, run, names, listing } = setUp({ version })
    const { status, stderr } = run(
      '--modified-bases 5mCG_5hmCG 6mA --reference ref.fa --kit-name SQK-RBK114-24 --sample-sheet sheet.csv',
    )
    expect([status, stderr]).toEqual([
      0,
      expect.stringMatching(/^(Batch \d is done.*reads\/s.*bases\/s.*\n){3}[\s\S]*1.23e\+7 samples\/s/),
    ])
    expect(listing().join(' ')).toBe(
      'heart.bam heart.bam.bai liver.bam liver.bam.bai sequencing_summary.txt unclassified.bam unclassified.bam.bai',
    )
    const aliasOf = ({ barcode }) => ({ barcode01: 'liver', barcode02: 'heart' })[barcode]
    for (const sample of ['liver', 'heart', 'unclassified'])
      expect(names(sample)).toEqual(namesOf(all, call => (aliasOf(call) ?? 'unclassified') === sample))

    const { text, records } = bamAt(cwd, 'out/liver.bam')
    expect(records.map(r => r.start)).toEqual(records.map(r => r.start).sort((a, b) => a - b))
    expect([text.match(/SO:coordinate|^@PG|_liver|_heart/gm).sort()]).toEqual([['@PG', 'SO:coordinate', '_liver']])
    expect(modstream(cwd, 'pileup --threshold 0 --region chrT:5000-6000 out/liver.bam').stdout).toContain('chrT\t5')

    const summary = readFileSync(join(cwd, 'out/sequencing_summary.txt'), 'utf8')
    expect(
      rowsOf(summary)
        .map(row => [row.read_id, row.alias, +row.alignment_genome_start, +row.alignment_num_alignments])
        .sort(),
    ).toEqual(
      all
        .flatMap(callsOf)
        .map(call => [call.name, aliasOf(call) ?? 'unknown', call.start, call.chimeric ? 2 : 1])
        .sort(),
    )
    expect(modstream(cwd, 'sequencing-summary out').stdout.split('\n').sort()).toEqual(summary.split('\n').sort())
  })

  test('without a sheet, the files are named by barcode', () => {
    const { run, names, listing } = setUp({ version })
    expect(run('--kit-name SQK-RBK114-24').status).toBe(0)
    expect(listing().join(' ')).toBe(
      'barcode01.bam barcode02.bam barcode03.bam sequencing_summary.txt unclassified.bam',
    )
    expect(names('barcode03')).toEqual(namesOf(all, ({ barcode }) => barcode === 'barcode03'))
  })
})

test('without a kit, the runs are parted by their sample id', () => {
  const other = idsOf('other', 5)
  const { run, names } = setUp(
    {},
    { 'pod5/more/x.pod5': pod5Of(other, { runs: [{ sample_id: '../mouse 1', protocol_run_id: 'run2' }] }) },
  )
  expect(run().status).toBe(0)
  expect([names(), names('%2E.%2Fmouse%201')]).toEqual([namesOf(all), namesOf(other)])
})

test('each GPU has a job of its own, and the models are fetched once before', () => {
  const { cwd, double, run, names } = setUp({ gpus: 3 })
  expect(run('--device cuda:0,2 --modified-bases 6mA --dorado-arg --chunksize=500 -- --overlap 60').status).toBe(0)
  expect(new Set(double.starts().map(({ args }) => args[args.indexOf('--device') + 1]))).toEqual(
    new Set(['cuda:0', 'cuda:2']),
  )
  expect(double.starts()[0].args.slice(-3)).toEqual(['--chunksize=500', '--overlap', '60'])
  expect([double.starts('download').map(({ args }) => args[2]), names()]).toEqual([['hac,6mA'], namesOf(all)])
  expect(readdirSync(join(cwd, 'out/.modstream/models'))).toHaveLength(2)
  expect(run('--dry-run --out-dir b', 'basecall hac pod5').stdout).toContain('on cuda:0 and cuda:1 and cuda:2')
  expect(run('--device cuda:3')).toMatchObject({ status: 2, stderr: expect.stringContaining('there is no cuda:3') })
})

test('a dry run writes nothing and starts nothing', () => {
  const { cwd, double, run } = setUp()
  const { status, stdout } = run('--dry-run --modified-bases 6mA')
  expect([status, existsSync(join(cwd, 'out')), double.starts()]).toEqual([0, false, []])
  expect(stdout).toMatch(
    /^3 batches of 5 files and 100 reads .*\n.*1.4.0: dorado basecaller hac .* --modified-bases 6mA\nBatch 1:\n.*f0.pod5\n.*f1.pod5\nBatch 2:/,
  )
  run()
  expect(run('--dry-run').stdout).toMatch(/^0 batches of 0 files.*3 done before/)
})

describe('a rerun', () => {
  test('does only what is new, wherever the files now lie', () => {
    const { cwd, double, run, names } = setUp()
    run()
    const written = statSync(join(cwd, 'out/calls.bam')).mtimeMs
    expect([run().status, statSync(join(cwd, 'out/calls.bam')).mtimeMs]).toEqual([0, written])
    const more = idsOf('more', 9)
    renameSync(join(cwd, 'pod5'), join(cwd, 'moved'))
    renameSync(join(cwd, 'out'), join(cwd, 'results'))
    writeFileSync(join(cwd, 'moved/a.pod5'), pod5Of(more))
    expect(run('', 'basecall hac moved --out-dir results').status).toBe(0)
    renameSync(join(cwd, 'results'), join(cwd, 'out'))
    expect([names(), double.called().sort()]).toEqual([namesOf([...all, ...more]), [...all, ...more].sort()])
    rmSync(join(cwd, 'out/calls.bam'))
    expect([run('', 'basecall hac moved --out-dir out').status, names().length, double.starts().length]).toEqual([
      0,
      namesOf([...all, ...more]).length,
      4,
    ])
  })

  test('refuses to mix models or settings', () => {
    const { cwd, double, run, names } = setUp()
    run('--modified-bases 6mA 5mC_5hmC --reference ref.fa')
    const rerun = (model, options = '--reference ref.fa') => run(options, `basecall ${model} pod5 --out-dir out`)
    expect(rerun('hac,5mC_5hmC,6mA').status).toBe(0)
    expect(rerun('sup,5mC_5hmC,6mA')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('model hac, not sup'),
    })
    expect(rerun('hac,6mA').stderr).toContain('modified bases 5mC_5hmC 6mA, not 6mA')
    writeFileSync(join(cwd, 'new.fa'), fastaOf([GENOME]).replace('AC', 'CA'))
    expect(rerun('hac,5mC_5hmC,6mA', '--reference new.fa').stderr).toContain('another reference')

    // The same short name stands for another model there.
    double.configure({ version: '0.9.6' })
    writeFileSync(join(cwd, 'pod5/new.pod5'), pod5Of(idsOf('new', 5)))
    expect(rerun('hac,5mC_5hmC,6mA')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/now uses .*v5.0.0.* called with .*v5.2.0/),
    })
    expect(names()).toEqual(namesOf(all))
  })

  test('may mend a mistake that gave no reads', () => {
    const { double, run, names } = setUp()
    expect(run('--kit-name SQK-RBK114-25')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('not a valid barcode kit name'),
    })
    expect(double.starts().length).toBeLessThanOrEqual(2)
    expect([run().status, names()]).toEqual([0, namesOf(all)])
  })

  test('replaces no result that is not its own, and says how to mend a damaged batch', () => {
    const { cwd, double, run, names } = setUp()
    run()
    rmSync(join(cwd, 'out/calls.bam'))
    writeFileSync(join(cwd, 'out/.modstream/done/000002/calls-0001.bam'), 'damaged')
    rmSync(/Delete the folder (.*), and/.exec(run().stderr)[1], { recursive: true })
    expect([run().status, double.starts().length]).toEqual([0, 4])
    rmSync(join(cwd, 'out/.modstream'), { recursive: true })
    expect(run()).toMatchObject({ status: 1, stderr: expect.stringContaining('would be replaced') })
    expect([names(), double.starts().length]).toEqual([namesOf(all), 4])
  })

  test('keeps the reads of a cut batch whose files have moved, and passes over a damaged leftover', () => {
    const { cwd, double, run, names } = setUp({ faults: [{ kind: 'crash', after: 15 }] })
    expect(run('--attempts 1 --batch-files 1', 'basecall hac pod5 --out-dir out').status).toBe(1)
    const leftovers = join(cwd, 'out/.modstream/leftovers/000001')
    writeFileSync(join(leftovers, readdirSync(leftovers)[0], 'calls-0000.bam'), Buffer.alloc(5000))
    renameSync(join(cwd, 'pod5'), join(cwd, 'moved'))
    expect([run('', 'basecall hac moved --out-dir out').status, names()]).toEqual([0, namesOf(all)])
    expect(double.called().length).toBeLessThan(all.length + 6)
  })

  test('refuses the record of a later version', () => {
    const { cwd, run } = setUp({}, { 'out/.modstream/run.json': '{"format":2}' })
    for (const result of [run(), modstream(cwd, 'status out')])
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('has format 2') })
  })

  test.each(['SIGKILL', 'SIGINT'])('carries on after %s, and no dorado is left behind', async signal => {
    const { cwd, double, run, begin, names, states } = setUp({ faults: [{}, { kind: 'hang', after: 5 }] })
    const first = begin()
    await eventually(() => expect(double.called().length).toBeGreaterThan(43))
    expect(states()).toEqual(['done', 'running', 'waiting'])
    expect(run()).toMatchObject({ status: 1, stderr: expect.stringContaining('another modstream is at work here') })
    first.child.kill(signal)
    expect((await first.ended).signal).toBe(signal)
    await eventually(() =>
      expect(
        double
          .starts()
          .flatMap(({ pid, parent }) => [pid, parent])
          .filter(isRunning),
      ).toEqual([]),
    )
    expect(modstream(cwd, 'status out').stdout).toMatch(
      /1 done, 0 running, 2 waiting.*\n.*not running; the same command/,
    )
    expect([run().status, names()]).toEqual([0, namesOf(all)])
    expect(double.called().filter(id => ids[0].includes(id))).toEqual(ids[0])
  })

  test('plans anew for the files of an unfinished batch that have moved or gone', () => {
    const { cwd, double, run, names } = setUp({ files: { 'f2.pod5': 'crash', 'f3.pod5': 'crash' } })
    expect(run('--attempts 1').status).toBe(1)
    double.configure({})
    renameSync(join(cwd, 'pod5/f2.pod5'), join(cwd, 'pod5/renamed.pod5'))
    rmSync(join(cwd, 'pod5/f3.pod5'))
    expect(run()).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/1 file set aside.*\n.*f3.pod5: .*it is gone/),
    })
    expect(names()).toEqual(namesOf(ids.toSpliced(3, 1).flat()))
  })
})

describe('when dorado fails', () => {
  test.each(['crash', 'memory', 'no-eof', 'garbage', 'hang'])('once, by %s, the reads before are kept', kind => {
    const { double, run, names } = setUp({ faults: [{ kind, after: 30 }] })
    const { status, stderr } = run('--stall-timeout 4')
    expect([status, names(), stderr]).toEqual([0, namesOf(all), expect.stringContaining('warning: ')])
    if (kind !== 'garbage' && kind !== 'hang') expect(double.called().length).toBeLessThan(all.length + 10)
  })

  test.each(['unreadable', 'ignored', 'crash', 'loses-one', 'bad-signal'])(
    'on one file (%s), that is set aside, and tried again by the next run',
    trouble => {
      const { cwd, double, run, names } = setUp({ files: { 'f2.pod5': trouble } })
      const { status, stderr } = run('--attempts 2')
      expect([status, stderr]).toEqual([1, expect.stringMatching(/1 file set aside.*\n {2}\S*f2.pod5: dorado /)])
      expect(names().filter(name => !namesOf(ids[2]).includes(name))).toEqual(namesOf(ids.toSpliced(2, 1).flat()))
      expect(rowsOf(readFileSync(join(cwd, 'out/set-aside.tsv'), 'utf8')).map(({ file }) => file)).toEqual([
        join(cwd, 'pod5/f2.pod5'),
      ])
      expect(modstream(cwd, 'status out').stdout).toMatch(/Set aside: .*f2.pod5/)
      double.configure({})
      expect([run().status, names(), existsSync(join(cwd, 'out/set-aside.tsv'))]).toEqual([0, namesOf(all), false])
      expect(double.called().filter(id => ids[4].includes(id))).toEqual(ids[4])
    },
  )

  test('on one read, the rest of its file is neither called again nor forgotten', () => {
    const { cwd, double, run, names } = setUp({ files: { 'f2.pod5': 'loses-one' } })
    expect(run().stderr).toContain('Of its 20 reads, 19 came out')
    renameSync(join(cwd, 'pod5/f2.pod5'), join(cwd, 'away.pod5'))
    expect(run()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('only a part of its reads is in the results'),
    })
    renameSync(join(cwd, 'away.pod5'), join(cwd, 'pod5/back.pod5'))
    const { status, stderr } = run()
    expect([status, names(), stderr.includes('warning')]).toEqual([0, namesOf(all), false])
    expect(
      double
        .called()
        .filter(id => callsOf(id).length === 1)
        .sort(),
    ).toEqual(all.filter(id => callsOf(id).length === 1).sort())
  })

  test('0.9, which calls noise in place of signal that it cannot read, gives none of that file', () => {
    const { run, names } = setUp({ version: '0.9.6', files: { 'f2.pod5': 'bad-signal' } })
    expect(run()).toMatchObject({ status: 1, stderr: expect.stringMatching(/f2.pod5: .*from noise/) })
    expect(names()).toEqual(namesOf(ids.toSpliced(2, 1).flat()))
  })

  test('on most files of a batch, the others are still called', () => {
    const { run, names } = setUp({ files: { 'f0.pod5': 'crash', 'f1.pod5': 'crash', 'f2.pod5': 'crash' } })
    expect(run('--attempts 1', 'basecall hac pod5 --out-dir out').stderr).toContain('3 files set aside')
    expect(names()).toEqual(expect.arrayContaining(namesOf(ids.slice(3).flat())))
  })

  test('on one GPU, the other does the batches', () => {
    const { run, names } = setUp({ gpus: 2, brokenGpu: 1, delay: 40 })
    expect([run('--batch-files 1', 'basecall hac pod5 --out-dir out').status, names()]).toEqual([0, namesOf(all)])
  })

  test('for lack of memory, the next batch starts with the size that fitted', () => {
    const { double, run } = setUp({ largestBatch: 300 })
    expect([run().status, double.starts().length]).toEqual([0, 5])
  })

  test('on a whole batch, that is given up, and the others are finished', () => {
    const { cwd, run, names, states } = setUp({ files: { 'f0.pod5': 'crash', 'f1.pod5': 'crash' } })
    expect(run()).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/2 files set aside[\s\S]*f1.pod5: its batch \(1\) was given up: .*SIGSEGV/),
    })
    expect([names(), states(), statusOf(cwd).batches[0].failures]).toEqual([
      namesOf(ids.slice(2).flat()),
      ['failed', 'done', 'done'],
      3,
    ])
  })

  test('on every batch, the run stops early', () => {
    const { double, run } = setUp({ faults: Array(20).fill({ kind: 'crash', after: 0 }) })
    expect(run('--batch-files 1 --attempts 1', 'basecall hac pod5 --out-dir out')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('the first 3 batches have all failed'),
    })
    expect(double.starts().length).toBeLessThan(5)
  })
})

test('bad files are set aside before dorado sees them, and no read is doubled', () => {
  const whole = files['pod5/f0.pod5']
  const { run, names } = setUp(
    {},
    {
      'pod5/cut.pod5': pod5Of(idsOf('cut', 5)).subarray(0, 1000),
      'pod5/text.pod5': 'not signal',
      'pod5/no-reads.pod5': pod5Of([]),
      'pod5/z-copy.pod5': whole,
      'pod5/z-subset.pod5': pod5Of(ids[1].slice(0, 7)),
    },
  )
  const { status, stderr } = run()
  expect([status, names()]).toEqual([1, namesOf(all)])
  for (const said of [
    /z-copy.pod5 is a copy of .*f0.pod5/,
    /reads came in two batches/,
    /cut.pod5: the pod5 file is unfinished/,
    /text.pod5: this is not a pod5/,
  ])
    expect(stderr).toMatch(said)
})

test('warnings reach the user once, however many batches give them', () => {
  const { run } = setUp({ gpus: 0 }, { 'sheet.csv': SHEET.replaceAll('exp1', 'exp2') })
  const { status, stderr } = run('--quiet --kit-name SQK-RBK114-24 --sample-sheet sheet.csv')
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/^warning: .*"exp2", but the data has "exp1".*\nwarning: .*fallen back to the CPU.*\n$/),
  ])
})

test('a run whose reads are all filtered is complete', () => {
  const { run, listing } = setUp()
  expect(run('--min-qscore 60')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(`Left out ${namesOf(all).length} reads`),
  })
  expect(listing()).toEqual(['sequencing_summary.txt'])
})

test.each([
  ['basecall hac nowhere --out-dir out', 1, 'nowhere: no such file'],
  ['basecall hac fast5 --out-dir out', 1, 'only fast5 files'],
  ['basecall pod5 hac --out-dir out', 2, 'The model comes first'],
  ['basecall hac --out-dir out', 2, 'a model and a folder of pod5 files must be given'],
  ['basecall --modified-bases 5mCG_5hmCG 5mC_5hmC hac pod5 --out-dir out', 2, 'both models for C'],
  [`${COMMAND} --dorado nowhere/dorado`, 1, 'not a program that can be run'],
  [`${COMMAND} --executor pbs`, 2, 'there is no executor "pbs"'],
  [`${COMMAND} --sbatch-arg --gres=gpu:1`, 2, 'is for --executor slurm'],
  [`${COMMAND} --idle-timeout 5`, 2, 'are for --watch'],
  [`${COMMAND} -- --emit-fastq`, 2, 'cannot be passed on'],
  ['basecall hac ssh://-oProxyCommand=x/y --out-dir out', 2, 'no valid user and host'],
])('%s leaves nothing behind', (command, status, message) => {
  const { cwd, run } = setUp({}, { 'fast5/a.fast5': '' })
  expect(run('', command)).toMatchObject({ status, stderr: expect.stringContaining(message) })
  expect(existsSync(join(cwd, 'out'))).toBe(false)
})

describe('--watch', () => {
  test('takes files as they are finished, until the final summary, the last part-batch included', async () => {
    const { cwd, begin, names, states } = setUp()
    const late = ['g0', 'g1'].map(name => idsOf(name, 10))
    writeFileSync(join(cwd, 'pod5/g0.pod5'), pod5Of(late[0]).subarray(0, 700))
    const watching = begin('--watch --poll-interval 0.2')
    await eventually(() => expect(states()).toEqual(['done', 'done']))
    writeFileSync(join(cwd, 'pod5/g0.pod5'), pod5Of(late[0]))
    await eventually(() => expect(states()).toEqual(['done', 'done', 'done']))
    writeFileSync(join(cwd, 'pod5/g1.pod5'), pod5Of(late[1]))
    writeFileSync(join(cwd, 'final_summary_PAA00001_1_2.txt'), '')
    expect(await watching.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('final summary is there') })
    expect([names(), states().length]).toEqual([namesOf([...all, ...late.flat()]), 4])
  })

  test('waits for a run that has no file yet, beside one that has ended', () => {
    const { run } = setUp(
      {},
      {
        'runs/old/final_summary_x.txt': '',
        'runs/old/pod5/a.pod5': files['pod5/f0.pod5'],
        'runs/new/pod5/.keep': '',
        'final_summary_y.txt': '',
      },
    )
    expect(run('--watch --poll-interval 0.1 --idle-timeout 1', 'basecall hac runs --out-dir out').stderr).toContain(
      'Nothing has changed',
    )
  })

  test("ends after the idle time, which another run's summary does not cut short", () => {
    const { cwd, run, names } = setUp(
      {},
      { 'pod5/old/final_summary_x.txt': '', 'pod5/cut.pod5': files['pod5/f0.pod5'].subarray(0, 99) },
    )
    const { status, stderr } = run(
      '--watch --poll-interval 0.1 --idle-timeout 1 --out-dir pod5/out',
      'basecall hac pod5',
    )
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/Nothing has changed for 1 s[\s\S]*cut.pod5: the pod5 file is unfinished/),
    ])
    cpSync(join(cwd, 'pod5/out'), join(cwd, 'out'), { recursive: true })
    expect(names()).toEqual(namesOf(all))
  })
})

test('the library runs it too, and shares its classes with the main entry point', async () => {
  const script = `
    import { ModstreamError } from 'modstream'
    import { findDorado } from 'modstream/dorado'
    import { basecall, planBasecall, readStatus } from 'modstream/workflows'
    const options = { model: 'hac', pod5: 'pod5', outDir: 'out', batchFiles: 3 }
    const [progress, plan] = [[], await planBasecall(options)]
    const { samples, setAside } = await basecall({ ...options, onProgress: each => progress.push(each) })
    const error = await findDorado({ path: 'none/dorado' }).catch(thrown => thrown)
    console.log(JSON.stringify([plan.batches.length, samples, setAside, progress.at(-1), readStatus('out').kind, error instanceof ModstreamError]))`
  const { stdout, stderr } = await launch(process.execPath, ['main.js'], {
    cwd: project({ ...files, 'main.js': script }),
    env: installDorado().env,
  }).ended
  const reads = namesOf(all).length
  expect(stderr).toBe('')
  expect(JSON.parse(stdout)).toMatchObject([
    2,
    [{ name: 'calls', reads }],
    [],
    { batchesDone: 2, batches: 2, reads, pod5Reads: 100 },
    'basecall',
    true,
  ])
})
