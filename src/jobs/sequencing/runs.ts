import { readPod5 } from '../../dorado/pod5.ts'
import { type RunIdentity, runsInHeader } from '../../dorado/sample-sheet/mismatches.ts'
import { BamFile } from '../../io/bam/file.ts'
import { expandFolders, filesUnder, hasExtension, isFolder } from '../../io/node/folders.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { withFileErrors } from '../../io/node/system-error.ts'

/** The sequencing runs of a pod5 file, of a BAM, or of a folder of either. */
export async function runsIn(path: string): Promise<RunIdentity[]> {
  const pod5 = isFolder(path)
    ? withFileErrors(path, () => filesUnder(path, hasExtension('pod5')))
    : [path].filter(name => /\.pod5$/i.test(name))
  const runs: RunIdentity[] = []
  for (const file of pod5) runs.push(...(await readPod5(file)).runs)
  if (pod5.length > 0) return runs
  for (const file of expandFolders([path], 'bam')) {
    const bam = await BamFile.open(nodeRuntime, file)
    runs.push(...runsInHeader(bam.header))
    await bam.close()
  }
  return runs
}
