import { standardOutput, writeOutput } from '../io/node/sink.ts'

/** Writes lines to stdout, each with a newline. Unlike `console.log`, this throws if they cannot be written. */
export async function printLines(lines: readonly string[]): Promise<void> {
  const withNewlines = lines.map(line => `${line}\n`)
  await writeOutput(standardOutput(), withNewlines)
}
