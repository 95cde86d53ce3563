import { execSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'

export const DATA = process.env.BENCH_DATA ?? 'bench/data'
export const MODSTREAM = 'node dist/cli/modstream.cjs'

const cpg = { example: 'cpg', contigs: 10, length: 1e6, reads: 33_333, bases: [1000, 17_000] }

/** Each is a configuration from examples/ at another size. */
const INPUTS = {
  cpg,
  bacterial: { ...cpg, example: 'bacterial', contigs: 2, reads: 11_111 },
  genome: { ...cpg, example: 'bacterial', contigs: 1, length: 5e6, reads: 16_667 },
  tenth: { ...cpg, contigs: 1, reads: 3333 },
  fifth: { ...cpg, contigs: 2, reads: 6666 },
  fourfold: { ...cpg, contigs: 40, reads: 133_333 },
  tenfold: { ...cpg, contigs: 100, reads: 333_333 },
  sparse: { ...cpg, contigs: 2, length: 1e8, reads: 3333 },
  contigs: { ...cpg, contigs: 200_000, length: 600, reads: 200_000, bases: [400, 400] },
}

/** Simulates an input unless it is there. `both` is its reference and its BAM, as arguments. */
export function inputOf(name: keyof typeof INPUTS): { bam: string; both: string; floor: string } {
  const [bam, ref, json] = ['reads.bam', 'ref.fa', 'config.json'].map(file => `${DATA}/${name}/${file}`)
  if (!existsSync(bam)) {
    const { example, contigs, length, reads, bases } = INPUTS[name]
    const config = JSON.parse(readFileSync(`examples/${example}.json`, 'utf8'))
    Object.assign(config.contigs, { number: contigs, len_range: [length, length] })
    Object.assign(config.reads[0], { number: reads, len_bases: bases })
    mkdirSync(`${DATA}/${name}`, { recursive: true })
    writeFileSync(json, JSON.stringify(config))
    execSync(`${MODSTREAM} simulate ${json} ${bam} ${ref}`, { stdio: 'inherit' })
  }
  return { bam, both: `${ref} ${bam}`, floor: `node bench/floor.cjs ${bam}` }
}
