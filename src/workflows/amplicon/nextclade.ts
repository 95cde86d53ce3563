import { join, resolve } from 'node:path'
import { statOf } from '../../io/node/output-files.ts'
import { programFailed, runProgram } from '../../io/node/program.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { openSource } from '../../io/source/open.ts'
import { readLines } from '../../io/text/read.ts'
import { CONSENSUS } from './records.ts'

export const NEXTCLADE = 'nextclade'

/** Runs nextclade on the consensus sequences of a run, and returns the clade of each by sequence name. */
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
  const [header = [], ...results] = rows
  const nameColumn = header.indexOf('seqName')
  const cladeColumn = header.indexOf('clade')
  return new Map(results.filter(row => row[cladeColumn]).map(row => [row[nameColumn], row[cladeColumn]]))
}
