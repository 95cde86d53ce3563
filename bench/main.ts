// npm run bench [-- GROUP...]. Inputs are made once, in bench/data; BENCH_DATA names another folder.
import { execFileSync, execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { benchKernels } from './kernels.ts'
import { compare, isOnPath } from './processes.ts'
import { type Workload, writeWorkload } from './workload.ts'

const DATA = process.env.BENCH_DATA ?? 'bench/data'
const MODSTREAM = 'node dist/cli/modstream.cjs'
const PILEUP = `${MODSTREAM} pileup --threshold 0.75`

const cpg: Workload = {
  model: 'cpg',
  contigs: 10,
  contigLength: 1e6,
  readsPerContig: 3333,
  readLength: 9000,
  reference: true,
}
const WORKLOADS = {
  cpg,
  bacterial: { ...cpg, model: 'bacterial', contigs: 2, readsPerContig: 5555 },
  tenth: { ...cpg, contigs: 1 },
  fifth: { ...cpg, contigs: 2 },
  sparse: { ...cpg, contigs: 24, contigLength: 13e7, readsPerContig: 139, reference: false },
  contigs: { ...cpg, contigs: 200_000, contigLength: 600, readsPerContig: 1, readLength: 400 },
} satisfies Record<string, Workload>

async function inputOf(name: keyof typeof WORKLOADS): Promise<{ bam: string; both: string; floor: string }> {
  const [bam, ref] = [`${DATA}/${name}/reads.bam`, `${DATA}/${name}/ref.fa`]
  if (!existsSync(bam)) {
    console.error(`Making ${bam}`)
    await writeWorkload(`${DATA}/${name}`, WORKLOADS[name])
    if (isOnPath('samtools')) execFileSync('samtools', ['index', bam])
    if (isOnPath('samtools') && WORKLOADS[name].reference) execFileSync('samtools', ['faidx', ref])
  }
  return { bam, both: WORKLOADS[name].reference ? `${ref} ${bam}` : bam, floor: `node bench/floor.cjs ${bam}` }
}

/** Our codes and threshold. `[*]` lifts minimod's filter on the reference context, which we do not have either. */
const MINIMOD = { cpg: "-c 'h[*],m[*]' -m 0.75,0.75", bacterial: "-c 'a[*],21839[*],m[*]' -m 0.75,0.75,0.75" }

const GROUPS: Record<string, () => Promise<void>> = {
  async kernels() {
    const inputs = { cpg: await inputOf('cpg'), bacterial: await inputOf('bacterial') }
    console.log('\n| input | step | ns for each base |\n|---|---|---|')
    for (const [name, { bam }] of Object.entries(inputs)) await benchKernels(name, bam)
  },
  async pileup() {
    for (const name of ['cpg', 'bacterial'] as const) {
      const { bam, both, floor } = await inputOf(name)
      compare(name, {
        floor,
        'one thread': `${PILEUP} -t 1 ${both}`,
        'two threads': `${PILEUP} -t 2 ${both}`,
        'one thread, from a pipe': `cat ${bam} | ${PILEUP} -t 1 -`,
        'two threads, from a pipe': `cat ${bam} | ${PILEUP} -t 2 -`,
        'one thread, --cpg': `${PILEUP} -t 1 --cpg ${both}`,
        'two threads, estimated threshold': `${MODSTREAM} pileup -t 2 ${both}`,
        ...(isOnPath('minimod') && { 'minimod, two threads': `minimod freq -b -t 2 ${MINIMOD[name]} ${both}` }),
      })
    }
  },
  async scale() {
    const commands: Record<string, string> = {}
    for (const name of ['tenth', 'cpg', 'sparse', 'contigs'] as const)
      commands[name] = `${PILEUP} -t 1 ${(await inputOf(name)).both}`
    compare('scale, one thread', commands)
  },
  async remote() {
    const { bam } = await inputOf('fifth')
    const server = spawn(process.execPath, ['bench/slow-server.cjs', DATA, '50'], {
      stdio: ['ignore', 'pipe', 'inherit'],
    })
    try {
      const base = `http://127.0.0.1:${Number(await once(server.stdout, 'data'))}`
      const url = `${base}/fifth/reads.bam`
      execSync(`${PILEUP} --region chr1:500000-520000 ${url}`, { stdio: 'ignore' })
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
  async startup() {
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
