import { hasCode } from '../../core/errors.ts'
import { readModkitLine } from './command.ts'
import { SUBCOMMANDS, splitSubcommand } from './subcommands.ts'

const isNameOfReads = (word: string): boolean => /\.(bam|sam|cram)$/i.test(word)
const isNameOfReference = (word: string): boolean => /\.(fa|fasta|fna)(\.b?gz)?$/i.test(word)
/** `modstream modkit` accepts these flags of ours, but modkit does not. So a line that has one was not written for modkit. */
const isOwnFlag = (word: string): boolean => /^--(threshold|skipped-bases)(=|$)/.test(word)

/** Whether the operands are in modkit's order, `IN_BAM OUT`. Ours start with the reference, or are all inputs. */
function hasOutputOperand(name: string, operands: readonly string[]): boolean {
  if (operands.length !== 2 || !isNameOfReads(operands[0])) return false
  return name !== 'pileup' || !isNameOfReads(operands[1])
}

/**
 * Advice for a command line that failed as one of ours but is valid as modkit's, or undefined for any other.
 * `wasParsed` says that our own command accepted the words, and failed only when it ran.
 */
export async function adviceOnModkitLine(
  args: readonly string[],
  error: unknown,
  wasParsed: boolean,
): Promise<string | undefined> {
  if (!hasCode(error, 'bad-option', 'not-found', 'wrong-format', 'empty')) return undefined
  if (args.some(isOwnFlag)) return undefined
  const { name, rest } = splitSubcommand(args)
  if (!Object.hasOwn(SUBCOMMANDS, name)) return undefined
  const command = await SUBCOMMANDS[name].load()
  try {
    const { operands } = readModkitLine(name, command, rest)
    // A line of ours with a mistake in it has the reference where modkit expects the reads, or the file to overwrite.
    if (operands.some(isNameOfReference) && name !== 'motif bed') return undefined
    if (wasParsed && !hasOutputOperand(name, operands)) return undefined
  } catch {
    return undefined
  }
  return `For modkit's command line, run: modstream modkit ${name} ...`
}
