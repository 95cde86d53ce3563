// npm run bench [-- GROUP...]. Inputs are made once, in bench/data; BENCH_DATA names another folder.
import { execFileSync, execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { benchAmplicon } from './amplicon.ts'
import { benchBasecall } from './basecall.ts'
import { benchCores } from './cores.ts'
import { benchDmrErrors, benchDmrScale } from './dmr.ts'
import { DATA, inputOf, MODSTREAM } from './inputs.ts'
import { benchKernels } from './kernels.ts'
import { benchPortable } from './portable.ts'
import { compare, isOnPath } from './processes.ts'
import { benchReal, compareWithMinimod } from './real.ts'

const PILEUP = `${MODSTREAM} pileup --threshold 0.75`

/** Our codes and threshold. `[*]` lifts minimod's filter on the reference context, which we do not have either. */
const MINIMOD = { cpg: "-c 'h[*],m[*]' -m 0.75,0.75", bacterial: "-c 'a[*],21839[*],m[*]' -m 0.75,0.75,0.75" }

const GROUPS: Record<string, () => Promise<void> | void> = {
  async kernels() {
    const inputs = { cpg: inputOf('cpg'), bacterial: inputOf('bacterial') }
    console.log('\n| input | step | ns for each base |\n|---|---|---|')
    for (const [name, { bam }] of Object.entries(inputs)) await benchKernels(name, bam)
  },
  pileup() {
    for (const name of ['cpg', 'bacterial'] as const) {
      const { bam, both, floor } = inputOf(name)
      compare(name, {
        floor,
        'one thread': `${PILEUP} -t 1 ${both}`,
        'two threads': `${PILEUP} -t 2 ${both}`,
        'one thread, from a pipe': `cat ${bam} | ${PILEUP} -t 1 -`,
        'two threads, from a pipe': `cat ${bam} | ${PILEUP} -t 2 -`,
        'one thread, --cpg': `${PILEUP} -t 1 --cpg ${both}`,
        'two threads, estimated threshold': `${MODSTREAM} pileup -t 2 ${both}`,
        'two threads, to .gz': `${PILEUP} -t 2 -o ${DATA}/${name}/out.bed.gz ${both}`,
      })
    }
  },
  async minimod() {
    if (!isOnPath('minimod')) return console.log('\nThe group `minimod` is left out, because minimod is not on PATH.')
    await compareWithMinimod()
    for (const name of ['cpg', 'bacterial'] as const) {
      const { both } = inputOf(name)
      const commands = { modstream: `${PILEUP} -t 2 ${both}`, minimod: `minimod freq -b -t 2 ${MINIMOD[name]} ${both}` }
      compare(`${name}, two threads`, commands, 1)
    }
  },
  real: benchReal,
  cores: benchCores,
  scale() {
    const commands: Record<string, string> = {}
    for (const name of ['tenth', 'cpg', 'sparse', 'contigs'] as const)
      commands[name] = `${PILEUP} -t 1 ${inputOf(name).both}`
    compare('scale, one thread', commands)
  },
  reads() {
    const { bam, both, floor } = inputOf('cpg')
    const windows = (size: number): string => `${MODSTREAM} window-dens -t 2 --win ${size} --step 25 ${bam}`
    if (existsSync('test/runtimes/node_modules/@nanalogue/node')) {
      compare('read-info', {
        modstream: `${MODSTREAM} read-info -t 2 ${bam}`,
        nanalogue: `node bench/nanalogue.cjs info ${bam}`,
      })
      compare('window-dens', { modstream: windows(50), nanalogue: `node bench/nanalogue.cjs windows ${bam}` })
    }
    compare('window size', { 5: windows(5), 50: windows(50) })
    compare('two threads', {
      floor,
      view: `${MODSTREAM} view -t 2 ${bam}`,
      summary: `${MODSTREAM} summary -t 2 --threshold 0.75 ${bam}`,
      'extract full': `${MODSTREAM} extract full -t 2 ${both}`,
      'read-calls, Arrow': `${MODSTREAM} read-calls -t 2 --format arrow ${bam}`,
    })
  },
  memory() {
    const commands = [
      'pileup --threshold 0.75',
      'read-info',
      'window-dens --win 50 --step 25',
      'read-calls --format arrow',
    ]
    for (const command of commands) {
      const on = (name: 'cpg' | 'tenfold'): string => `${MODSTREAM} ${command} -t 2 ${inputOf(name).bam}`
      compare(command, { cpg: on('cpg'), tenfold: on('tenfold') }, 1)
    }
  },
  cram() {
    if (!isOnPath('samtools')) return console.log('\nThe group `cram` is left out, because samtools is not on PATH.')
    const { bam, both } = inputOf('fifth')
    const [ref, cram] = [both.split(' ')[0], `${DATA}/fifth/reads.cram`]
    if (!existsSync(cram)) execFileSync('samtools', ['view', '-C', '-T', ref, '-o', cram, bam])
    compare('CRAM, two threads', {
      BAM: `${PILEUP} -t 2 ${both}`,
      samtools: `${PILEUP} -t 2 --cram-decoder samtools ${ref} ${cram}`,
      builtin: `${PILEUP} -t 2 --cram-decoder builtin ${ref} ${cram}`,
    })
  },
  sort() {
    const { bam } = inputOf('cpg')
    for (const level of [6, 1]) {
      compare(`sort, level ${level}`, {
        ...(isOnPath('samtools') && {
          samtools: `samtools sort -@ 2 -m 384M -l ${level} -o ${DATA}/sorted.bam ${bam}`,
        }),
        modstream: `${MODSTREAM} sort -t 2 -l ${level} -o ${DATA}/sorted.bam ${bam}`,
      })
    }
  },
  editing() {
    for (const name of ['cpg', 'bacterial'] as const) {
      const { bam } = inputOf(name)
      const output = `${DATA}/${name}/edited.bam`
      compare(`editing ${name}`, {
        ...(isOnPath('samtools') && { 'samtools view': `samtools view -b -@ 2 -o ${output} ${bam}` }),
        'call-mods': `${MODSTREAM} call-mods -t 2 --threshold 0.75 -o ${output} ${bam}`,
      })
    }
  },
  async remote() {
    const { bam } = inputOf('fifth')
    const server = spawn(process.execPath, ['bench/slow-server.cjs', DATA, '50'], {
      stdio: ['ignore', 'pipe', 'inherit'],
    })
    try {
      const base = `http://127.0.0.1:${Number(await once(server.stdout, 'data'))}`
      const url = `${base}/fifth/reads.bam`
      execSync(`${PILEUP} --region contig_00000:500000-520000 ${url}`, { stdio: 'ignore' })
      console.log(`\nA 20 kb region by URL: ${await (await fetch(`${base}/stats`)).text()}`)
      compare('50 ms for each request', { local: `${PILEUP} ${bam}`, URL: `${PILEUP} ${url}` }, 7)
      compare(
        'the same, estimated threshold',
        { local: `${MODSTREAM} pileup ${bam}`, URL: `${MODSTREAM} pileup ${url}` },
        7,
      )
    } finally {
      server.kill()
    }
  },
  basecall: benchBasecall,
  amplicon: benchAmplicon,
  'dmr-errors': benchDmrErrors,
  'dmr-scale': benchDmrScale,
  portable: benchPortable,
  methylome() {
    const { bam, both } = inputOf('genome')
    const [ref, out] = [both.split(' ')[0], `${DATA}/genome/out`]
    compare('5 Mb at 30x', {
      pileup: `${PILEUP} -t 2 -o ${out}.bed ${both}`,
      'motif search': `${MODSTREAM} motif search ${ref} ${out}.bed`,
      report: `${MODSTREAM} report -t 2 ${both}`,
      methylome: `rm -rf ${out} && ${MODSTREAM} methylome -t 2 --fasta ${ref} --bam ${bam} --out-dir ${out}`,
    })
    execSync(`rm -r ${out} ${out}.bed`)
  },
  startup() {
    execFileSync('npm', ['run', '--silent', 'example'], { stdio: 'ignore' })
    compare(
      'start-up',
      { 'node -e 0': 'node -e 0', "the README's example": `${PILEUP} example/ref.fa example/reads.bam` },
      21,
    )
  },
}

for (const group of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)) {
  if (!GROUPS[group]) throw new Error(`The groups are ${Object.keys(GROUPS).join(', ')}.`)
  await GROUPS[group]()
}
