import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'

/** How often each command runs, unless its group says otherwise. */
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3)
const GNU_TIME = '/usr/bin/time'

export const isOnPath = (program: string): boolean => spawnSync('sh', ['-c', `command -v ${program}`]).status === 0

function measure(command: string): { seconds: number; megabytes: number } {
  const timed = process.platform === 'linux' && existsSync(GNU_TIME)
  const [program, ...args] = [...(timed ? [GNU_TIME, '-f', '%M'] : []), 'sh', '-c', command]
  const began = performance.now()
  const run = spawnSync(program, args, { encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'], maxBuffer: 2 ** 28 })
  if (run.status !== 0) throw new Error(`${command} failed:\n${run.stderr}`)
  return {
    seconds: (performance.now() - began) / 1000,
    megabytes: timed ? Number(run.stderr.trim().split('\n').at(-1)) / 1024 : Number.NaN,
  }
}

export const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1]

/** Runs shell commands in turn, so that a slow spell of the machine hits all alike, and prints each against the first. */
export function compare(title: string, commands: Record<string, string>, rounds = ROUNDS): void {
  const runs = Array.from({ length: rounds }, () => Object.values(commands).map(measure))
  console.log(`\n| ${title} | seconds | ratio | peak MB |\n|---|---|---|---|`)
  for (const [i, name] of Object.keys(commands).entries()) {
    const seconds = median(runs.map(round => round[i].seconds))
    const ratio = median(runs.map(round => round[i].seconds / round[0].seconds))
    console.log(
      `| ${name} | ${seconds.toFixed(2)} | ${ratio.toFixed(2)} | ${median(runs.map(round => round[i].megabytes)).toFixed(0)} |`,
    )
  }
}
