/** One value of a table, before it is printed. */
export type Cell = string | number

/** The lines of a table as modkit pads it: each cell has a space on both sides, and all but the last fill their column. */
export function paddedLines(rows: readonly (readonly Cell[])[], leftBorder = ''): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map(row => `${row[column]}`.length))
  const lastColumn = rows[0].length - 1
  const widths = rows[0].map((_, column) => (column === lastColumn ? 0 : widthOf(column)))
  return rows.map(row => {
    const cells = row.map((cell, column) => ` ${`${cell}`.padEnd(widths[column])} `)
    return `${leftBorder}${cells.join('')}\n`
  })
}

/** The lines of a tab-separated table. */
export function tabbedLines(rows: readonly (readonly Cell[])[]): string[] {
  return rows.map(row => `${row.join('\t')}\n`)
}
