import { join } from 'node:path'
import { hasCode, ModstreamError, quote } from '../../core/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { safeName } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import type { PartOptions } from './part.ts'
import type { Sample } from './records.ts'

export interface Bin extends PartOptions {
  name: string
}

/** The names and lengths of a bin's sequences, or undefined if it has none. The file is closed again. */
async function scanBin(path: string): Promise<FastaFile | undefined> {
  try {
    const fasta = await FastaFile.open(nodeRuntime, path)
    await fasta.close()
    return fasta
  } catch (error) {
    if (hasCode(error, 'empty')) return undefined
    throw error
  }
}

function checkAgainstAssembly(bin: FastaFile, assembly: FastaFile): void {
  const misfit = bin.contigs.find(contig => bin.lengthOf(contig) !== assembly.lengthOf(contig))
  if (misfit === undefined) return
  const length = assembly.lengthOf(misfit)
  const problem =
    length === undefined
      ? `is not in ${assembly.name}`
      : `has ${bin.lengthOf(misfit)} bases here, but ${length} in ${assembly.name}`
  const hint = length === undefined ? `${contigHint(misfit, assembly.contigs)} ` : ''
  throw new ModstreamError('reference-mismatch', `${quote(misfit)} ${problem}`, {
    file: bin.name,
    remedy: `${hint}Give the assembly that the bins were made from.`,
  })
}

/** A sample's bins, with their folders under `folder`. Binners leave empty files, such as MetaBAT's bin.tooShort.fa. */
export async function readBins(
  sample: Sample,
  assembly: FastaFile,
  folder: string,
  { onNotice }: JobListener,
): Promise<Bin[]> {
  const bins: Bin[] = []
  for (const { name, path } of sample.bins) {
    const fasta = await scanBin(path)
    if (!fasta) {
      onNotice({ level: 'warning', message: `The bin ${name} has no sequences, so it is skipped.` })
      continue
    }
    checkAgainstAssembly(fasta, assembly)
    const title = `${sample.name}: ${name}`
    bins.push({ name, title, folder: join(folder, 'bins', safeName(name)), contigs: fasta.contigs })
  }
  return bins
}
