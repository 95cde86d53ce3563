import { ModstreamError, quote } from '../../core/errors.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { Effect } from './effects.ts'
import type { Variant } from './variant.ts'

const DEPTH = 'DP,Number=1,Type=Integer,Description="Molecules that cover the site"'
const FREQUENCY = 'AF,Number=A,Type=Float,Description="Share of those that have the allele"'
const EFFECTS = [
  'GENE,Number=.,Type=String,Description="Each gene whose coding sequence it lies in"',
  'AA_CHANGE,Number=.,Type=String,Description="The change of amino acids, for each gene"',
  'EFFECT,Number=.,Type=String,Description="Sequence Ontology term, for each gene"',
]
const FORMATS = [
  'GT,Number=1,Type=String,Description="1 if the allele is in the consensus"',
  DEPTH,
  'AD,Number=R,Type=Integer,Description="Molecules with the reference, and with the allele"',
  FREQUENCY,
]

/** What ends or breaks a name in a `##contig` line. The format has no way to escape these. */
const BREAKS_CONTIG_LINE = /[,<>]|^["[]/

/** Refuses a reference whose names a VCF cannot hold. Call it before any work, with the reference's path as `file`. */
export function checkVcfContigs(contigs: readonly Pick<Contig, 'name'>[], file?: string): void {
  for (const { name } of contigs) {
    const character = BREAKS_CONTIG_LINE.exec(name)?.[0]
    if (character === undefined) continue
    throw new ModstreamError(
      'bad-input',
      `a VCF cannot hold the contig name ${quote(name)}, because it has the character '${character}'`,
      {
        file,
        remedy: 'Rename the contig in the FASTA, and in the primer BED if there is one.',
      },
    )
  }
}

/** The header of a VCF file for one sample. `hasGenes` adds the INFO fields for effects on proteins. */
export function vcfHeader(sample: string, contigs: readonly Contig[], hasGenes: boolean): string {
  return `${[
    '##fileformat=VCFv4.2',
    '##source=modstream',
    ...contigs.map(({ name, length }) => `##contig=<ID=${name},length=${length}>`),
    ...[DEPTH, FREQUENCY, ...(hasGenes ? EFFECTS : [])].map(line => `##INFO=<ID=${line}>`),
    ...FORMATS.map(line => `##FORMAT=<ID=${line}>`),
    ['#CHROM', 'POS', 'ID', 'REF', 'ALT', 'QUAL', 'FILTER', 'INFO', 'FORMAT', sample].join('\t'),
  ].join('\n')}\n`
}

/** One variant as a line of VCF, with its newline. */
export function vcfLine(contig: string, variant: Variant, effects: readonly Effect[]): string {
  const { position, ref, alt, depth, refCount, count, inConsensus } = variant
  const frequency = Number((count / depth).toFixed(4))
  const list = (key: keyof Effect): string => effects.map(effect => effect[key].replace(/[\s,;=]+/g, '_')).join(',')
  const genes = effects.length > 0 ? `;GENE=${list('gene')};AA_CHANGE=${list('change')};EFFECT=${list('kind')}` : ''
  const sample = [Number(inConsensus), depth, `${refCount},${count}`, frequency].join(':')
  const info = `DP=${depth};AF=${frequency}${genes}`
  const fields = [contig, position + 1, '.', ref, alt, '.', 'PASS', info, 'GT:DP:AD:AF', sample]
  return `${fields.join('\t')}\n`
}
