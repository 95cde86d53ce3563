import { ModstreamError, withoutSecrets } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { readPod5 } from '../../dorado/pod5.ts'
import { expandFolders } from '../../io/node/folders.ts'
import { standardOutput, writeOutput } from '../../io/node/sink.ts'
import type { Pod5Run, Pod5Summary } from '../../io/pod5/file.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { defineCommand } from '../command.ts'
import { toggle } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'

/** The columns that describe a file's sequencing runs, each with the field that it shows. */
const RUN_COLUMNS: Record<string, keyof Pod5Run> = {
  flow_cell: 'flowCell',
  sample_rate: 'sampleRate',
  flow_cell_product: 'flowCellProduct',
  kit: 'kit',
  position: 'position',
  experiment: 'experiment',
  sample: 'sample',
  run_id: 'runId',
}

const HEADINGS = ['file', 'version', 'batches', 'reads', ...Object.keys(RUN_COLUMNS)]

/** Matches tabs, newlines and other control characters, which would break the table. */
const CONTROL_CHARACTERS = /\p{Cc}/gu

function cellOf(value: string | number): string {
  if (typeof value === 'number') return String(value)
  return spreadsheetText(value.replace(CONTROL_CHARACTERS, ' '))
}

const tsvLine = (cells: readonly (string | number)[]): string => `${cells.map(cellOf).join('\t')}\n`

/** A file's row. If its runs differ in a column, the cell lists their values, comma-separated. */
function rowOf(file: string, { version, batches, reads, runs }: Pod5Summary): string {
  const runCells = Object.values(RUN_COLUMNS).map(field => {
    const distinctValues = new Set(runs.map(run => run[field]))
    return [...distinctValues].join(',')
  })
  return tsvLine([file, version, batches, reads, ...runCells])
}

/** `modstream pod5 summary` */
export const command = defineCommand({
  usage: '[options] reads.pod5...',
  operands: [1, Infinity],
  needs: 'a pod5 file or a folder',
  description:
    'Writes a row for each pod5 file, from its footer and tables. A folder stands for the files in it, at any depth. Files that are unfinished or damaged are named, and make the exit status 1.',
  sections: {
    Options: {
      json: toggle('A line of JSON for each file, with each of its runs listed separately.'),
      noSignRequest: INPUT_FLAGS.noSignRequest,
    },
  },
  examples: ['modstream pod5 summary pod5/'],
  async run({ json, noSignRequest }, operands, terminal) {
    const names = expandFolders(operands, 'pod5')
    let filesRead = 0
    let reads = 0

    /** Among several files, a bad one is reported and skipped, so that the others still get their rows. */
    async function readOrReport(name: string): Promise<Pod5Summary | undefined> {
      try {
        return await readPod5(name, { noSignRequest })
      } catch (error) {
        if (names.length === 1 || !(error instanceof ModstreamError)) throw error
        terminal.say(`modstream: ${error.message}`)
        return undefined
      }
    }

    async function* rows(): AsyncIterable<string> {
      for (const name of names) {
        const summary = await readOrReport(name)
        if (!summary) continue
        const file = withoutSecrets(name)
        if (filesRead === 0 && !json) yield tsvLine(HEADINGS)
        filesRead++
        reads += summary.reads
        yield json ? `${JSON.stringify({ file, ...summary })}\n` : rowOf(file, summary)
      }
    }
    await writeOutput(standardOutput(), rows())
    terminal.report([`Found ${countWithNoun(reads, 'read')} in ${countWithNoun(filesRead, 'file')}.`])
    if (filesRead < names.length) {
      throw new ModstreamError('incomplete', `${names.length - filesRead} of ${names.length} files cannot be read`)
    }
  },
})
