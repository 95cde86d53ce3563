import { readPod5 } from '../../dorado/pod5.ts'
import { placesInHeader, type RunPlace } from '../../dorado/sheet-match.ts'
import { BamFile } from '../../io/bam/file.ts'
import { endingIn, filesIn, filesUnder, isFolder } from '../../io/node/folders.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { explaining } from '../../io/node/system-error.ts'

/** The sequencing runs of a pod5 file, of a BAM, or of a folder of either. */
export async function runsIn(path: string): Promise<RunPlace[]> {
  const pod5 = isFolder(path)
    ? explaining(path, () => filesUnder(path, endingIn('pod5')))
    : [path].filter(name => /\.pod5$/i.test(name))
  const runs: RunPlace[] = []
  for (const file of pod5) runs.push(...(await readPod5(file)).runs)
  if (pod5.length > 0) return runs
  for (const file of filesIn([path], 'bam')) {
    const bam = await BamFile.open(nodeRuntime, file)
    runs.push(...placesInHeader(bam.header))
    await bam.close()
  }
  return runs
}
