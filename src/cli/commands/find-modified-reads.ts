import { badOption } from '../../core/errors.ts'
import { writeModifiedReads } from '../../jobs/molecules/windows.ts'
import { type Command, defineCommand } from '../command.ts'
import { CRITERION_SUMMARIES, type Criterion } from '../criteria.ts'
import { fraction, fractionRange, required, valueFlag } from '../flags/flag.ts'
import { WINDOW_FLAGS, windowOptionsOf } from '../flags/molecules.ts'
import { OUTPUT_FLAGS } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, printMolecules } from '../molecule-command.ts'

const LIMITS = {
  densLimits: required(valueFlag('LOW,HIGH', 'Every density must lie in this range.', fractionRange)),
  high: required(valueFlag('F', 'Some density must be at least this.', fraction)),
  low: required(valueFlag('F', 'Some density must be at most this.', fraction)),
  minRange: required(valueFlag('F', 'The highest density minus the lowest must be at least this.', fraction)),
  minGrad: required(valueFlag('F', 'Some gradient, up or down, must be at least this.', fraction)),
}

/** For each criterion, the flags that set its limits, and how the example in its help gives them. */
const CRITERIA: Record<Criterion, [limits: (keyof typeof LIMITS)[], example: string]> = {
  'all-dens-between': [['densLimits'], '--dens-limits 0.2,0.8'],
  'any-dens-above': [['high'], '--high 0.8'],
  'any-dens-below': [['low'], '--low 0.2'],
  'any-dens-below-and-any-dens-above': [['low', 'high'], '--low 0.2 --high 0.8'],
  'dens-range-above': [['minRange'], '--min-range 0.5'],
  'any-abs-grad-above': [['minGrad'], '--min-grad 0.01'],
}

/** Builds the command `modstream find-modified-reads CRITERION`. */
export function commandFor(criterion: Criterion): Command {
  const [names, example] = CRITERIA[criterion]
  const limits = Object.fromEntries(names.map(name => [name, LIMITS[name]])) as typeof LIMITS
  return defineCommand({
    usage: '--win N --step N --tag CODE [options] reads.bam',
    operands: [1, 1],
    description: `${CRITERION_SUMMARIES[criterion]}: writes the name of each record for which this is true. --tag is required.`,
    sections: { Options: { ...limits, ...OUTPUT_FLAGS }, Windows: WINDOW_FLAGS, ...MOLECULE_SECTIONS },
    examples: [`modstream find-modified-reads ${criterion} --win 50 --step 25 --tag m ${example} reads.bam`],
    run(values, operands, terminal) {
      const { densLimits, high, low, minRange, minGrad, tag } = values
      if (tag === undefined) throw badOption('--tag must be given', 'modstream peek lists the codes in a file.')
      const criteria = {
        ...windowOptionsOf(values),
        allBetween: densLimits,
        anyAbove: high,
        anyBelow: low,
        rangeAbove: minRange,
        gradientAbove: minGrad,
      }
      return printMolecules(values, operands, terminal, (request, listener) =>
        writeModifiedReads(request, criteria, listener),
      )
    },
  })
}
