// A message that names an option must spell it as its reader would type it: `combineStrands` in a program, and
// --combine-strands at a shell. A process serves only one of the two, so the command says so once, when it starts.

let usesFlagNames = false

/** From now on, messages in this thread name flags. */
export function useFlagNamesInMessages(): void {
  usesFlagNames = true
}

/** Whether messages in this thread name flags. A worker thread must be told the same. */
export function isCommandLine(): boolean {
  return usesFlagNames
}

/** Chooses between the text for a user of the library and that for a user of the command. */
export function libraryOrCommand(libraryText: string, commandText: string): string {
  return usesFlagNames ? commandText : libraryText
}

/** The flag for an option in camel case: `edgeFilter` gives `--edge-filter`. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`)}`
}

/** An option, as the reader spells it. Give `flag` if it is not the option's name with dashes. */
export function optionName(option: string, flag = flagOf(option)): string {
  return libraryOrCommand(`\`${option}\``, flag)
}
