import { describe, expect, test } from 'vitest'
import { indelSweep, verdictsOf } from '../fixtures/indel-sweep.ts'
import { read } from '../fixtures/methylome.ts'
import { sh } from '../fixtures/programs.ts'
import { folder, modstream } from '../fixtures/run.ts'

// For a larger sweep, set these in the environment.
const SEED = Number(process.env.SWEEP_SEED ?? 1)
const CASES = Number(process.env.SWEEP_CASES ?? 40)

const DEPTH = 50
/** The default --min-depth, twice over, because both mates of a pair may have the gap. */
const MIN_BRIDGING_RECORDS = 20
const PLATFORMS = {
  nanopore: { errorRates: [0, 0.01, 0.03, 0.05] },
  'nanopore, with repeats': { errorRates: [0, 0.01, 0.03, 0.05], hasRepeats: true },
  'Illumina pairs': { errorRates: [0, 0.003, 0.01], mateLength: 250, insertLength: [340, 400] },
}

/** The reads of a case that have a gap of about its size. */
function bridgingReads(cwd, cases) {
  const records = sh(cwd, 'samtools view out/x/aligned.bam | cut -f 3,6').trim().split('\n')
  return cases.map(({ name, kind, size }) => {
    const gaps = kind === 'deletion' ? /\d+(?=D)/g : /\d+(?=I)/g
    const own = records.filter(record => record.startsWith(`${name}\t`))
    return own.filter(record => record.match(gaps)?.some(length => Math.abs(length - size) <= size / 10)).length
  })
}

describe.each(Object.entries(PLATFORMS))('indels of 1 to 300 bases in %s', (platform, options) => {
  const { cases, files } = indelSweep(SEED, CASES, { ...options, depth: DEPTH })

  test.each([
    ['with primers', '--primer-bed primers.bed'],
    ['without primers', ''],
  ])('are called, or masked with a warning, %s', (mode, flags) => {
    const cwd = folder(files)
    // At this depth, errors alone would reach Illumina's default frequency.
    const { status, stderr } = modstream(
      cwd,
      `amplicon --ref ref.fa --reads reads -o out --min-variant-frequency 0.2 ${flags}`,
    )
    expect(status, stderr).toBe(0)
    const output = { fasta: read(cwd, 'out/x/consensus.fa'), vcf: read(cwd, 'out/x/variants.vcf'), warnings: stderr }
    const verdicts = verdictsOf(cases, output)
    const bridging = bridgingReads(cwd, cases)
    const results = cases.map(({ name, kind, size, errorRate }, i) => {
      // Errors make gaps of a few bases all along a read.
      const isBridged = size > 3 && bridging[i] >= MIN_BRIDGING_RECORDS
      return { name, kind, size, errorRate, verdict: verdicts[i], isBridged }
    })
    const countOf = wanted => verdicts.filter(verdict => verdict === wanted).length
    if (process.env.SWEEP_CASES) console.log(platform, mode, { called: countOf('called'), masked: countOf('masked') })

    expect(results.filter(({ verdict }) => verdict !== 'called' && verdict !== 'masked')).toEqual([])
    expect(results.filter(({ verdict, isBridged }) => isBridged && verdict !== 'called')).toEqual([])
    expect(countOf('called')).toBeGreaterThan(CASES / 4)
  })
})
