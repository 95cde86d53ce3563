// Sheets that dorado would refuse or misread as they stand, in demux and basecall.
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { writeSheetForDorado } from '../../src/dorado/sample-sheet/copy.ts'
import { loadSampleSheet } from '../../src/dorado/sample-sheet/load.ts'
import { findDorado } from '../../src/dorado.ts'
import { runDemux } from '../../src/jobs/demux/job.ts'
import { installDorado, namesAt, sequencingRun } from '../fixtures/dorado/install.ts'
import { parseSheet } from '../fixtures/dorado/parser.ts'
import { idsOf, pod5Of } from '../fixtures/dorado/pod5.ts'
import { barcodeOf, namesOf } from '../fixtures/dorado/truth.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, toArray } from '../fixtures/run.ts'
import { samOf, unmapped } from '../fixtures/sam.ts'

const KIT = 'SQK-RBK114-24'
const BARE = 'barcode,alias\nbarcode01,liver\n'
const EXTRA = `flow_cell_id,kit,experiment_id,barcode,alias,description\nPAA00001,${KIT},exp1,barcode01,liver,"left, upper"\n`

/** Demultiplexes a read for each label, without dorado. Returns the reads of each file, and the warnings. */
async function demux(sheet, labels, headerLines = '') {
  const records = labels.map((label, i) => unmapped({ name: `r${i}`, tags: [`BC:Z:${label}`] }))
  const cwd = folder({
    'in.sam': samOf({ contigs: [], records }).replace('\n', `\n${headerLines}`),
    'sheet.csv': sheet,
  })
  const warnings = []
  const job = {
    inputs: { bams: [join(cwd, 'in.sam')], threads: 1 },
    outDir: join(cwd, 'out'),
    sampleSheet: join(cwd, 'sheet.csv'),
  }
  await runDemux(job, { onNotice: ({ message }) => warnings.push(message), onProgress: () => {} })
  const files = Object.fromEntries(readdirSync(job.outDir).map(name => [name, namesAt(job.outDir, name).join(' ')]))
  return { files, warnings }
}

describe('demux without dorado', () => {
  const labels = [`${KIT}_barcode01`, `${KIT}_barcode02`]

  test.each([
    ['only barcode and alias', BARE, []],
    [
      'a column of notes',
      EXTRA,
      [expect.stringContaining('"description": dorado has no such column, so it is left out')],
    ],
    ['a sample id with a space', 'sample_id,barcode,alias\nmy mouse,barcode01,liver\n', []],
    ['one sample on two flow cells', 'flow_cell_id,barcode,alias\nF,barcode01,liver\nG,barcode01,liver\n', []],
  ])('takes a sheet with %s', async (_, sheet, warnings) => {
    expect(await demux(sheet, labels)).toEqual({ files: { 'liver.bam': 'r0', 'barcode02.bam': 'r1' }, warnings })
  })

  test('warns that the aliases of one flow cell are given to the reads of any', async () => {
    expect(await demux('flow_cell_id,barcode,alias\nF,barcode01,a\nG,barcode02,b\n', labels)).toEqual({
      files: { 'a.bam': 'r0', 'b.bam': 'r1' },
      warnings: [expect.stringContaining('demux goes by barcode alone')],
    })
  })

  test('takes an alias that dorado would not', async () => {
    expect((await demux('barcode,alias\nbarcode01,day1.5\n', labels)).files['day1.5.bam']).toBe('r0')
  })

  test.each([
    ['barcode,alias\nbarcode01,a\nbarcode01,b\n', /barcode01 has another alias in row 2/],
    ['barcode,alias\nbarcode01,barcode02\n', /own labels/],
    ['barcode,alais\nbarcode01,a\n', /did you mean alias/],
    ['kit,experiment_id\nK,e\n', /barcode: it is missing/],
    ['barcode01,a\n', /header must come first/],
  ])('refuses %j, which could mix or lose samples', async (sheet, message) => {
    await expect(demux(sheet, labels)).rejects.toThrow(message)
  })

  test.each(['My_custom_kit', 'inhouse', 'SQK-RBK114-96_v2'])(
    'gives the barcodes of the kit %s their aliases',
    async kit => {
      const { files } = await demux(BARE, [`${kit}_barcode01`, `${kit}_barcode02`, `${kit}_barcode101`])
      expect(files).toEqual({ 'liver.bam': 'r0', [`${kit}_barcode02.bam`]: 'r1', [`${kit}_barcode101.bam`]: 'r2' })
    },
  )

  test("does not take an alias for a custom kit's label, nor two kits for one", async () => {
    const mixed = [`${KIT}_barcode01`, 'mouse_barcode01']
    const apart = { 'liver.bam': 'r0', 'mouse_barcode01.bam': 'r1' }
    expect((await demux(`${BARE}barcode07,mouse_barcode01\n`, mixed)).files).toEqual(apart)
    expect((await demux(BARE, mixed, '@RG\tID:g\tSM:barcode07\tal:mouse_barcode01\n')).files).toEqual(apart)
    await expect(demux(BARE, mixed)).rejects.toThrow(/may be two samples/)
  })

  test('says truly what becomes of aliases that are equal, or equal but for case', async () => {
    expect(await demux(`${BARE}barcode02,liver\n`, labels)).toEqual({
      files: { 'liver.bam': 'r0 r1' },
      warnings: [expect.stringContaining('become one sample')],
    })
    const outcome = demux(`${BARE}barcode02,LIVER\n`, labels)
    const keepsCase = readdirSync(folder({ a: '', A: '' })).length === 2
    if (!keepsCase) return expect(outcome).rejects.toThrow(/would be one file/)
    expect(await outcome).toEqual({
      files: { 'liver.bam': 'r0', 'LIVER.bam': 'r1' },
      warnings: [expect.stringMatching(/differs only in case.*two samples/)],
    })
  })
})

describe.each(['0.9.6', '1.4.0'])('dorado %s gets a copy that it reads rightly', version => {
  const { all, files } = sequencingRun(2, 12)
  const liver = namesOf(all, ({ barcode }) => barcode === 'barcode01')
  const CUSTOM = '--kit-name My_custom_kit --dorado-arg=--barcode-arrangement=kit.toml'

  test.each([
    [EXTRA, `--kit-name ${KIT}`],
    [BARE, CUSTOM],
  ])('in basecall and demux: %j %s', (sheet, kit) => {
    const sam = samOf({ contigs: [], records: namesOf(all).map(name => unmapped({ name })) })
    const cwd = folder({ ...files, 'sheet.csv': sheet, 'in.sam': sam })
    const { env } = installDorado({ version })
    expect(modstream(cwd, `basecall hac pod5 -o a --sample-sheet sheet.csv ${kit}`, { env }).status).toBe(0)
    expect(modstream(cwd, `demux in.sam -o b --sample-sheet sheet.csv ${kit}`, { env }).status).toBe(0)
    expect([namesAt(cwd, 'a/liver.bam'), namesAt(cwd, 'b/liver.bam')]).toEqual([liver, liver])
  })
})

test("batches in which dorado found no alias, for an underscore in the kit's name, are named on a rerun", () => {
  const cwd = folder({ ...sequencingRun(1, 12).files, 'sheet.csv': BARE })
  const double = installDorado()
  const kit = '--kit-name My_kit --dorado-arg=--barcode-arrangement=kit.toml'
  const run = () => modstream(cwd, `basecall hac pod5 -o out --sample-sheet sheet.csv ${kit}`, { env: double.env })
  expect(run().stderr).not.toContain('aliases')
  // What dorado gives with the sheet as it stands.
  writeFileSync(
    join(cwd, 'plain.csv'),
    'flow_cell_id,kit,experiment_id,barcode,alias\nPAA00001,,exp1,barcode01,liver\n',
  )
  const args = 'basecaller hac pod5 --kit-name My_kit --barcode-arrangement kit.toml --sample-sheet plain.csv'.split(
    ' ',
  )
  writeFileSync(join(cwd, 'out/.modstream/done/000001/calls-0001.bam'), spawnSync(double.path, args, { cwd }).stdout)
  expect(run()).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("batch 1 have none of the sheet's aliases"),
  })
})

test('a sheet without flow cell and experiment takes them from the pod5 files', async () => {
  const run = (name, fields) => pod5Of(idsOf(name, 12), { runs: [{ protocol_run_id: name, ...fields }] })
  const cwd = folder({
    'sheet.csv': BARE,
    'cells/a.pod5': run('a', { flow_cell_id: 'F1' }),
    'cells/b.pod5': run('b', { flow_cell_id: 'F2' }),
    'experiments/a.pod5': run('a', { experiment_name: 'e1' }),
    'experiments/b.pod5': run('b', { experiment_name: 'e2' }),
  })
  const dorado = await findDorado({ path: installDorado().path })
  const warnings = []
  const options = { model: 'hac', kitName: KIT, sampleSheet: join(cwd, 'sheet.csv') }
  const call = name =>
    toArray(dorado.basecaller({ ...options, data: join(cwd, name), onNotice: ({ message }) => warnings.push(message) }))
  const reads = await call('cells')
  expect(reads.map(read => read.tag('BC'))).toEqual(
    reads.map(({ name }) => (barcodeOf(name) === 'barcode01' ? 'liver' : undefined)),
  )
  expect(warnings).toEqual([expect.stringContaining('given to the reads of all: F1, F2')])
  await expect(call('experiments')).rejects.toThrow(/several experiments/)
})

test.each(['basecaller', 'demux'])(
  'for %s, dorado takes every copy, and a sheet that it takes is copied as it is',
  async use => {
    const random = seeded(11)
    const VALUES = {
      experiment_id: ['e', 'e', 'e', 'e', '', 'f'],
      kit: ['K', ''],
      flow_cell_id: ['F', 'F', 'F', 'G'],
      position_id: ['1', '1', '1', '2'],
      sample_id: ['s', 's', 's', 'a b'],
      barcode: ['barcode01', 'barcode02', 'barcode03', 'barcode04'],
      alias: ['a', 'b', 'c', 'd', 'e', 'a b', 'barcode01'],
    }
    const home = folder()
    const outcomes = new Set()
    for (let round = 0; round < 200; round++) {
      const names = [...Object.keys(VALUES).filter(() => random.chance(0.85)), ...(random.chance(0.2) ? ['note'] : [])]
      const rows = Array.from({ length: random.between(1, 3) }, () =>
        names.map(name => random.pick(VALUES[name] ?? ['n'])),
      )
      const text = [names, ...rows].map(cells => `${cells}\n`).join('')
      let isValid = true
      try {
        parseSheet(text, use === 'demux')
      } catch {
        isValid = false
      }
      const loaded = await loadSampleSheet(join(folder({ 's.csv': text }), 's.csv'), use).catch(() => undefined)
      const copy = loaded && readFileSync(writeSheetForDorado(home, loaded.sheet.text, KIT), 'utf8')
      if (isValid) expect([loaded?.sheet.text, copy]).toEqual([text, text])
      else if (copy) expect(() => parseSheet(copy, use === 'demux'), text).not.toThrow()
      outcomes.add(isValid ? 'valid' : copy ? 'mended' : 'refused')
    }
    expect(outcomes.size).toBe(3)
  },
)
