/**
 * The probability that a call needs in reports, plots and methylomes. It is fixed instead of estimated from the reads,
 * so that the results of two samples can be compared.
 */
export const DEFAULT_THRESHOLD = 0.75
