import { badOption } from '../../core/errors.ts'
import type { OnNotice } from '../../core/notices.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'
import type { SampleInput } from '../../ops/compare/join.ts'
import type { InputNames, Inputs } from '../inputs.ts'

/**
 * The inputs of a job whose `bams` are bedMethyl files, for `runJob`. These may be named twice, and a folder does not
 * stand for any. So they become other inputs, apart from the URLs, whose servers get the HTTP headers.
 */
export function withBedMethyls(names: InputNames, ...others: (string | undefined)[]): InputNames {
  return { ...names, bams: [...new Set(names.bams.filter(isRemoteUrl))], others: [...names.bams, ...others] }
}

/** Opens bedMethyl files as samples, each in its group. They are closed with the job's other inputs.
 * `readsAll` is false if only regions are needed, which an index may find. */
export async function openBedMethyls(
  inputs: Inputs,
  groups: readonly string[],
  names: readonly string[],
  onNotice: OnNotice,
  readsAll = true,
): Promise<(SampleInput & { group: string })[]> {
  const samples: (SampleInput & { group: string })[] = []
  for (const [index, name] of names.entries()) {
    const source = await inputs.source(name, readsAll)
    const group = groups[index]
    if (source.access === 'once' && names.indexOf(name) < index) {
      throw badOption(`${source.name} is given twice, but can be read only once`, 'Save it as a file first.')
    }
    if (names.slice(0, index).some((earlier, i) => earlier === name && groups[i] === group)) {
      onNotice({ level: 'warning', message: `${source.name} is given twice, so its calls count twice.` })
    }
    samples.push({ bedMethyl: source, group })
  }
  return samples
}
