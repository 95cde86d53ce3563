// Reads bedMethyl as whole sites, for the library. The commands need only two of the counts, and read those faster
// with io/bedmethyl.ts.

import { badOption, locate, ModstreamError, quote } from '../../../core/errors.ts'
import { isObject } from '../../../core/item-kind.ts'
import { LIMITS } from '../../../core/limits.ts'
import { checkArrays, checkOptionNames } from '../../../core/schema.ts'
import type { SiteCounts } from '../../../io/bedmethyl-row.ts'
import { FURTHER_COUNTS, parseFurtherCount, parseRow, splitRow, warnOfExtraColumns } from '../../../io/bedmethyl-row.ts'
import { contigHint } from '../../../io/genome/header.ts'
import type { Region } from '../../../io/genome/region.ts'
import { openRegions, type RegionOptions, type WantedRegion } from '../../../io/index/tabix-regions.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { type Input, openSource } from '../../../io/source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../../../io/source/options.ts'
import type { PeekableSource } from '../../../io/source/peekable.ts'
import { LineSplitter, linesOf } from '../../../io/text/lines.ts'
import { contentOfLine, textOf, warnOfCodePage } from '../../../io/text/read.ts'
import { type Base, baseIndex } from '../../../modbam/bases.ts'
import { baseOfCode } from '../../../modbam/codes.ts'
import { Labels } from './labels.ts'
import * as Row from './rows.ts'
import { type Site, SiteBatch, SiteStream } from './site.ts'
import { regionTest, wantedRegionOf } from './wanted-regions.ts'

/** The options of `readBedMethyl`. */
export interface BedMethylOptions extends InputOptions {
  /** bedMethyl does not say which base a code is on. For a code that is not well known, say so here: `{ x: 'C' }`. */
  bases?: Readonly<Record<string, Base>>
  /** Only the sites in this region. */
  region?: Region
  /** Only the sites in any of these regions, such as those of `readBed`. Each comes once, and strands are not looked at. */
  regions?: readonly Region[]
  /** The tabix index for the regions, if it is not beside the file, or false to use none. None is needed. */
  index?: Input | false
}

/**
 * The index of the base that a row's label is on, or -1 if that is not known. A label is a code, such as `m`, or a code
 * with a motif and an offset, such as `m,CG,0`. `bases` has the user's own word on some codes.
 */
export function baseOfLabel(label: string, bases: ReadonlyMap<string, Base>): number {
  const [code, motifBases, offset] = label.split(',')
  // A pileup that combines modifications writes the base itself as the code.
  const candidates = [bases.get(code), baseOfCode(code), code, motifBases?.[Number(offset)]]
  return candidates.map(letter => baseIndex(letter ?? '')).find(index => index >= 0) ?? -1
}

/** The error for a code that `baseOfLabel` does not know. */
export function unknownBaseError(code: string): ModstreamError {
  return new ModstreamError('bad-option', `the base that the code ${quote(code)} is on is not known`, {
    remedy: `Give it in the option \`bases\`, as in { ${quote(code)}: 'C' }.`,
  })
}

/** Checks the option that gives the base of codes that are not well known, and returns it as a map. */
export function checkBasesOfCodes(bases: BedMethylOptions['bases'] = {}): Map<string, Base> {
  if (!isObject(bases) || Object.values(bases).some(base => baseIndex(base) < 0)) {
    throw badOption("`bases` must give A, C, G or T for each code, as in { x: 'C' }")
  }
  return new Map(Object.entries(bases))
}

/** Packs the rows of one file into batches of sites. */
class SitePacker {
  private readonly bases: ReadonlyMap<string, Base>
  private readonly rows = new Row.RowBuffer()
  private readonly labels = new Labels()
  private readonly labelIds = new Map<string, number>()
  private contigs: { name: string }[] = []

  constructor(bases: ReadonlyMap<string, Base>) {
    this.bases = bases
  }

  add({ contig, start, strand, label, valid, modified }: SiteCounts, fields: readonly string[]): void {
    if (this.contigs.at(-1)?.name !== contig) this.contigs.push({ name: contig })
    const row = this.rows.add()
    const { values } = this.rows
    values[row + Row.CONTIG] = this.contigs.length - 1
    values[row + Row.START] = start
    values[row + Row.STRAND] = Row.STRAND_SIGNS.indexOf(strand as Site['strand'])
    values[row + Row.LABEL] = this.labelIds.get(label) ?? this.addLabel(label)
    values[row + Row.VALID] = valid
    values[row + Row.MODIFIED] = modified
    for (let index = 0; index < FURTHER_COUNTS.length; index++) {
      values[row + Row.CANONICAL + index] = parseFurtherCount(fields, index)
    }
  }

  /** The sites that were added since the last call. */
  takeBatch(): SiteBatch {
    const legend = { contigs: this.contigs, labels: this.labels, partition: undefined }
    this.contigs = []
    return new SiteBatch(this.rows.take(), legend)
  }

  private addLabel(label: string): number {
    const [code, ...motifParts] = label.split(',')
    const base = baseOfLabel(label, this.bases)
    if (base < 0) throw unknownBaseError(code)
    const id = this.labels.idOf(base, code, motifParts.join(',') || undefined, label)
    this.labelIds.set(label, id)
    return id
  }
}

/** Reads the rows that `keeps` accepts. */
async function* readSites(
  source: PeekableSource,
  runtime: Runtime,
  packer: SitePacker,
  keeps: (site: SiteCounts) => boolean,
): AsyncIterable<SiteBatch> {
  const splitter = new LineSplitter(LIMITS.textLineBytes)
  const onExtraColumns = (): void => warnOfExtraColumns(source, splitter.number)
  try {
    for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
      for (const bytes of lines) {
        const line = contentOfLine(bytes)
        const fields = line === undefined ? undefined : splitRow(line, onExtraColumns)
        if (!fields) continue
        warnOfCodePage(source, bytes, splitter.number)
        const site = parseRow(fields)
        if (keeps(site)) packer.add(site, fields)
      }
      const batch = packer.takeBatch()
      if (batch.length > 0) yield batch
    }
  } catch (error) {
    throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
  } finally {
    await source.close()
  }
}

/** Reads the sites in some regions, through the file's index if it has one, and closes the file. */
async function* readRegions(
  file: PeekableSource,
  runtime: Runtime,
  packer: SitePacker,
  regions: readonly WantedRegion[],
  options: RegionOptions,
): AsyncIterable<SiteBatch> {
  try {
    const part = await openRegions(file, regions, runtime, options)
    const contigs = new Set(part.contigs)
    const isInRegions = regionTest(regions)
    yield* readSites(part.source, runtime, packer, ({ contig, start }) => {
      contigs.add(contig)
      return isInRegions(contig, start)
    })
    // A bedMethyl file names only the contigs that it has sites on, so an unknown one need not be a mistake.
    const absent = regions.find(({ contig }) => !contigs.has(contig))?.contig
    if (absent !== undefined) file.warn('contig', `no site is on ${quote(absent)}. ${contigHint(absent, [...contigs])}`)
  } finally {
    await file.close()
  }
}

/** This is `readBedMethyl`, for any runtime. */
export function readBedMethylWith(runtime: Runtime, input: Input, options: BedMethylOptions = {}): SiteStream {
  checkOptionNames(
    options,
    { ...INPUT_OPTIONS, bases: true, region: true, regions: true, index: true },
    'readBedMethyl',
  )
  const { bases, region, regions, index, ...inputOptions } = options
  const basesOfCodes = checkBasesOfCodes(bases)
  checkArrays({ regions })
  if (region !== undefined && regions !== undefined) throw badOption('`region` and `regions` cannot be used together')
  const wanted = (region === undefined ? regions : [region])?.map(wantedRegionOf)
  return new SiteStream(async function* () {
    const source = await openSource(input, runtime, { ...inputOptions, readsAll: wanted === undefined })
    const packer = new SitePacker(basesOfCodes)
    if (wanted) yield* readRegions(source, runtime, packer, wanted, { ...inputOptions, index })
    else yield* readSites(source, runtime, packer, () => true)
  })
}
