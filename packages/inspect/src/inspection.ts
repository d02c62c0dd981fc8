import { hasCode, locate, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { diskFileSystem, type FileSystem, type ReadableFile, systemCode } from '@sediment-tsdb/fs';

/** What every call accepts. */
export interface InspectOptions {
  /** Default: the disk. */
  readonly fs?: FileSystem;
  /** Hears of each part that cannot be read, and the call goes on. Without it the call throws. */
  readonly onDamage?: (damage: TsdbError) => void;
}

/** What the calls that read whole files accept. */
export interface ScanOptions extends InspectOptions, TaskOptions {}

/** How many series or chunks a task handles between pauses. */
export const ITEMS_PER_STEP = 512;

/** The file system of one call, and what becomes of the damage that it meets. */
export class Inspection {
  readonly fs: FileSystem;
  private readonly onDamage: InspectOptions['onDamage'];
  private lastMessage = '';

  constructor({ fs = diskFileSystem, onDamage }: InspectOptions = {}) {
    this.fs = fs;
    this.onDamage = onDamage;
  }

  /** Passes on a fault of the data. Any other error is thrown again. */
  report(error: unknown): void {
    const isDamage = hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED', 'IO');
    if (!isDamage || this.onDamage === undefined) throw error;
    // One bad table fails every read that needs it, in the same words.
    if (error.message !== this.lastMessage) this.onDamage(error);
    this.lastMessage = error.message;
  }

  /** The result of `read`, or `undefined` after damage. `file` is for errors that name none. */
  attempt<Result>(read: () => Result, file?: string, offset?: number): Result | undefined {
    try {
      return read();
    } catch (error) {
      this.report(file === undefined ? error : locate(error, file, offset));
      return undefined;
    }
  }

  /** Opens a file that a live writer may have removed since it was listed. */
  openListed(path: string): ReadableFile | undefined {
    try {
      return this.fs.open(path);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') this.report(error);
      return undefined;
    }
  }

  /** The names in a folder. One that is missing has none. */
  list(directory: string): string[] {
    return this.attempt(() => (this.fs.stat(directory) ? this.fs.list(directory) : [])) ?? [];
  }
}

export function checkLimit(limit: number): void {
  if (limit === Infinity || (Number.isInteger(limit) && limit >= 0)) return;
  throw new TsdbError('INVALID_ARGUMENT', `limit must be a whole number from 0 up, not ${limit}`);
}
