/**
 * The only door to the disk. Calls are synchronous, because appends and reads are; the two that
 * can block for long also come as promises.
 *
 * A write survives power loss once its file is synced. A new, renamed or removed name survives
 * once its directory is synced. Failures are `IO` errors that name the path and carry the system
 * error as their cause. An open file stays readable after its name is removed.
 */
export interface FileSystem {
  /** Creates an empty file, replacing any of that name. */
  create(path: string): WritableFile;
  /** Opens an existing file to write at its end. */
  append(path: string): WritableFile;
  /** Opens a file for positional reads into fresh memory. Safe while others write or truncate it. */
  open(path: string): ReadableFile;
  /**
   * Opens a file that no one will truncate, to be read in place. It falls back to positional reads
   * where the file cannot be mapped.
   */
  map(path: string): ReadableFile;
  /** Describes `path`, or gives `undefined` if nothing is there. */
  stat(path: string): FileInfo | undefined;
  /** The names in a directory, sorted. */
  list(directory: string): string[];
  /** Creates one directory, whose parent exists. It is no error if it is there already. */
  makeDirectory(path: string): void;
  syncDirectory(path: string): void;
  /** Atomically moves a file or directory. A file at `to` is replaced. */
  rename(from: string, to: string): void;
  /** Gives a file a second name. */
  link(from: string, to: string): void;
  /** Removes a file or a whole tree. It is no error if nothing is there. */
  remove(path: string): void;
  removeInBackground(path: string): Promise<void>;
  /** Takes an exclusive `flock` on `path`, creating it, or fails with `LOCKED`. */
  lock(path: string): FileLock;
}

export interface FileInfo {
  readonly isDirectory: boolean;
  readonly size: number;
}

export interface ReadableFile {
  readonly path: string;
  /** The size when it was opened. */
  readonly size: number;
  /** The whole file as of opening, if it is mapped: hot paths index it and make no views. */
  readonly mapping: Uint8Array | undefined;
  /**
   * Up to `length` bytes from `offset`, fewer only at the end of the file. A file from `open` also
   * gives bytes written since. The result may be a view of the mapping, and must not be changed.
   * It may also lie in `spare`, which saves a scan an allocation for each read.
   */
  read(offset: number, length: number, spare?: Uint8Array): Uint8Array;
  close(): void;
}

export interface WritableFile {
  readonly path: string;
  /** Bytes in the file, counting those of a write that failed part way. */
  readonly size: number;
  /** Appends all of `bytes` or throws. There is no buffering: they survive a killed process. */
  write(bytes: Uint8Array): void;
  /** Overwrites bytes that were written before. */
  writeAt(offset: number, bytes: Uint8Array): void;
  truncate(size: number): void;
  /** After a failure, what was written since the last sync may be lost even if a retry succeeds. */
  sync(): void;
  /** Like `sync`, for what was written before the call. Writing and closing may go on meanwhile. */
  syncInBackground(): Promise<void>;
  /** A hint that lets the disk begin on what was written, so that a later `sync` waits less. */
  writeBack?(): void;
  /** Does not sync. Closing twice is no error. */
  close(): void;
}

export interface FileLock {
  release(): void;
}
