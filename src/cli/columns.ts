/** Formats a header row and data rows as lines whose columns line up. Numbers are right-aligned. */
export function alignColumns(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0))
  const dataRows = rows.slice(1)
  const isNumeric = widths.map((_, column) => dataRows.every(row => /^[\d,.]*$/.test(row[column])))
  function pad(cell: string, column: number): string {
    return isNumeric[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column])
  }
  return rows.map(row => row.map(pad).join('  ').trimEnd())
}
