/** The sub-commands of `find-modified-reads`, each with its summary for the help. */
export const CRITERION_SUMMARIES = {
  'all-dens-between': 'Every window has a density between two limits',
  'any-dens-above': 'At least one window has a density at or above a limit',
  'any-dens-below': 'At least one window has a density at or below a limit',
  'any-dens-below-and-any-dens-above': 'One window has a low density and another a high one',
  'dens-range-above': 'The densities of the windows differ by at least a limit',
  'any-abs-grad-above': 'At least one window has a steep gradient, up or down',
}

/** The name of a sub-command of `find-modified-reads`. */
export type Criterion = keyof typeof CRITERION_SUMMARIES
