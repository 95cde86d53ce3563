import { tmpdir } from 'node:os'
import { collect } from '../../core/bytes.ts'
import { type ErrorCode, ModstreamError } from '../../core/errors.ts'
import { libraryOrCommand } from '../../core/option-spelling.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { asClause, describeExit, Program, type ProgramExit, type ProgramOptions } from '../../io/node/program.ts'
import { type ReadsProgramExit, readsOfProgram } from '../../io/node/program-reads.ts'
import type { LaunchOptions } from '../options.ts'
import { DoradoLog } from './log.ts'
import type { Installation } from './version.ts'

const MAX_QUOTED_ERRORS = 3

/** Failures that a retry cannot fix, recognised by dorado's log. */
const KNOWN_FAILURES: readonly [logText: RegExp, code: ErrorCode, remedy: string][] = [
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

/** One running dorado, with its log. It turns a failure into an error that says what to do. */
export class DoradoProcess {
  readonly log = new DoradoLog()
  private readonly program: Program
  private readonly options: LaunchOptions

  constructor(
    { path }: Installation,
    args: readonly string[],
    options: LaunchOptions,
    extra: Pick<ProgramOptions, 'input' | 'silenceTimeoutMs' | 'cwd' | 'logFolder'> = {},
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

  /** Yields the reads of the BAM on dorado's stdout. The stream throws at its end if dorado failed. */
  async *reads(onHeader: (header: Header) => void): ReadBatches {
    this.check(yield* readsOfProgram(this.program, 'dorado', onHeader))
  }

  /** Waits for a subcommand that writes files. Throws if dorado failed. */
  async finish(): Promise<void> {
    await collect(this.program.output())
    this.check(await this.program.waitForExit())
  }

  /**
   * Throws if dorado failed, or else passes on its warnings. Empty output is fine: it means that there were no reads.
   */
  private check(ending: ProgramExit & Partial<ReadsProgramExit>): void {
    const { fault, status } = ending
    const isTruncated = fault?.code === 'truncated'
    if (fault && isTruncated && status === 0) {
      throw new ModstreamError(
        'program-failed',
        `dorado exited with status 0, but its output is cut short (${fault.problem})`,
      )
    }
    if (fault && !isTruncated && fault.code !== 'empty') {
      // Output that is text from its first byte comes from how dorado is installed, so a retry here would not help.
      const code = fault.code === 'wrong-format' ? 'no-program' : 'program-failed'
      throw new ModstreamError(code, `dorado wrote what is not BAM (${fault.problem})`, {
        remedy: 'If it is started by a script, that must keep its own text off stdout.',
      })
    }
    if (status !== 0) throw this.failure(ending)
    const { errors, readErrors, warnings } = this.log
    for (const text of [...warnings, ...errors.filter(error => !readErrors.includes(error))]) {
      this.options.onNotice?.({ level: 'warning', message: `dorado: ${asClause(text)}.` })
    }
  }

  private failure(ending: ProgramExit): ModstreamError {
    const { errors, readErrors, outOfMemory } = this.log
    const causes = errors.filter(text => !/^Uncaught (exception|signal)/.test(text) && !readErrors.includes(text))
    // A program that cannot load says so in plain lines, not in log entries. The numbered lines are a stack trace.
    const plainLines = ending.lines.filter(line => !/^(\[|\s*\d+# )/.test(line))
    const lines = causes.length > 0 ? causes.slice(-MAX_QUOTED_ERRORS) : [...readErrors, ...plainLines].slice(-1)
    const logText = asClause(lines.join(' '))
    const problem = `dorado ${describeExit(ending)}${logText && `: ${logText}`}`
    const [, code, remedy] = KNOWN_FAILURES.find(([pattern]) => causes.some(text => pattern.test(text))) ?? []
    if (code) return new ModstreamError(code, problem, { remedy })
    // dorado recovers from some out-of-memory errors, so one in the log does not explain a hang or a kill from outside.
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
