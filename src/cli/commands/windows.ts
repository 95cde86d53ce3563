import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { writeWindows } from '../../jobs/molecules/windows.ts'
import type { WindowOptions } from '../../ops/molecules/windows.ts'
import { type Command, defineCommand } from '../command.ts'
import { WINDOW_FLAGS, windowOptionsOf } from '../flags/molecules.ts'
import { OUTPUT_FLAGS, TABLE_FORMAT } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, printMolecules } from '../molecule-command.ts'

function windowCommand(measure: WindowOptions['measure'], name: string, value: string): Command {
  return defineCommand({
    usage: '--win N --step N [options] reads.bam',
    operands: [1, 1],
    description: `Slides a window along the calls of each code on each read, and writes a row for each whole window, with ${value}.`,
    sections: { Windows: WINDOW_FLAGS, Options: { format: TABLE_FORMAT, ...OUTPUT_FLAGS }, ...MOLECULE_SECTIONS },
    examples: [`modstream ${name} --win 50 --step 25 --tag m reads.bam`],
    run(values, operands, terminal) {
      const { format = tableFormatOfFileName(values.output) ?? 'tsv', win } = values
      if (measure === 'gradient' && win === 1) {
        terminal.onNotice({ level: 'warning', message: 'a window of one call has no gradient, so there are no rows.' })
      }
      const options = { windows: { ...windowOptionsOf(values), measure }, format }
      return printMolecules(values, operands, terminal, (request, listener) => writeWindows(request, options, listener))
    },
  })
}

/** `modstream window-dens` */
export const density = windowCommand(
  'density',
  'window-dens',
  'the fraction of its calls that are modified (probability 0.5 or more)',
)

/** `modstream window-grad` */
export const gradient = windowCommand(
  'gradient',
  'window-grad',
  'the slope of being modified against the rank of its calls, along the reference',
)
