// Synthetic nanopore reads, for the example and the benchmarks.
import { mkdirSync } from 'node:fs'
import { ByteWriter } from '../src/io/byte-writer.ts'
import { encodeText } from '../src/io/bytes.ts'
import { Header } from '../src/io/genome/header.ts'
import { OutputFiles } from '../src/io/node/output-files.ts'
import { SamEncoder } from '../src/io/sam/record.ts'

export interface Workload {
  /** `cpg`: 5mC and 5hmC at the CpGs of a CpG-poor genome. `bacterial`: 6mA, 4mC and 5mC at every A and C. */
  model: 'cpg' | 'bacterial'
  contigs: number
  contigLength: number
  readsPerContig: number
  readLength: number
  /** Without a reference, each read gets bases of its own, so the genome can be of any size. */
  reference: boolean
}

let state = 1
function random(): number {
  state ^= state << 13
  state ^= state >>> 17
  state ^= state << 5
  return (state >>> 0) / 2 ** 32
}
const below = (limit: number): number => Math.floor(random() * limit)
const [A, C, G, T] = encodeText('ACGT')
const LETTERS = [A, C, G, T]
const complement = (letter: number): number => LETTERS[3 - LETTERS.indexOf(letter)]
const textOf = (letters: ArrayLike<number>): string => Buffer.from(letters as Uint8Array).toString('latin1')

function randomBases(length: number, model: Workload['model']): Uint8Array {
  const bases = new Uint8Array(length)
  for (let i = 0; i < length; i++) {
    bases[i] = LETTERS[below(4)]
    if (model === 'cpg' && bases[i - 1] === C && bases[i] === G && random() < 0.8) i--
  }
  return bases
}

/** About 1% substitutions, and an indel every 100 bases, as in R10.4.1 reads. */
function withErrors(template: Uint8Array): { bases: number[]; cigar: string } {
  const bases: number[] = []
  let cigar = ''
  for (let at = 0; at < template.length; ) {
    const run = Math.min(template.length - at, 1 + below(200))
    for (const letter of template.subarray(at, at + run)) bases.push(random() < 0.01 ? LETTERS[below(4)] : letter)
    cigar += `${run}M`
    at += run
    const gap = 1 + below(3)
    if (at + gap >= template.length) continue
    const inserted = random() < 0.4
    cigar += `${gap}${inserted ? 'I' : 'D'}`
    if (inserted) bases.push(...randomBases(gap, 'bacterial'))
    else at += gap
  }
  return { bases, cigar }
}

function modTags(read: string, model: Workload['model']): string {
  const ml: number[] = []
  /** Groups on one base, which list the same calls. The last has the true modification. */
  function groups(
    base: string,
    heads: string[],
    listed: (at: number) => boolean,
    modified: (at: number) => boolean,
  ): string {
    const calls: boolean[] = []
    let skips = ''
    for (let at = read.indexOf(base), skipped = 0; at >= 0; at = read.indexOf(base, at + 1), skipped++) {
      const truth = modified(at)
      if (!truth && !listed(at)) continue
      calls.push(truth)
      skips += `,${skipped}`
      skipped = -1
    }
    const doubt = (): number => Math.floor(120 * random() ** 5)
    for (const head of heads)
      for (const truth of calls)
        ml.push(head !== heads.at(-1) ? below(truth ? 2 : 24) : truth ? 254 - doubt() : doubt())
    return heads.map(head => `${head}${skips};`).join('')
  }
  const sometimes = (): boolean => random() < 0.14
  const isCpg = (at: number): boolean => read[at + 1] === 'G'
  const mm =
    model === 'cpg'
      ? groups('C', ['C+h?', 'C+m?'], isCpg, at => isCpg(at) && random() < 0.75)
      : groups('A', ['A+a.'], sometimes, at => read.startsWith('GATC', at - 1)) +
        groups('C', ['C+21839.', 'C+m.'], sometimes, at => /^CC[AT]GG$/.test(read.slice(at - 1, at + 4)))
  return `MN:i:${read.length}\tMM:Z:${mm}\tML:B:${['C', ...ml].join(',')}`
}

function samLine(name: string, contig: string, start: number, template: Uint8Array, model: Workload['model']): string {
  const { bases, cigar } = withErrors(template)
  const reverse = random() < 0.5
  let level = 40
  const qualities = bases.map(() => {
    if (random() < 0.1) level = 10 + below(50)
    return 33 + Math.min(50, level + below(8))
  })
  const tags = modTags(textOf(reverse ? bases.map(complement).reverse() : bases), model)
  return [name, reverse ? 16 : 0, contig, start + 1, 60, cigar, '*', 0, 0, textOf(bases), textOf(qualities), tags].join(
    '\t',
  )
}

function writeHeader(out: ByteWriter, { text, contigs }: Header): void {
  out.text('BAM\x01')
  out.int32(text.length)
  out.text(text)
  out.int32(contigs.length)
  for (const { name, length } of contigs) {
    out.int32(name.length + 1)
    out.text(`${name}\0`)
    out.int32(length)
  }
}

/** Writes `reads.bam`, and `ref.fa` if the workload has one. The same workload always gives the same reads. */
export async function writeWorkload(folder: string, workload: Workload): Promise<void> {
  const { model, contigLength, readsPerContig, readLength } = workload
  const contigs = Array.from({ length: workload.contigs }, (_, i) => ({ name: `chr${i + 1}`, length: contigLength }))
  const header = new Header(
    contigs,
    () => `@HD\tVN:1.6\tSO:coordinate\n${contigs.map(c => `@SQ\tSN:${c.name}\tLN:${c.length}\n`).join('')}`,
  )
  const [encoder, out, files] = [new SamEncoder(header), new ByteWriter(), new OutputFiles([], 2)]
  state = 1
  mkdirSync(folder, { recursive: true })
  await files.transact(async () => {
    const bam = files.create(`${folder}/reads.bam`, true)
    const fasta = workload.reference ? files.create(`${folder}/ref.fa`) : undefined
    writeHeader(out, header)
    for (const { name } of contigs) {
      const genome = fasta && randomBases(contigLength, model)
      if (genome) await fasta.write(encodeText(`>${name}\n${textOf(genome).replace(/.{1,60}/g, '$&\n')}`))
      const starts = Int32Array.from({ length: readsPerContig }, () => below(contigLength - 100)).sort()
      for (const [i, start] of starts.entries()) {
        const length = Math.min(contigLength - start, 100 + below(readLength) + below(readLength))
        const template = genome?.subarray(start, start + length) ?? randomBases(length, model)
        encoder.encode(encodeText(samLine(`${name}-${i + 1}`, name, start, template, model)), out)
        await bam.write(out.take())
      }
    }
  })
}
