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

export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

/** An error from the file system, in plain words. */
export function systemError(cause: unknown, file: string): ModstreamError {
  if (cause instanceof ModstreamError) return cause
  const code = systemCode(cause) ?? ''
  const [problem, remedy] = EXPLANATIONS[code] ?? [withoutSecrets(messageOf(cause))]
  return new ModstreamError(code === 'ENOENT' ? 'not-found' : 'io', problem, {
    file: withoutSecrets(file),
    remedy,
    cause: withoutSecrets(file) === file ? cause : undefined,
  })
}

export function explaining<Result>(file: string, work: () => Result): Result {
  try {
    return work()
  } catch (error) {
    throw systemError(error, file)
  }
}
