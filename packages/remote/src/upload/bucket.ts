/** Bytes that can be read in pieces, and again. */
export interface Content {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

/** Where blocks go. Keys have `/` between their parts. */
export interface Bucket {
  /** The folders at the top that are named like blocks, finished or not. */
  listBlocks(): Promise<string[]>;
  /** Gives `undefined` if there is no such object. */
  readText(key: string): Promise<string | undefined>;
  /** The object appears whole or not at all, and is durable once this resolves. */
  write(key: string, content: Content, onWritten: (bytes: number) => void): Promise<void>;
  close(): void;
}
