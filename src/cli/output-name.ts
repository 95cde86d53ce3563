import { badOption, quote } from '../core/errors.ts'
import { endingOf } from '../jobs/format-by-name.ts'

/** What a command can write. */
export type Content =
  | 'BAM'
  | 'SAM'
  | 'FASTQ'
  | 'FASTA'
  | 'BED'
  | 'bedMethyl'
  | 'a table of regions'
  | 'a tab-separated table'
  | 'CSV'
  | 'JSON'
  | 'JSON lines'
  | 'Arrow'
  | 'Parquet'
  | 'bigWig'
  | 'SVG'
  | 'HTML'
  | 'an index'
  | 'plain text'

interface NamedFormat {
  name: string
  endings: readonly string[]
  /** The kinds of content that may have this extension. If this is absent, no command writes the format. */
  fits?: readonly Content[]
  /** The value of --format that gives it, where a command has one. */
  flagValue?: string
  /** How to get this format, by the content that the command does write. */
  advice?: Partial<Record<Content, string>>
}

const BED_LIKE: Content[] = ['BED', 'bedMethyl', 'a table of regions']
const TAB_SEPARATED: Content[] = [...BED_LIKE, 'a tab-separated table', 'SAM', 'plain text']
const BEDGRAPH_ADVICE = 'modstream pileup --bedgraph --out-dir DIR writes bedGraphs'
const SVG_ADVICE = { SVG: 'A browser or Inkscape converts that.' }
const TSV_ADVICE = 'Name it .tsv, which spreadsheets open too.'
const SPREADSHEET_ADVICE = {
  'a tab-separated table': TSV_ADVICE,
  'a table of regions': TSV_ADVICE,
  bedMethyl: TSV_ADVICE,
}

const FORMATS: readonly NamedFormat[] = [
  { name: 'BAM', endings: ['bam', 'ubam'], fits: ['BAM'], flagValue: 'bam' },
  {
    name: 'SAM',
    endings: ['sam'],
    fits: ['SAM'],
    flagValue: 'sam',
    advice: { BAM: 'For SAM, pipe that into modstream view.' },
  },
  { name: 'FASTQ', endings: ['fastq', 'fq'], fits: ['FASTQ'], flagValue: 'fastq' },
  { name: 'FASTA', endings: ['fasta', 'fa', 'fna', 'fas'], fits: ['FASTA'] },
  { name: 'BED', endings: ['bed'], fits: BED_LIKE, flagValue: 'bed' },
  { name: 'bedMethyl', endings: ['bedmethyl'], fits: ['bedMethyl'], flagValue: 'bedmethyl' },
  { name: 'TSV', endings: ['tsv', 'tab'], fits: TAB_SEPARATED, flagValue: 'tsv' },
  { name: 'CSV', endings: ['csv'], fits: ['CSV'], advice: SPREADSHEET_ADVICE },
  { name: 'JSON', endings: ['json'], fits: ['JSON', 'JSON lines'] },
  { name: 'JSON lines', endings: ['jsonl', 'ndjson'], fits: ['JSON lines'], flagValue: 'jsonl' },
  { name: 'Arrow', endings: ['arrow', 'ipc', 'feather'], fits: ['Arrow'], flagValue: 'arrow' },
  { name: 'Parquet', endings: ['parquet', 'pq'], fits: ['Parquet'], flagValue: 'parquet' },
  {
    name: 'bigWig',
    endings: ['bw', 'bigwig'],
    fits: ['bigWig'],
    flagValue: 'bigwig',
    advice: { bedMethyl: 'modstream bedmethyl tobigwig converts that.' },
  },
  { name: 'SVG', endings: ['svg'], fits: ['SVG'] },
  { name: 'HTML', endings: ['html', 'htm'], fits: ['HTML'] },
  { name: 'BAI', endings: ['bai'], fits: ['an index'] },
  { name: 'TBI', endings: ['tbi'], fits: ['an index'] },
  { name: 'CSI', endings: ['csi'], fits: ['an index'] },
  {
    name: 'plain text',
    endings: ['txt'],
    fits: [...TAB_SEPARATED, 'FASTQ', 'FASTA', 'CSV', 'JSON', 'JSON lines', 'SVG', 'HTML'],
  },
  {
    name: 'CRAM',
    endings: ['cram'],
    advice: { BAM: 'samtools view -C converts that.', SAM: 'Write BAM, and convert that with samtools view -C.' },
  },
  { name: 'bedGraph to one file', endings: ['bedgraph', 'bdg', 'bg'], advice: { bedMethyl: `${BEDGRAPH_ADVICE}.` } },
  { name: 'bigBed', endings: ['bb', 'bigbed'] },
  { name: 'spreadsheets', endings: ['xlsx', 'xls', 'ods'], advice: SPREADSHEET_ADVICE },
  ...'png pdf jpg jpeg gif tif tiff webp eps ps svgz'
    .split(' ')
    .map(ending => ({ name: ending.toUpperCase(), endings: [ending], advice: SVG_ADVICE })),
  ...'vcf bcf gff gff3 gtf wig paf crai fai pod5 fast5 h5 hdf5 h5ad npy npz rds rdata sqlite xml yaml yml docx'
    .split(' ')
    .map(ending => ({ name: ending.toUpperCase(), endings: [ending] })),
]

const UNSUPPORTED_COMPRESSIONS = 'zst zstd bz2 xz lzma lz4 br zip 7z rar tar tgz gzip bgzf'.split(' ')

/**
 * Throws a usage error if an output's extension names another format than `content`. Unknown extensions are accepted.
 * `flagValues` are the command's choices for --format. If the user picked one of them, a mismatch with another of them
 * is only a warning, which is returned.
 */
export function checkOutputName(
  name: string,
  content: Content,
  flagValues: readonly string[] = [],
  isChosenByFlag = false,
): string | undefined {
  const ending = endingOf(name)
  if (UNSUPPORTED_COMPRESSIONS.includes(ending)) {
    throw badOption(
      `${quote(name)} cannot be written: this command does not write .${ending} files`,
      content === 'BAM' ? 'BAM is compressed already: end the name in .bam.' : 'A name that ends in .gz is compressed.',
    )
  }
  const format = FORMATS.find(({ endings }) => endings.includes(ending))
  const fits = !format || format.fits?.includes(content)
  if (fits && (content === 'Parquet' || content === 'bigWig') && /\.b?gz$/i.test(name)) {
    const problem = `${quote(name)} cannot be written: no program reads ${content} that is gzipped`
    throw badOption(problem, 'It is compressed already: leave out the .gz.')
  }
  if (fits) return undefined
  if (format.flagValue !== undefined && flagValues.includes(format.flagValue)) {
    if (isChosenByFlag) return `${quote(name)} is a name for ${format.name}, but holds ${content}, as --format asks.`
    throw badOption(
      `${quote(name)} is a name for ${format.name}, but the output would be ${content}`,
      `Choose another name, or give --format ${format.flagValue} in place of any option that changes what is written.`,
    )
  }
  throw badOption(
    `${quote(name)} cannot be written: this command does not write ${format.name}`,
    `It writes ${content}. ${format.advice?.[content] ?? 'Choose a name that fits that.'}`,
  )
}
