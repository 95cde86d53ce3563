import type { Items, Stream } from '../../core/stream.ts'
import type { Op } from '../pipe.ts'
import { type AlignmentType, alignmentLength, alignmentType } from '../reads/alignment-type.ts'
import { type CallGroup, MODIFIED_ML, type Molecule } from './molecule.ts'
import { mapMolecules } from './molecule-kind.ts'

// The names and the order of these keys are nanalogue's.

/** A summary of one record, as `readInfo` gives it. */
export interface ReadInfo {
  read_id: string
  sequence_length: number
  mapq: number
  /** This and the next three are absent if the read is unmapped. */
  contig?: string
  reference_start?: number
  reference_end?: number
  alignment_length?: number
  alignment_type: AlignmentType
  /** Such as `C+m:12;(probabilities >= 0.5020, PHRED base qual >= 0)`, or `NA`. */
  mod_count: string
}

/** One record with all its calls, as `readDetails` gives it. */
export interface ReadDetails {
  alignment_type: AlignmentType
  alignment?: { start: number; end: number; contig: string; contig_id: number }
  mod_table: {
    base: string
    is_strand_plus: boolean
    mod_code: string
    data: [position: number, referencePosition: number, ml: number][]
  }[]
  read_id: string
  mapq: number
  seq_len: number
}

const asFraction = (ml: number): string => (ml / 255).toFixed(4)

/** The text of `mod_count`: each group's modified calls, followed by the filters that were applied. */
function modCount({ groups, filtered = {} }: Molecule): string {
  if (groups.length === 0) return 'NA'
  const { rejectedMl, minBaseQuality = 0 } = filtered
  const counts = groups
    .map(({ base, strand, code, modifiedCount }) => `${base}${strand}${code}:${modifiedCount};`)
    .join('')
  const rejected = rejectedMl
    ? ` and (probabilities < ${asFraction(rejectedMl[0])} or > ${asFraction(rejectedMl[1])})`
    : ''
  return `${counts}(probabilities >= ${asFraction(MODIFIED_ML)}${rejected}, PHRED base qual >= ${minBaseQuality})`
}

function infoOf(molecule: Molecule): ReadInfo {
  const { read } = molecule
  return {
    read_id: read.name,
    sequence_length: read.length,
    mapq: read.mapq,
    ...(read.mapped && {
      contig: read.contig,
      reference_start: read.start,
      reference_end: read.indexEnd,
      alignment_length: alignmentLength(read),
    }),
    alignment_type: alignmentType(read),
    mod_count: modCount(molecule),
  }
}

type CallData = ReadDetails['mod_table'][number]['data']

function dataOf({ positions, referencePositions, ml }: CallGroup): CallData {
  const data: CallData = []
  for (let i = 0; i < ml.length; i++) data.push([positions[i], referencePositions[i], ml[i]])
  return data
}

/** @internal The details of a molecule, with each group's calls as `listCalls` gives them. */
export function detailsWith({ read, groups }: Molecule, listCalls: (group: CallGroup) => CallData): ReadDetails {
  return {
    alignment_type: alignmentType(read),
    ...(read.mapped && {
      alignment: { start: read.start, end: read.indexEnd, contig: read.contig as string, contig_id: read.contigId },
    }),
    mod_table: groups.map(group => ({
      base: group.base,
      is_strand_plus: group.strand === '+',
      mod_code: group.code,
      data: listCalls(group),
    })),
    read_id: read.name,
    mapq: read.mapq,
    seq_len: read.length,
  }
}

/** Turns each molecule into a summary: its lengths, its alignment and its counts of modified calls. */
export const readInfo = (): Op<Items<Molecule>, Stream<ReadInfo>> => molecules => mapMolecules(molecules, infoOf)

/** Turns each molecule into a plain object that lists every one of its calls. */
export const readDetails = (): Op<Items<Molecule>, Stream<ReadDetails>> => molecules =>
  mapMolecules(molecules, molecule => detailsWith(molecule, dataOf))
