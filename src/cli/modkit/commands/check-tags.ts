import { join } from 'node:path'
import { badOption } from '../../../core/errors.ts'
import { fractionOf } from '../../../core/numbers.ts'
import { type OutputFiles, statOf } from '../../../io/node/output-files.ts'
import { writeOutput } from '../../../io/node/sink.ts'
import { type CheckTagsJob, runCheckTags } from '../../../jobs/checks/check-tags.ts'
import { cramOptionsOf } from '../../../jobs/cram-options.ts'
import type { GroupHeadCount, TagCheck } from '../../../ops/checks/check-tags.ts'
import type { ModificationKind } from '../../../ops/checks/tag-checker.ts'
import { describeTagCheck, throwIfAnyInvalid } from '../../check-reports.ts'
import { alignColumns } from '../../columns.ts'
import { CHECK_TAGS_FLAGS } from '../../flags/checks.ts'
import { positiveInteger, text, valueFlag } from '../../flags/flag.ts'
import { CRAM_FLAGS } from '../../flags/input.ts'
import { READ_FLAGS, readsJobOf } from '../../flags/reads.ts'
import type { Terminal } from '../../terminal.ts'
import { defineModkitCommand } from '../command.ts'
import { inputOf, THREADS, tuningFlag } from '../flags.ts'

/** One of modkit's tables. Its first row is the header. It has no rows at all if modkit would not write it. */
interface ReportTable {
  fileName: string
  rows: string[][]
}

/** A percentage with two decimals. As in modkit, an exact tie goes to the even digit, while `toFixed` would round it up. */
function percentText(part: number, whole: number): string {
  const percent = Math.fround(100 * fractionOf(part, whole))
  const isTieAboveEvenDigit = (100 * percent) % 2 === 0.5
  return (isTieAboveEvenDigit ? Math.trunc(100 * percent) / 100 : percent).toFixed(2)
}

function errorRows({ errors, invalid }: TagCheck): string[][] {
  if (errors.length === 0) return []
  return [
    ['error', 'count', 'pct'],
    ...errors.map(({ error, records }) => [error, `${records}`, percentText(records, invalid)]),
    ['total', `${invalid}`, '100'],
  ]
}

function headRows(heads: readonly GroupHeadCount[]): string[][] {
  if (heads.length === 0) return []
  return [['tag_header', 'count'], ...heads.map(({ head, records }) => [head, `${records}`])]
}

/** modkit lists the bases of the + strand from T to A, and puts ChEBI numbers before letters. */
function compareAsModkit(a: ModificationKind, b: ModificationKind): number {
  const isLetter = ({ code }: ModificationKind): number => Number(!/^\d/.test(code))
  if (a.strand !== b.strand) return a.strand === '+' ? -1 : 1
  const byBase = a.base.charCodeAt(0) - b.base.charCodeAt(0)
  return (a.strand === '+' ? -byBase : byBase) || isLetter(a) - isLetter(b)
}

function modificationRows({ modifications }: TagCheck): string[][] {
  const rows = modifications
    .toSorted(compareAsModkit)
    .map(({ strand, base, code, mode }) => [strand, base, code, mode || 'default-implicit-unmodified'])
  return [['strand', 'primary_base', 'mod_code', 'mode'], ...rows]
}

function tablesOf(check: TagCheck): ReportTable[] {
  return [
    { fileName: 'error_counts.tsv', rows: errorRows(check) },
    { fileName: 'valid_mm_headers.tsv', rows: headRows(check.validHeads) },
    { fileName: 'invalid_mm_headers.tsv', rows: headRows(check.invalidHeads) },
    { fileName: 'modified_bases.tsv', rows: modificationRows(check) },
  ]
}

async function writeTables(
  check: TagCheck,
  pathOf: (fileName: string) => string,
  files: OutputFiles,
  terminal: Terminal,
): Promise<void> {
  for (const { fileName, rows } of tablesOf(check)) {
    const path = pathOf(fileName)
    const lines = rows.map(cells => `${cells.join('\t')}\n`)
    if (lines.length > 0) {
      await writeOutput(files.create(path), lines)
    } else if (statOf(path)) {
      terminal.onNotice({
        level: 'warning',
        message: `${path} is left from an earlier run. This one has no such rows.`,
      })
    }
  }
}

/** `modstream modkit modbam check-tags` */
export const command = defineModkitCommand({
  usage: '[options] IN',
  operands: [1, 1],
  description:
    'Checks the MM, ML and MN tags of each primary record, and reports on stderr. It exits with 1 if any is invalid or untagged.',
  sections: {
    Options: {
      ...CHECK_TAGS_FLAGS,
      numReads: valueFlag('N', 'The same as --head.', positiveInteger, ['-n']),
      region: READ_FLAGS.region,
      outDir: valueFlag('DIR', 'Write the tables of the report into this folder too.', text, ['-o']),
      prefix: valueFlag('TEXT', 'Start the names of those files with TEXT_.', text),
      force: tuningFlag([], ['-f']),
      threads: THREADS,
      ...CRAM_FLAGS,
    },
  },
  examples: ['modstream modkit modbam check-tags reads.bam --out-dir tags'],
  async run(values, operands, terminal) {
    const { allowNonPrimary, mappedOnly, head, numReads, region, threads, outDir, prefix } = values
    if (head !== undefined && numReads !== undefined) throw badOption('--head and --num-reads cannot be used together')
    const input = inputOf(operands[0])
    const job: CheckTagsJob = {
      ...readsJobOf([input], { region, threads, ...cramOptionsOf(values) }),
      options: { allowNonPrimary, mappedOnly, head: head ?? numReads },
      openOutputs(files) {
        if (outDir === undefined) return async () => {}
        files.makeFolder(outDir)
        const pathOf = (fileName: string): string => join(outDir, prefix ? `${prefix}_${fileName}` : fileName)
        return check => writeTables(check, pathOf, files, terminal)
      },
    }
    const check = await runCheckTags(job, terminal)
    const tables = tablesOf(check).flatMap(({ rows }) => (rows.length > 1 ? ['', ...alignColumns(rows)] : []))
    terminal.report([...describeTagCheck(check, terminal.seconds), ...tables])
    if (!values.permissive) throwIfAnyInvalid(check, input)
  },
})
