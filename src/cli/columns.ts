/** Rows as lines whose cells line up, with numbers to the right. */
export function inColumns(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, i) => rows.reduce((most, row) => Math.max(most, row[i].length), 0))
  const isNumeric = widths.map((_, i) => rows.slice(1).every(row => /^[\d,.]*$/.test(row[i])))
  return rows.map(row =>
    row
      .map((cell, i) => (isNumeric[i] ? cell.padStart(widths[i]) : cell.padEnd(widths[i])))
      .join('  ')
      .trimEnd(),
  )
}
