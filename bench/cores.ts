// How work is shared among threads, in CPU time, which does not depend on how many cores there are. It needs Linux.
import { spawnSync } from 'node:child_process'
import { existsSync, symlinkSync } from 'node:fs'
import { DATA, inputOf } from './inputs.ts'
import { median, ROUNDS } from './processes.ts'

const CLOCKED_NODE = 'node --require ./bench/thread-clock.cjs'
const MODSTREAM = `${CLOCKED_NODE} dist/cli/modstream.cjs`
const FIXED = '--threshold 0.75'

interface Times {
  mainSeconds: number
  allSeconds: number
  megabytes: number
}

function timesOf(command: string): Times {
  const run = spawnSync('sh', ['-c', command], { encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'] })
  if (run.status !== 0) throw new Error(`${command} failed:\n${run.stderr}`)
  return JSON.parse(run.stderr.trim().split('\n').at(-1) ?? '')
}

/** Prints each command's CPU times as multiples of the floor's. */
function compareCpu(title: string, bam: string, commands: Record<string, string>, rounds: number): void {
  const runs = Array.from({ length: rounds }, () => ({
    floor: timesOf(`${CLOCKED_NODE} bench/floor.cjs ${bam}`).mainSeconds,
    commands: Object.values(commands).map(timesOf),
  }))
  console.log(`\n| ${title} | main thread | all threads | peak MB |\n|---|---|---|---|`)
  for (const [i, name] of Object.keys(commands).entries()) {
    const main = median(runs.map(run => run.commands[i].mainSeconds / run.floor))
    const all = median(runs.map(run => run.commands[i].allSeconds / run.floor))
    const megabytes = median(runs.map(run => run.commands[i].megabytes))
    console.log(`| ${name} | ${main.toFixed(2)} | ${all.toFixed(2)} | ${megabytes.toFixed(0)} |`)
  }
}

export function benchCores(): void {
  const { bam } = inputOf('cpg')
  const unindexed = `${DATA}/cpg/unindexed.bam`
  if (!existsSync(unindexed)) symlinkSync('reads.bam', unindexed)
  const commands = {
    pileup: `${MODSTREAM} pileup -t 8 ${FIXED} ${bam}`,
    'pileup, estimated threshold': `${MODSTREAM} pileup -t 8 ${bam}`,
    'pileup to .gz': `${MODSTREAM} pileup -t 8 ${FIXED} -o ${DATA}/cpg/out.bed.gz ${bam}`,
    'pileup, no index': `${MODSTREAM} pileup -t 8 ${FIXED} ${unindexed}`,
    'pileup, from a pipe': `cat ${bam} | ${MODSTREAM} pileup -t 8 ${FIXED} -`,
    stats: `${MODSTREAM} stats -t 8 --window 10000 ${FIXED} ${bam}`,
    'summary, no index': `${MODSTREAM} summary -t 8 ${FIXED} ${unindexed}`,
    'window-dens, no index': `${MODSTREAM} window-dens -t 8 --win 50 --step 25 ${unindexed}`,
    'extract calls, no index': `${MODSTREAM} extract calls -t 8 ${FIXED} ${unindexed}`,
  }
  compareCpu('cpg, eight threads', bam, commands, ROUNDS)

  const large = inputOf('fourfold').bam
  const byThreads = [1, 2, 8].map(threads => [`-t ${threads}`, `${MODSTREAM} pileup -t ${threads} ${FIXED} ${large}`])
  compareCpu('pileup of four times cpg', large, Object.fromEntries(byThreads), 1)
}
