// The name of an output chooses its format, in the commands and in `writePileup`.

/** The extension of a file name in lower case, ignoring .gz and .bgz: `x.bed.gz` gives `bed`. */
export const endingOf = (name = ''): string => /\.(\w+)$/.exec(name.toLowerCase().replace(/\.b?gz$/, ''))?.[1] ?? ''

/** The format of a table that the output's name asks for, if any. */
export function tableFormatOfFileName(output: string | undefined): 'jsonl' | 'arrow' | 'parquet' | undefined {
  const ending = endingOf(output)
  if (ending === 'parquet' || ending === 'pq') return 'parquet'
  return ending === 'jsonl' ? ending : ['arrow', 'ipc', 'feather'].includes(ending) ? 'arrow' : undefined
}

/** The same for a pileup, which can also be a track. */
export function pileupFormatOfFileName(
  output: string | undefined,
): 'bigwig' | ReturnType<typeof tableFormatOfFileName> {
  return ['bw', 'bigwig'].includes(endingOf(output)) ? 'bigwig' : tableFormatOfFileName(output)
}
