import { openRegions, type RegionSource, type WantedRegion } from '../../io/index/tabix-regions.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { Inputs, JobListener } from '../inputs.ts'

/** Opens a job's bedMethyl file, narrowed by its tabix index to what the regions need. Without regions it is whole. */
export async function openBedMethylRegions(
  inputs: Inputs,
  name: string,
  regions: readonly WantedRegion[] | undefined,
  { onNotice }: JobListener,
): Promise<RegionSource> {
  const source = await inputs.source(name)
  if (!regions) return { source }
  const indexName = inputs.names.index
  const index = indexName === undefined ? undefined : await inputs.source(indexName, true)
  return openRegions(source, regions, nodeRuntime, { index, onNotice })
}
