import { join, resolve } from 'node:path'
import { statOf } from '../../io/node/output-files.ts'
import { programFailed, runProgram } from '../../io/node/program.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { openSource } from '../../io/source/open.ts'
import { readLines } from '../../io/text/read.ts'
import { CONSENSUS } from './records.ts'

export const NEXTCLADE = 'nextclade'

/** Runs it on the run's consensus sequences. Returns their clades, by their names. */
export async function runNextclade(
  program: string,
  dataset: string,
  outDir: string,
  signal: AbortSignal | undefined,
): Promise<Map<string, string>> {
  const folder = resolve(outDir, NEXTCLADE)
  const source = statOf(dataset) ? ['--input-dataset', resolve(dataset)] : ['--dataset-name', dataset]
  const ending = await runProgram(program, ['run', ...source, '--output-all', folder, resolve(outDir, CONSENSUS)], {
    signal,
  })
  if (ending.status !== 0) throw programFailed(NEXTCLADE, ending, 'All other results are complete.')
  const rows: string[][] = []
  await readLines(await openSource(join(folder, 'nextclade.tsv'), nodeRuntime, {}), nodeRuntime, line =>
    rows.push(line.split('\t')),
  )
  const [name, clade] = ['seqName', 'clade'].map(column => rows[0]?.indexOf(column))
  return new Map(rows.slice(1).flatMap(row => (row[clade] ? [[row[name], row[clade]]] : [])))
}
