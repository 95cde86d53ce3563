// The error rates of dmr on simulated cohorts, and its time and memory as samples grow.
import { appendFileSync, mkdirSync, rmSync } from 'node:fs'
import { type DmrOptions, type DmrRow, dmr } from '../src/node.ts'
import { bedMethylOf, type CohortOptions, makeCohort, score } from '../test/ops/dmr/cohort.ts'
import { DATA, MODSTREAM } from './inputs.ts'
import { compare } from './processes.ts'

const SEEDS = [1, 2, 3, 4, 5]
const DESIGNS: Record<string, Omit<CohortOptions, 'seed'>> = {
  '3 against 3': {},
  '2 against 2': { a: 2, b: 2 },
  '6 against 6, at depths 3 and 20': { a: 6, b: 6, depth: 3, depthOfB: 20 },
  '1 against 3': { a: 1 },
  '2 that vary three times as much, against 5': { a: 2, b: 5, spread: 0.3, spreadOfB: 0.1, depth: 10 },
  '3 against 3, with no differences': { changed: 0 },
}

async function callsOf(samples: Parameters<typeof dmr>[0], options: DmrOptions): Promise<DmrRow[]> {
  const { table } = await dmr(samples, { ...options, maxQValue: 0.05 })
  const calls: DmrRow[] = []
  for await (const row of table) calls.push(row)
  return calls
}

function describe(scores: readonly ReturnType<typeof score>[]): string {
  const mean = (key: keyof (typeof scores)[number]): number =>
    scores.reduce((sum, each) => sum + each[key], 0) / scores.length
  return `${mean('calls').toFixed(1)} | ${(100 * mean('falseShare')).toFixed(1)}% | ${(100 * mean('foundShare')).toFixed(0)}%`
}

export async function benchDmrErrors(): Promise<void> {
  console.log(
    '\n| design | given: calls | false | found | search: calls | false | found |\n|---|---|---|---|---|---|---|',
  )
  for (const [name, design] of Object.entries(DESIGNS)) {
    const given = []
    const searched = []
    for (const seed of SEEDS) {
      const cohort = makeCohort({ ...design, seed })
      const samples = bedMethylOf(cohort)
      given.push(score(await callsOf(samples, { regions: cohort.regions }), cohort.planted))
      searched.push(score(await callsOf(samples, {}), cohort.planted))
    }
    console.log(`| ${name} | ${describe(given)} | ${describe(searched)} |`)
  }
}

/** About 280,000 sites, which is a hundredth of the CpGs of a human genome. */
const REGIONS_PER_CONTIG = 10_570

export function benchDmrScale(): void {
  const home = `${DATA}/dmr`
  const cohort = makeCohort({ seed: 1, regions: REGIONS_PER_CONTIG })
  const files = ['a1', 'a2', 'a3', 'b1', 'b2', 'b3'].map(name => ({ group: name[0], path: `${home}/${name}.bed` }))
  const command = `${MODSTREAM} dmr ${files.map(({ group, path }) => `-${group} ${path}`).join(' ')}`
  rmSync(home, { recursive: true, force: true })
  mkdirSync(home, { recursive: true })
  for (let contig = 1; contig <= 10; contig++) {
    const { a, b } = bedMethylOf(cohort, `chr${contig}`)
    for (const [i, rows] of [...a, ...b].entries()) appendFileSync(files[i].path, rows)
    if (contig !== 1 && contig !== 10) continue
    compare(
      `six samples of ${contig * cohort.positions.length} sites`,
      { search: command, sites: `${command} --sites` },
      1,
    )
  }
  rmSync(home, { recursive: true })
}
