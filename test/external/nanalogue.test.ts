// Against nanalogue itself, through its Node binding.
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { decodeCalls, filterCalls, filterReads, openBam, pipe, sequenceTable } from '../../src/node.ts'
import { peer } from '../fixtures/programs.ts'
import { seeded } from '../fixtures/random.ts'
import { folder, modstream, toArray } from '../fixtures/run.ts'

const nanalogue = peer('@nanalogue/node')
const TYPES = ['primary', 'secondary', 'supplementary']
  .flatMap(kind => [`${kind}_forward`, `${kind}_reverse`])
  .concat('unmapped')

const common = { number: 60, len_range: [0.05, 0.8], mapq_range: [0, 255], base_qual_range: [2, 60] }
const blocks = [
  {
    base: 'T',
    mod_code: 'T',
    win: [7, 3],
    mod_range: [
      [0, 0.6],
      [0.4, 1],
    ],
  },
  { base: 'C', is_strand_plus: false, mod_code: '7200' },
  { base: 'N', mod_code: 'n' },
]
const CONFIG = {
  seed: 1,
  contigs: { number: 2, len_range: [900, 900] },
  reads: [
    { ...common, mods: blocks, delete: [0.2, 0.3], insert_middle: 'TCT', barcode: 'TTCA', mismatch: 0.05 },
    common,
  ],
}
const REALISTIC = {
  ...CONFIG,
  motifs: [
    { code: 'm', motif: 'CG', offset: 0, fraction: 0.6 },
    { code: 'a', motif: 'AT', offset: 0, fraction: 0.5 },
  ],
  reads: [
    ...CONFIG.reads,
    {
      ...common,
      mapq_range: [254, 255],
      errors: { substitution: 0.02, insertion: 0.03, deletion: 0.03 },
      calls: [
        { base: 'C', codes: ['m', 'h'], context: 'CG' },
        { base: 'A', codes: ['a'] },
      ],
    },
  ],
}
const cwd = folder({ 'config.json': JSON.stringify(REALISTIC) })
modstream(cwd, 'simulate config.json ours.bam ours.fa')
await nanalogue.simulateModBam({
  jsonConfig: JSON.stringify(CONFIG),
  bamPath: join(cwd, 'theirs.bam'),
  fastaPath: join(cwd, 'theirs.fa'),
})

function ours(args) {
  const { status, stdout, stderr } = modstream(cwd, args)
  expect(status, stderr).toBe(0)
  return stdout
}

const regionOf = random => {
  const start = random.below(800)
  return `contig_0000${random.below(2)}${random.pick(['', `:${start}-`, `:${start}-${start + 1 + random.below(100)}`, `:${start}-${start + 1 + random.below(100)}`])}`
}

/** The same random settings, as the binding's options and as flags. */
function settingsOf(random) {
  const [options, flags] = [{}, []]
  function maybe(key, value, flag, given = value) {
    if (!random.chance(0.22)) return false
    options[key] = value
    flags.push(flag, ...(given === true ? [] : [`${given}`]))
    return true
  }
  const low = random.between(1, 150)
  const high = low + random.between(0, 100)
  maybe('minSeqLen', random.below(400), '--min-seq-len')
  maybe('minAlignLen', random.between(1, 400), '--min-align-len')
  maybe('mapqFilter', random.below(200), '--mapq-filter')
  maybe('excludeMapqUnavail', true, '--exclude-mapq-unavail')
  maybe('readFilter', TYPES.filter((_, i) => i === 0 || random.chance(0.6)).join(), '--read-filter')
  if (maybe('region', regionOf(random), '--region')) maybe('fullRegion', true, '--full-region')
  if (maybe('sampleFraction', random.between(20, 90) / 100, '-s')) {
    options.sampleSeed = random.below(1e9)
    flags.push('--sample-seed', `${options.sampleSeed}`)
  }
  maybe('tag', random.pick(['T', '7200', 'm', 'a']), '--tag')
  maybe('modStrand', random.pick(['bc', 'bc_comp']), '--mod-strand')
  maybe('rejectModQualNonInclusive', [low - 1, high + 1], '--mod-prob-filter', `${low / 255},${high / 255}`)
  maybe('trimReadEndsMod', random.below(80), '--trim-read-ends-mod')
  maybe('baseQualFilterMod', random.below(50), '--base-qual-filter-mod')
  maybe('modRegion', regionOf(random), '--mod-region')
  return { options, flags }
}

test.each(Array.from({ length: 40 * Number(process.env.SEED_FACTOR ?? 1) }, (_, seed) => seed))(
  'read info, calls and windows agree under random filters, seed %i',
  async seed => {
    const random = seeded(seed)
    const name = seed % 4 ? 'ours.bam' : 'theirs.bam'
    const { options, flags } = settingsOf(random)
    const theirs = { bamPath: join(cwd, name), ...options }
    expect(JSON.parse(ours(['read-info', ...flags, name]))).toEqual(await nanalogue.readInfo(theirs))
    expect(JSON.parse(ours(['read-info', '--detailed', ...flags, name]))).toEqual(await nanalogue.bamMods(theirs))

    const [win, step, winOp] = [
      random.between(2, random.pick([5, 60, 400])),
      random.between(1, 30),
      random.pick(['density', 'grad_density']),
    ]
    const rows = ours([
      winOp === 'density' ? 'window-dens' : 'window-grad',
      '--win',
      `${win}`,
      '--step',
      `${step}`,
      ...flags,
      name,
    ])
      .split('\n')
      .slice(1, -1)
      .map(line => line.split('\t'))
    const expected = (await nanalogue.windowReads({ ...theirs, win, step, winOp })).flatMap(({ read_id, mod_table }) =>
      mod_table.flatMap(({ mod_code, data }) =>
        data.map(([start, end, value, ...rest]) => [read_id, mod_code, start, end, Math.fround(value), ...rest].join()),
      ),
    )
    expect(
      rows.map(row => [row[3], row[8], row[9], row[10], Math.fround(row[4]), row[11], row[1], row[2]].join()),
    ).toEqual(expected)
  },
)

test('peek agrees', async () => {
  const { contigs, modifications } = await nanalogue.peek({ bamPath: join(cwd, 'ours.bam') })
  const [, ...lines] = ours('peek ours.bam').split('\n')
  expect(lines).toEqual([
    ...Object.entries(contigs)
      .sort()
      .map(entry => entry.join('\t')),
    '',
    'modifications:',
    ...modifications.map(parts => parts.join('')).sort(),
    '',
  ])
})

test.each([1, 2, 3, 4, 5, 6])('the sequence table agrees, seed %i', async seed => {
  const start = seeded(seed).between(200, 600)
  const region = `contig_00001:${start}-${start + 40}`
  await using bam = await openBam(join(cwd, 'ours.bam'))
  const show = sequenceTable({ region, lowercaseInsertions: true, markModified: true })
  const rows = await toArray(
    pipe(
      bam.reads({ region }),
      filterReads({ covering: region, types: TYPES.slice(0, 2) }),
      decodeCalls(),
      filterCalls({ region }),
      show,
    ),
  )
  const theirs = await nanalogue.seqTable({
    bamPath: join(cwd, 'ours.bam'),
    region,
    readFilter: TYPES.slice(0, 2).join(),
  })
  expect(rows.length).toBeGreaterThan(2)
  expect(rows.map(row => [row.read_id, row.sequence, row.qualities.join('.')].join('\t')).sort()).toEqual(
    theirs.trimEnd().split('\n').slice(1).sort(),
  )
})
