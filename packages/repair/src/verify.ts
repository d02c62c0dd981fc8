import { runTask, type Task, type TaskOptions } from '@sediment-tsdb/bytes';
import { diskFileSystem, type FileSystem } from '@sediment-tsdb/fs';
import { type Examination, examine } from './examine.js';
import type { Findings } from './findings.js';
import { checkPath } from './layout.js';
import { checkOptionNames } from './options.js';

export interface VerifyOptions extends TaskOptions {
  /** Default: the real disk. */
  readonly fs?: FileSystem;
}

export interface VerifyReport extends Findings {
  /** Whether everything was checked, and nothing is damaged. */
  readonly isSound: boolean;
  /** What was read and found sound. A series counts once for each block that has it. */
  readonly checked: {
    readonly blocks: number;
    readonly series: number;
    readonly chunks: number;
    readonly samples: number;
    readonly logRecords: number;
  };
}

/**
 * Checks every checksum and invariant of a data directory, or of one block, and goes on after a
 * fault. It takes no lock and changes nothing, so it may run beside a writer.
 */
export async function verify(path: string, options: VerifyOptions = {}): Promise<VerifyReport> {
  checkOptionNames(options, []);
  const { fs = diskFileSystem } = options;
  checkPath(fs, path);
  return await runTask(examine(fs, path, summarize), options);
}

function* summarize({ findings, blocks, head }: Examination): Task<VerifyReport> {
  yield { stage: 'check blocks', done: blocks.length, total: blocks.length };
  const total = (key: 'series' | 'chunks' | 'samples'): number =>
    blocks.reduce((sum, { content }) => sum + content[key], 0);
  return {
    isSound: findings.damage.length + findings.unchecked.length === 0,
    ...findings,
    checked: {
      blocks: blocks.length,
      series: total('series'),
      chunks: total('chunks'),
      samples: total('samples'),
      logRecords: head === undefined ? 0 : head.main.records + head.late.records,
    },
  };
}
