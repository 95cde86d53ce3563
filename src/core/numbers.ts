/** `part / whole` in single precision. */
export const fractionOf = (part: number, whole: number): number => Math.fround(Math.fround(part) / Math.fround(whole))

/** The shortest decimal that reads back as the same single-precision number, never with an exponent. */
export function shortestFloat(value: number): string {
  const single = Math.fround(value)
  let text = ''
  for (let digits = 0; text === '' || Math.fround(Number(text)) !== single; digits++)
    text = single.toExponential(digits)
  const [, sign, first, rest = '', power] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(text) as RegExpExecArray
  const exponent = Number(power)
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`
  const fraction = rest.slice(exponent)
  return `${sign}${first}${rest.slice(0, exponent).padEnd(exponent, '0')}${fraction && `.${fraction}`}`
}

/** A single-precision number as C's `%.6f` prints it: where `toFixed` rounds a tie up, that takes the even digit. */
export function sixDecimals(value: number): string {
  if (!Number.isFinite(value)) return 'nan'
  const millionths = Math.abs(value) * 1e6
  return (millionths % 2 === 0.5 ? Math.trunc(value * 1e6) / 1e6 : value).toFixed(6)
}

// Not toLocaleString, whose first call loads locale data for longer than a small pileup takes.
export const grouped = (count: number): string => `${count}`.replace(/\B(?=(\d{3})+$)/g, ',')
export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${grouped(count)} ${count === 1 ? noun : plural}`
