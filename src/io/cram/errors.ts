import { DAMAGED_FILE_REMEDY, locate, ModstreamError, messageOf } from '../../core/errors.ts'
import { libraryOrCommand } from '../../core/option-spelling.ts'

export const CONVERT_REMEDY = 'Convert it: samtools view -b -T ref.fa -o reads.bam reads.cram'

export function corrupt(problem: string): ModstreamError {
  return new ModstreamError('corrupt', problem, { remedy: DAMAGED_FILE_REMEDY })
}

/** The error for a valid CRAM that uses something which only samtools can decode. */
export function unsupported(feature: string): ModstreamError {
  return new ModstreamError('wrong-format', `it uses ${feature}, which the built-in CRAM decoder does not read`, {
    remedy: libraryOrCommand(CONVERT_REMEDY, 'Put samtools on PATH, and pass --cram-decoder samtools.'),
  })
}

/** Says in which container an error arose. @gmod/cram throws plain errors on data that make no sense. */
export function inContainer(error: unknown, file: string, offset: number): unknown {
  const isAbort = error instanceof Error && ['AbortError', 'TimeoutError'].includes(error.name)
  if (isAbort) return error
  const known = error instanceof ModstreamError ? error : corrupt(`a container cannot be decoded (${messageOf(error)})`)
  return locate(known, { file, place: `byte ${offset}` })
}
