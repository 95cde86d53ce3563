import { ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { loadSampleSheet } from '../../dorado/sample-sheet/load.ts'
import { kitMismatches, sheetMismatches } from '../../dorado/sample-sheet/mismatches.ts'
import { describeProblem, readSampleSheet } from '../../dorado/sample-sheet/read.ts'
import { isStdout, OutputFiles, statOf } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { runsIn } from '../../jobs/sequencing/runs.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, valueFlag } from '../flags/flag.ts'
import { printLines } from '../print-lines.ts'

const OPTIONS = {
  data: valueFlag(
    'PATH',
    'A pod5 file, a BAM, or a folder of either, whose flow cells and experiments the sheet must fit.',
    text,
    ['--pod5'],
  ),
  kitName: valueFlag('KIT', 'The kit that will be used, which the sheet should name.', text, ['--kit']),
  demux: toggle('Apply the stricter rules of demux: each barcode once, and one flow cell.'),
  output: valueFlag('FILE', 'Write the sheet here as dorado needs it, if it has no error.', text, ['-o']),
}

/** Advice for a sheet that dorado would refuse, if modstream can still make a copy of it that dorado takes. */
async function adviceOnCopy(path: string, isForDemux: boolean | undefined): Promise<string | undefined> {
  // A pipe cannot be read again.
  if (!statOf(path)?.isFile() || path === '-') return undefined
  try {
    await loadSampleSheet(path, isForDemux ? 'demux' : 'basecaller')
    return `modstream ${isForDemux ? 'demux' : 'basecall'} takes it as it is, and gives dorado a corrected copy.`
  } catch (error) {
    if (error instanceof ModstreamError) return undefined
    throw error
  }
}

/** `modstream sample-sheet check` */
export const command = defineCommand({
  usage: '[options] sheet.csv',
  operands: [1, 1],
  needs: 'a sample sheet',
  description:
    'Lists every problem in a sample sheet, by row and column. An error is what dorado would refuse, and makes the exit status 1; a warning is what it would accept, although reads would be assigned wrongly.',
  sections: { Options: OPTIONS },
  examples: ['modstream sample-sheet check --data pod5/ sheet.csv'],
  async run({ data, kitName, demux, output }, [path], terminal) {
    const sheet = await readSampleSheet(path, { use: demux ? 'demux' : 'basecaller' })
    const mismatches = [...kitMismatches(sheet, kitName)]
    if (data !== undefined) mismatches.push(...sheetMismatches(sheet, await runsIn(data)))
    const problemLines = [
      ...sheet.problems.map(problem => `${problem.level}: ${sheet.file}, ${describeProblem(problem)}.`),
      ...mismatches.map(message => `warning: ${message}`),
    ]
    // If the corrected sheet goes to stdout, the problems must go to stderr.
    if (output !== undefined && isStdout(output)) {
      for (const line of problemLines) terminal.say(line)
    } else {
      await printLines(problemLines)
    }

    const errorCount = sheet.problems.filter(({ level }) => level === 'error').length
    if (errorCount > 0) {
      throw new ModstreamError(
        'bad-sample-sheet',
        `dorado would refuse it, for ${countWithNoun(errorCount, 'error')}`,
        {
          file: sheet.file,
          remedy: await adviceOnCopy(path, demux),
        },
      )
    }
    const files = new OutputFiles([path], 1)
    if (output !== undefined) await files.transact(() => writeOutput(files.create(output), [sheet.text]))
    const rows = countWithNoun(sheet.rows.length, 'row')
    const warnings = countWithNoun(problemLines.length, 'warning')
    terminal.report([`${sheet.file} is valid, with ${rows} and ${warnings}.`])
  },
})
