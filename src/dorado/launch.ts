import { tmpdir } from 'node:os'
import { libraryOrCommand } from '../core/audience.ts'
import { collect } from '../core/bytes.ts'
import { type ErrorCode, ModstreamError } from '../core/errors.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { asClause, type Ending, howItEnded, Program, type ProgramOptions } from '../io/node/program.ts'
import { type ReadsEnding, readsOfProgram } from '../io/node/program-reads.ts'
import { DoradoLog } from './log.ts'
import type { LaunchOptions } from './options.ts'
import type { Installation } from './version.ts'

/** Failures that would only come again, by what the log says. */
const REFUSALS: readonly [said: RegExp, code: ErrorCode, remedy: string][] = [
  [
    /no CUDA devices available|Invalid CUDA device|Invalid device string/i,
    'bad-device',
    'Check --device, and what nvidia-smi shows there.',
  ],
  [
    /Failed to download/,
    'bad-model',
    'Without a network, fetch the models elsewhere with dorado download, and give --models-directory.',
  ],
  [
    /Failed to resolve|Failed to parse model|not a valid model|Model (does not exist|is an empty|is not a|directory is missing)|Cannot find modification model|Cannot mix the types|supported modification|unknown modification|modbase models|No matches for chemistry|supported chemistry|sequencing chemistries|Sample rate for model|has been deprecated/i,
    'bad-model',
    'dorado download --list shows the models of this version.',
  ],
  [
    /Unknown argument|Duplicate argument|Too few arguments|not allowed with|Maximum number of positional|cannot be used|valid barcode kit|Unsupported --trim|must be between|Sample sheet| requires --/,
    'bad-option',
    'Check the options against those of this version of dorado.',
  ],
]

/** One start of dorado. */
export class Launch {
  readonly log = new DoradoLog()
  private readonly program: Program
  private readonly options: LaunchOptions

  constructor(
    { path }: Installation,
    args: readonly string[],
    options: LaunchOptions,
    extra: Pick<ProgramOptions, 'input' | 'patience' | 'cwd' | 'logFolder'> = {},
  ) {
    const { cwd, signal, onLog } = options
    const onLine = (line: string): void => {
      this.log.add(line)
      onLog?.(line)
    }
    this.options = options
    // dorado logs nothing if stdout and stderr have the same path, as two pipes do on macOS. So stderr is a file.
    this.program = new Program(path, args, { cwd, signal, onLine, logFolder: tmpdir(), ...extra })
  }

  /** The BAM on its stdout. The stream throws at its end unless all went well. */
  async *reads(onHeader: (header: Header) => void): ReadBatches {
    this.check(yield* readsOfProgram(this.program, 'dorado', onHeader))
  }

  /** For a subcommand that writes files. */
  async finish(): Promise<void> {
    await collect(this.program.output())
    this.check(await this.program.ending())
  }

  /** No output at all is how dorado writes no reads. */
  private check(ending: Ending & Partial<ReadsEnding>): void {
    const { fault, status } = ending
    const isCut = fault?.code === 'truncated'
    if (fault && fault.code !== 'empty' && (!isCut || status === 0)) {
      throw new ModstreamError(
        // Text from the very start is how it is set up, and no accident.
        fault.code === 'wrong-format' ? 'no-program' : 'program-failed',
        `dorado ${isCut ? 'exited with status 0, but its output is cut short' : 'wrote what is not BAM'} (${fault.problem})`,
        { remedy: isCut ? undefined : 'If it is started by a script, that must keep its own text off stdout.' },
      )
    }
    if (status !== 0) throw this.failure(ending)
    const { errors, skips, warnings } = this.log
    for (const text of [...warnings, ...errors.filter(error => !skips.includes(error))]) {
      this.options.onNotice?.({ level: 'warning', message: `dorado: ${asClause(text)}.` })
    }
  }

  private failure(ending: Ending): ModstreamError {
    const { errors, skips, outOfMemory } = this.log
    const told = errors.filter(text => !/^Uncaught (exception|signal)/.test(text) && !skips.includes(text))
    // A program that cannot load says so without a log. The numbered lines are a stack trace.
    const lines =
      told.length > 0
        ? told.slice(-3)
        : [...skips, ...ending.lines.filter(line => !/^(\[|\s*\d+# )/.test(line))].slice(-1)
    const said = asClause(lines.join(' '))
    const problem = `dorado ${howItEnded(ending)}${said && `: ${said}`}`
    const [, code, remedy] = REFUSALS.find(([pattern]) => told.some(text => pattern.test(text))) ?? []
    if (code) return new ModstreamError(code, problem, { remedy })
    // It survives some of these by itself, and a kill from outside is no sign of another.
    if (outOfMemory && !ending.hung && ending.signal !== 'SIGKILL') {
      return new ModstreamError('out-of-memory', problem, {
        remedy: 'Check with nvidia-smi that nothing else uses the GPU, or use fewer models at once.',
      })
    }
    const ifSlow = libraryOrCommand('raise `stallTimeout`', 'run modstream basecall with a higher --stall-timeout')
    return new ModstreamError('program-failed', problem, {
      remedy: ending.hung ? `If it is only slow, ${ifSlow}.` : undefined,
    })
  }
}
