/** For reports, plots and methylomes, so that those of two samples can be compared. */
export const DEFAULT_THRESHOLD = 0.75
