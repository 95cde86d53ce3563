import { join } from 'node:path'
import { hasCode, ModstreamError, quote } from '../../core/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { safeName } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import type { Sample } from './records.ts'
import type { ResultFolderOptions } from './result-folder.ts'

/** One genome of a metagenome: a subset of the contigs of the assembly. */
export interface Bin extends ResultFolderOptions {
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
  const mismatched = bin.contigs.find(contig => bin.lengthOf(contig) !== assembly.lengthOf(contig))
  if (mismatched === undefined) return
  const length = assembly.lengthOf(mismatched)
  const problem =
    length === undefined
      ? `is not in ${assembly.name}`
      : `has ${bin.lengthOf(mismatched)} bases here, but ${length} in ${assembly.name}`
  const hint = length === undefined ? `${contigHint(mismatched, assembly.contigs)} ` : ''
  throw new ModstreamError('reference-mismatch', `${quote(mismatched)} ${problem}`, {
    file: bin.name,
    remedy: `${hint}Give the assembly that the bins were made from.`,
  })
}

/**
 * Reads a sample's bins, and gives each a results folder under `folder`.
 * Empty files are skipped with a warning, because binners leave them behind, such as MetaBAT's bin.tooShort.fa.
 */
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
