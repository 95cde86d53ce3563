import { ModstreamError, messageOf, withoutSecrets } from '../../core/errors.ts'

const EXPLANATIONS: Record<string, [problem: string, remedy: string]> = {
  ENOENT: ['no such file or folder', 'Check the path.'],
  ENOTDIR: ['a part of the path is not a folder', 'Check the path.'],
  EISDIR: ['this is a folder', 'Name a file.'],
  EEXIST: ['a file of this name is in the way', 'Choose another name.'],
  EACCES: ['permission denied', 'Check the permissions of the file and its folder.'],
  EROFS: ['the file system is read-only', 'Write somewhere else.'],
  ENOSPC: ['the disk is full', 'Free some space, or write somewhere else.'],
  EDQUOT: ['the disk quota is used up', 'Free some space, or write somewhere else.'],
  EFBIG: ['the file is larger than the system allows', 'Raise the limit (ulimit -f), or write somewhere else.'],
}

/** Returns the operating system's code for an error, such as ENOENT, if it has one. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

/** Converts an error from the file system to one that names the file, the problem and what to do. */
export function systemError(cause: unknown, file: string): ModstreamError {
  if (cause instanceof ModstreamError) return cause
  const code = systemCode(cause) ?? ''
  const [problem, remedy] = EXPLANATIONS[code] ?? [withoutSecrets(messageOf(cause))]
  return new ModstreamError(code === 'ENOENT' ? 'not-found' : 'io', problem, {
    file: withoutSecrets(file),
    remedy,
    // The original error repeats the name, so it is dropped if the name contains a secret.
    cause: withoutSecrets(file) === file ? cause : undefined,
  })
}

/** Runs a file operation, and converts anything that it throws with `systemError`. */
export function withFileErrors<Result>(file: string, work: () => Result): Result {
  try {
    return work()
  } catch (error) {
    throw systemError(error, file)
  }
}
