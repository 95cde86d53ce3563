// Loaded before a command, with --require. At exit it prints the CPU seconds of the main thread and of all threads.
const { readFileSync, writeSync } = require('node:fs')
const { isMainThread } = require('node:worker_threads')

const TICKS_PER_SECOND = 100

function printTimes() {
  const fields = readFileSync(`/proc/self/task/${process.pid}/stat`, 'utf8').split(') ')[1].split(' ')
  const mainSeconds = (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND
  const { user, system } = process.cpuUsage()
  const megabytes = process.resourceUsage().maxRSS / 1024
  writeSync(2, `\n${JSON.stringify({ mainSeconds, allSeconds: (user + system) / 1e6, megabytes })}\n`)
}

if (isMainThread) process.on('exit', printTimes)
