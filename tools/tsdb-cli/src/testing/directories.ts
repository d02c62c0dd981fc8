import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { open } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder } from '@sediment-tsdb/harness';

export const HOUR = 3_600_000;

/** `up` for jobs a and b, with the hour as its value: hours 0 to 7 in four blocks, 8 in the log. */
export async function smallDirectory(): Promise<string> {
  const directory = temporaryFolder();
  const db = await open(directory, { autoCompact: false });
  for (let hour = 0; hour <= 8; hour++) {
    if (hour === 8) await db.flush();
    db.insert(
      ['a', 'b'].map((job) => ({
        metric: 'up',
        labels: { job },
        timestamp: hour * HOUR,
        value: hour,
      })),
    );
  }
  await db.close();
  return directory;
}

/** Overwrites a few bytes of a file of one block, and returns the name of that block. */
export function damageBlock(directory: string, file: string): string {
  const [name] = listBlocks(diskFileSystem, directory);
  const path = join(directory, name, file);
  writeFileSync(path, readFileSync(path).fill(7, 12, 16));
  return name;
}

export function temporaryFile(name: string, text: string | Uint8Array): string {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, text);
  return path;
}
