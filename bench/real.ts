// Real reads. Each input is a small public BAM, repeated on renamed contigs until it is large enough to time.
import { execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { DATA, MODSTREAM } from './inputs.ts'
import { compare } from './processes.ts'

/** The folder of other projects' test files that the suite `published` uses too. */
const PUBLIC_DATA = process.env.MODSTREAM_DATA

/** Each file, and how many copies of it are made. */
const SOURCES = {
  ecoli: ['modkit/ecoli_reg.sorted.bam', 150],
  ecoliPart: ['modkit/ecoli_reg.sorted.bam', 20],
  human: ['minimod/dna_4mC_5mC_mm_chr22.bam', 60],
  rna: ['minimod/rna_algn_to_genome.bam', 1000],
  duplex: ['modkit/duplex_modcalls_sort.bam', 50],
  fiberSeq: ['fibertools/msp_nuc.bam', 3000],
} as const
const ECOLI_REFERENCE = 'modkit/ecoli_reg.ref.fa.gz'

const linesOf = (command: string): string[] =>
  execSync(command, { encoding: 'latin1', maxBuffer: 2 ** 29, stdio: ['ignore', 'pipe', 'ignore'] })
    .split('\n')
    .filter(line => line !== '')

const copyNumbers = (copies: number): number[] => Array.from({ length: copies }, (_, i) => i + 1)

/** The mapped reads of a BAM as SAM text, once for each copy, with the copy's number after the names of reads and contigs. */
function* tiledSam(source: string, copies: number, excludedFlags: string): Iterable<string> {
  const records = linesOf(`${MODSTREAM} view --no-header -F ${excludedFlags} ${source}`).map(line => line.split('\t'))
  const usedContigs = new Set(records.map(fields => fields[2]))
  const contigs = linesOf(`${MODSTREAM} view -H ${source}`)
    .filter(line => line.startsWith('@SQ'))
    .map(line => ({ name: /\tSN:([^\t]+)/.exec(line)?.[1] ?? '', length: /\tLN:(\d+)/.exec(line)?.[1] }))
    .filter(({ name }) => usedContigs.has(name))
  yield '@HD\tVN:1.6\tSO:coordinate\n'
  for (const copy of copyNumbers(copies)) {
    yield contigs.map(({ name, length }) => `@SQ\tSN:${name}_${copy}\tLN:${length}\n`).join('')
  }
  for (const copy of copyNumbers(copies)) {
    for (const [name, flag, contig, start, mapq, cigar, , ...rest] of records) {
      yield `${[`${name}_${copy}`, flag, `${contig}_${copy}`, start, mapq, cigar, '*', ...rest].join('\t')}\n`
    }
  }
}

/** Makes an input unless it is there, and returns its path. */
async function tiledBam(name: keyof typeof SOURCES): Promise<string> {
  const bam = `${DATA}/${name}/reads.bam`
  if (existsSync(bam)) return bam
  const [file, copies] = SOURCES[name]
  mkdirSync(`${DATA}/${name}`, { recursive: true })
  const writer = spawn('sh', ['-c', `${MODSTREAM} view -o ${bam} - && ${MODSTREAM} index ${bam}`], {
    stdio: ['pipe', 'ignore', 'inherit'],
  })
  // minimod stops at a hard clip, which supplementary records have.
  const excludedFlags = name === 'ecoliPart' ? 'UNMAP,SECONDARY,SUPPLEMENTARY' : 'UNMAP'
  for (const text of tiledSam(`${PUBLIC_DATA}/${file}`, copies, excludedFlags)) {
    if (!writer.stdin.write(text, 'latin1')) await once(writer.stdin, 'drain')
  }
  writer.stdin.end()
  const [status] = await once(writer, 'exit')
  if (status !== 0) throw new Error(`${bam} could not be made`)
  return bam
}

/** minimod needs a reference. It holds all of it, and all the sites, in memory, so it gets fewer copies. */
export async function compareWithMinimod(): Promise<void> {
  if (!PUBLIC_DATA) return console.log('\nReal reads are left out, because MODSTREAM_DATA is not set.')
  const bam = await tiledBam('ecoliPart')
  const reference = `${DATA}/ecoliPart/ref.fa`
  const fasta = gunzipSync(readFileSync(`${PUBLIC_DATA}/${ECOLI_REFERENCE}`)).toString()
  const copies = copyNumbers(SOURCES.ecoliPart[1]).map(copy => fasta.replace(/^>\S+/, `$&_${copy}`))
  writeFileSync(reference, copies.join(''))
  compare(
    'E. coli, two threads',
    {
      modstream: `${MODSTREAM} pileup --threshold 0.75 -t 2 ${reference} ${bam}`,
      minimod: `minimod freq -b -t 2 -c 'a[*],m[*]' -m 0.75,0.75 ${reference} ${bam}`,
    },
    1,
  )
}

export async function benchReal(): Promise<void> {
  if (!PUBLIC_DATA) {
    console.log('\nThe group `real` is left out, because MODSTREAM_DATA is not set.')
    return
  }
  for (const name of ['ecoli', 'human', 'rna', 'duplex', 'fiberSeq'] as const) {
    const bam = await tiledBam(name)
    compare(name, {
      floor: `node bench/floor.cjs ${bam}`,
      'one thread': `${MODSTREAM} pileup --threshold 0.75 -t 1 ${bam}`,
      'two threads': `${MODSTREAM} pileup --threshold 0.75 -t 2 ${bam}`,
      'two threads, estimated threshold': `${MODSTREAM} pileup -t 2 ${bam}`,
    })
  }
}
