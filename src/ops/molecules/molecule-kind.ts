import { describeValue, type ItemKind, isObject } from '../../core/item-kind.ts'
import { checkedBatches, type Items, mapItems, Stream } from '../../core/stream.ts'
import { Read } from '../../io/bam/read.ts'
import { CallGroup, type Molecule } from './molecule.ts'

/** How to recognise a molecule, so that an op which is given other items throws a clear error. */
const MOLECULES: ItemKind = {
  name: 'molecules',
  faultOf(value) {
    if (!isObject(value) || !('read' in value && 'groups' in value)) return describeValue(value)
    const { read, groups } = value
    if (!(read instanceof Read)) return `one whose read is ${describeValue(read)}`
    const hasGroups = Array.isArray(groups) && groups.every(group => group instanceof CallGroup)
    return hasGroups ? undefined : 'one whose groups do not come from decodeCalls or group.filter'
  },
  remedy: 'Put decodeCalls before it. An op of your own must pass on each read and group as it is, not a copy.',
}

/** Iterates over molecules in batches. Throws at an item that is not a molecule. */
export function moleculeBatches(molecules: Items<Molecule>): AsyncIterable<Molecule[]> {
  return checkedBatches(molecules, MOLECULES)
}

/** A stream of the results of calling `change` on each molecule. */
export function mapMolecules<Out>(molecules: Items<Molecule>, change: (molecule: Molecule) => Out): Stream<Out> {
  return mapItems(new Stream<Molecule>(() => moleculeBatches(molecules)), change)
}
