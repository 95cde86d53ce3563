import { readdirSync } from 'node:fs'
import { resolve } from 'node:path'
import { badOption } from '../core/errors.ts'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { filesUnder, hasExtension, isFolder, makeFolder, removeTree } from '../io/node/folders.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { closingAfter } from '../io/source/open.ts'
import { expectReads } from './aligner.ts'
import { barcodeFlags } from './basecaller/command.ts'
import { checkBarcoding, requireFile, warnAll } from './checks.ts'
import type { DemuxOptions } from './options.ts'
import { commandLine, threadsForDorado } from './process/arguments.ts'
import { DoradoProcess } from './process/dorado-process.ts'
import { makeScratch } from './process/scratch.ts'
import type { Installation } from './process/version.ts'
import { writeSheetForDorado } from './sample-sheet/copy.ts'
import { loadSampleSheet } from './sample-sheet/load.ts'
import { kitMismatches } from './sample-sheet/mismatches.ts'

async function countReads(path: string): Promise<number> {
  const bam = await BamFile.open(nodeRuntime, path)
  return closingAfter(bam, async () => {
    let count = 0
    for await (const batch of bam.reads().batches()) count += batch.filter(isPrimary).length
    return count
  })
}

/** Checks the sheet, if there is one, and returns the path of dorado's copy. */
async function copySheet(
  { sampleSheet, kitName, onNotice }: DemuxOptions,
  scratch: string,
): Promise<string | undefined> {
  if (sampleSheet === undefined) return undefined
  const { sheet, warnings } = await loadSampleSheet(sampleSheet, 'demux')
  warnAll([...warnings, ...kitMismatches(sheet, kitName)], onNotice)
  return writeSheetForDorado(scratch, sheet.text, kitName)
}

/** Returns the BAMs as dorado wrote them, with their contigs sorted by name. Throws unless they hold all the reads. */
export async function demuxWithDorado(dorado: Installation, options: DemuxOptions): Promise<string[]> {
  const { reads, outDir, trim = true, threads, onNotice } = options
  warnAll(checkBarcoding(options), onNotice)
  if (isFolder(outDir) && readdirSync(outDir).length > 0) throw badOption(`the folder ${outDir} is not empty`)
  // For a file that is not there, dorado exits with 0.
  requireFile(reads)
  const inputReads = await countReads(reads)
  const scratch = makeScratch()
  try {
    const flags = {
      '--output-dir': resolve(outDir),
      ...barcodeFlags({ ...options, sampleSheet: await copySheet(options, scratch) }),
      '--no-trim': !trim,
      '--threads': threadsForDorado(threads),
    }
    const args = commandLine(dorado.version, 'demux', [resolve(reads)], flags, options.args)
    makeFolder(outDir)
    await new DoradoProcess(dorado, args, options, { logFolder: scratch }).finish()
  } finally {
    removeTree(scratch)
  }
  const files = filesUnder(outDir, hasExtension('bam'))
  let outputReads = 0
  for (const file of files) outputReads += await countReads(file)
  expectReads('dorado demux', inputReads, outputReads)
  return files
}
