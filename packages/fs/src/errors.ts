import { TsdbError } from '@sediment-tsdb/bytes';

const EXPLANATIONS: Readonly<Record<string, string>> = {
  EACCES: 'permission is denied. Check the owner and mode of the path and its parents',
  EBUSY: 'it is in use by another program',
  EDQUOT: 'the disk quota is used up. Free some space and try again',
  EEXIST: 'something of that name exists already',
  EFBIG: 'the file would pass the size limit of the file system or process',
  EINVAL: 'the system does not allow that for this path',
  EIO: 'the device reported an input/output error. Check the disk',
  EISDIR: 'it is a directory, not a file',
  ELOOP: 'its symbolic links form a loop',
  EMFILE: 'the process has too many open files. Raise the limit with `ulimit -n`',
  ENAMETOOLONG: 'the name is too long',
  ENFILE: 'the system has too many open files',
  ENOENT: 'there is no such file or directory. Check the path',
  ENOLCK: 'the file system offers no locks. Use a local disk',
  ENOMEM: 'there is not enough memory',
  ENOSPC: 'the disk is full. Free some space and try again',
  ENOTDIR: 'a part of the path is a file, not a directory',
  ENOTEMPTY: 'the directory there is not empty',
  EPERM: 'the operation is not permitted',
  EROFS: 'the file system is read-only. Open the database with `readOnly`',
  EXDEV: 'the two paths are on different file systems',
};

/** The system's name for what caused `error`, such as `ENOENT`, if the system caused it. */
export function systemCode(error: unknown): string | undefined {
  const cause = error instanceof TsdbError ? error.cause : error;
  const code = (cause as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' && /^E[A-Z0-9]+$/.test(code) ? code : undefined;
}

/** The `IO` error for a system call that failed. `action` completes "cannot". */
export function ioError(action: string, path: string, cause: unknown): TsdbError {
  if (cause instanceof TsdbError) return cause;
  const code = systemCode(cause);
  const explanation =
    code !== undefined && code in EXPLANATIONS
      ? `${EXPLANATIONS[code]} (${code})`
      : cause instanceof Error
        ? cause.message
        : String(cause);
  return new TsdbError('IO', `cannot ${action}: ${explanation}`, { file: path, cause });
}

/** Runs system calls and reports their failure as an `IO` error. */
export function attempt<Result>(action: string, path: string, calls: () => Result): Result {
  try {
    return calls();
  } catch (cause) {
    throw ioError(action, path, cause);
  }
}

/** What a system call throws when it fails with `code`. */
export function systemError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export function closedError(path: string): TsdbError {
  return new TsdbError('CLOSED', 'the file is closed', { file: path });
}

export function lockedError(path: string): TsdbError {
  return new TsdbError(
    'LOCKED',
    'the directory is locked by another writer, in this process or another, or by Prometheus. ' +
      'Close that one first, or open with `readOnly`',
    { file: path },
  );
}

/** Refuses a range that is not whole bytes within the first `limit` of a file. */
export function checkRange(
  path: string,
  offset: number,
  length: number,
  limit: number = Infinity,
): void {
  const isWhole = Number.isInteger(offset) && Number.isInteger(length);
  if (isWhole && offset >= 0 && length >= 0 && offset + length <= limit) return;
  const reason = `${length} bytes at offset ${offset} are not a range of the file`;
  throw new TsdbError('INVALID_ARGUMENT', reason, { file: path });
}
