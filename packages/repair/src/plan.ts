import { join } from 'node:path';
import { encodeUtf8, type Task } from '@sediment-tsdb/bytes';
import { type FileSystem, replaceFile } from '@sediment-tsdb/fs';
import { isLost } from './block/examine-block.js';
import { planBlockMend, setBlockAside } from './block/mend-block.js';
import type { Examination } from './examine.js';
import { append, type Finding } from './findings.js';
import { PRECISION_FILE } from './layout.js';
import type { HeadState } from './log/examine-head.js';
import { planLogToBlocks } from './log/log-to-blocks.js';
import { planHeadChunksMend } from './log/mend-head-chunks.js';
import { planLogMend } from './log/mend-log.js';
import type { BlockingOptions } from './log/sample-blocks.js';
import type { Mend } from './workspace.js';

export interface Plan {
  /** In the order to apply them. */
  readonly mends: Mend[];
  readonly unresolved: Finding[];
}

export interface PlanOptions extends BlockingOptions {
  readonly logToBlocks: boolean;
}

/** Decides all that a repair does. It reads, and changes nothing. */
export function* planRepair(
  fs: FileSystem,
  directory: string,
  { findings, blocks, replaced, head, isPrecisionDamaged }: Examination,
  options: PlanOptions,
): Task<Plan> {
  const plan: Plan = { mends: [], unresolved: [...findings.unchecked] };
  if (isPrecisionDamaged) plan.mends.push(mendPrecision(join(directory, PRECISION_FILE)));
  // First, since chunks_head may hold part of a lost block, and a second run would not know to look.
  if (head !== undefined) yield* planHead(fs, directory, head, blocks.some(isLost), options, plan);
  for (const { folder } of replaced) plan.mends.push(setBlockAside(folder, 'it has been replaced'));
  for (const block of blocks.filter((each) => each.findings.damage.length > 0)) {
    const mend = planBlockMend(fs, block, head?.main.start ?? -Infinity);
    if (mend !== undefined) plan.mends.push(mend);
    else append(plan.unresolved, block.findings.damage);
  }
  return plan;
}

function* planHead(
  fs: FileSystem,
  directory: string,
  head: HeadState,
  hasLostBlocks: boolean,
  options: PlanOptions,
  { mends, unresolved }: Plan,
): Task {
  const { main, late } = head;
  const hasLosses = main.losses.length + late.losses.length > 0;
  let converts = options.logToBlocks && main.records + late.records > 0;
  if (converts && main.unknownTypes.size + late.unknownTypes.size > 0) {
    const message = 'a log with records of an unknown type is not turned into blocks';
    unresolved.push({ file: main.log.directory, message });
    converts = false;
  }
  if (!(converts || hasLosses || hasLostBlocks || head.areChunksAmiss)) return;

  // These stand for the log as it is now, and would be believed over it.
  const snapshots = fs.list(directory).filter((name) => name.startsWith('chunk_snapshot.'));
  for (const name of snapshots) mends.push(setSnapshotAside(join(directory, name)));
  const chunks = head.hasUnknownChunks
    ? undefined
    : yield* planHeadChunksMend(fs, head, hasLostBlocks, options);
  if (chunks !== undefined) mends.push(chunks);
  if (converts) mends.push(planLogToBlocks(head, options));
  else mends.push(planLogMend(late, hasLosses), planLogMend(main, hasLosses));
}

function setSnapshotAside(file: string): Mend {
  return {
    actions: [{ file, message: 'set the snapshot aside: the next open reads the log instead' }],
    losses: [],
    apply: (workspace) => workspace.setAside(file),
  };
}

/** Only a directory in microseconds has the file, whether its programs use those or nanoseconds. */
function mendPrecision(file: string): Mend {
  return {
    actions: [{ file, message: 'write "us". If your program uses nanoseconds, change it to "ns"' }],
    losses: [],
    *apply(workspace) {
      yield* workspace.preserve(file);
      replaceFile(workspace.fs, file, encodeUtf8('us\n'));
    },
  };
}
