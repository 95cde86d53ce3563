/** `part / whole` in single precision. */
export const fractionOf = (part: number, whole: number): number => Math.fround(Math.fround(part) / Math.fround(whole))

/** The shortest decimal that reads back as the same single-precision number, never with an exponent. */
export function shortestFloat(value: number): string {
  const single = Math.fround(value)
  let decimals = 0
  let text = single.toExponential(decimals)
  while (Math.fround(Number(text)) !== single) {
    decimals++
    text = single.toExponential(decimals)
  }
  return withoutExponent(text)
}

/** The shortest decimal that reads back as the same double, never with an exponent. */
export function shortestDouble(value: number): string {
  const size = Math.abs(value)
  // Between these sizes JavaScript prints no exponent itself.
  const isPlain = size === 0 || (size >= 1e-6 && size < 1e21) || !Number.isFinite(size)
  return isPlain ? `${value}` : withoutExponent(value.toExponential())
}

/** Rewrites the output of `toExponential` as a plain decimal: `1.5e-3` gives `0.0015`. */
function withoutExponent(text: string): string {
  const [, sign, firstDigit, laterDigits = '', power] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(text) as RegExpExecArray
  const exponent = Number(power)
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${firstDigit}${laterDigits}`
  const whole = firstDigit + laterDigits.slice(0, exponent).padEnd(exponent, '0')
  const fraction = laterDigits.slice(exponent)
  return fraction ? `${sign}${whole}.${fraction}` : `${sign}${whole}`
}

/**
 * Prints a single-precision number as C's `%.6f` does. C rounds a tie to the even digit, while `toFixed` rounds it up.
 */
export function sixDecimals(value: number): string {
  if (!Number.isFinite(value)) return 'nan'
  const millionths = Math.abs(value) * 1e6
  const isTieAboveEvenDigit = millionths % 2 === 0.5
  return (isTieAboveEvenDigit ? Math.trunc(value * 1e6) / 1e6 : value).toFixed(6)
}

/**
 * A whole number with commas: `1,234,567`. This avoids toLocaleString, whose first call spends longer loading locale
 * data than a small pileup takes.
 */
export const withCommas = (count: number): string => `${count}`.replace(/\B(?=(\d{3})+$)/g, ',')

/** A number with its noun: `1 read`, `1,200 reads`. */
export const countWithNoun = (count: number, noun: string, plural = `${noun}s`): string =>
  `${withCommas(count)} ${count === 1 ? noun : plural}`
