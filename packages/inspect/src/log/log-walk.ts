import { dirname, join } from 'node:path';
import { type Progress, TsdbError } from '@sediment-tsdb/bytes';
import { type LogRecord, SegmentReader, type TornTail } from '@sediment-tsdb/wal';
import { CHECKPOINT_NAME, NUMBERED_NAME, nameOf } from '../identify.js';
import type { Inspection } from '../inspection.js';

export interface LogFile {
  readonly file: string;
  readonly sizeBytes: number;
  /** A `leftover` is not replayed: a newer checkpoint stands in for it, or it is unfinished. */
  readonly role: 'checkpoint' | 'segment' | 'leftover';
}

/** Reads a log, a checkpoint or one segment. Unlike a `LogReader`, it goes on after damage. */
export class LogWalk {
  /** The folder of the whole log. */
  readonly directory: string;
  /** Checkpoints first, and oldest first. */
  readonly files: readonly LogFile[];
  /** Set once the file that has it was read. */
  tornTail: TornTail | undefined = undefined;
  private readonly inspection: Inspection;
  private readonly lastFile: string | undefined;
  private readonly totalBytes: number;
  private bytesBefore = 0;

  constructor(inspection: Inspection, path: string) {
    const isFile = inspection.fs.stat(path)?.isDirectory === false;
    const folder = isFile ? dirname(path) : path;
    const isCheckpoint = CHECKPOINT_NAME.test(nameOf(folder));
    const all = isCheckpoint
      ? listSegments(inspection, folder, () => 'checkpoint')
      : listLogFiles(inspection, folder);
    this.inspection = inspection;
    this.directory = isCheckpoint ? join(folder, '..') : folder;
    this.files = isFile ? all.filter(({ file }) => file === join(folder, nameOf(path))) : all;
    this.lastFile = all.findLast(({ role, sizeBytes }) => role === 'segment' && sizeBytes)?.file;
    this.totalBytes = this.files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
    if (!isFile) reportMissing(inspection, folder, all, isCheckpoint);
  }

  *records({ file: path, sizeBytes }: LogFile): Generator<LogRecord> {
    const file = this.inspection.openListed(path);
    if (file === undefined) return;
    try {
      const reader = new SegmentReader(file, { isLast: path === this.lastFile });
      const next = (): LogRecord | undefined => reader.next();
      for (;;) {
        const record = this.inspection.attempt(next);
        if (record !== undefined) yield record;
        else if (!this.getPastDamage(reader, file.size)) break;
      }
      this.bytesBefore += sizeBytes;
    } finally {
      file.close();
    }
  }

  progress({ end }: LogRecord): Progress {
    return { stage: nameOf(this.directory), done: this.bytesBefore + end, total: this.totalBytes };
  }

  /** Whether there may be more records. */
  private getPastDamage(reader: SegmentReader, fileSize: number): boolean {
    if (reader.damage === undefined) return false;
    const { file, offset, reason, isTorn } = reader.damage;
    if (isTorn) {
      this.tornTail = { file, offset, length: fileSize - offset, reason };
      return false;
    }
    const { start, end } = reader.skipDamage();
    const loss = `${reason}; ${end - start} bytes cannot be read`;
    this.inspection.report(new TsdbError('CORRUPTION', loss, { file, offset }));
    return true;
  }
}

function listLogFiles(inspection: Inspection, directory: string): LogFile[] {
  const checkpoints = inspection.list(directory).filter((name) => CHECKPOINT_NAME.test(name));
  const newest = checkpoints.findLast((name) => !name.endsWith('.tmp'));
  const covered = newest === undefined ? -1 : numberIn(newest);
  return [
    ...checkpoints.flatMap((name) =>
      listSegments(inspection, join(directory, name), () =>
        name === newest ? 'checkpoint' : 'leftover',
      ),
    ),
    ...listSegments(inspection, directory, (number) => (number > covered ? 'segment' : 'leftover')),
  ];
}

function listSegments(
  inspection: Inspection,
  directory: string,
  roleOf: (segment: number) => LogFile['role'],
): LogFile[] {
  const names = inspection.list(directory).filter((name) => NUMBERED_NAME.test(name));
  return names.map((name) => {
    const file = join(directory, name);
    return { file, sizeBytes: inspection.fs.stat(file)?.size ?? 0, role: roleOf(Number(name)) };
  });
}

function reportMissing(
  inspection: Inspection,
  folder: string,
  files: readonly LogFile[],
  isCheckpoint: boolean,
): void {
  const checkpoint = isCheckpoint ? undefined : files.find(({ role }) => role === 'checkpoint');
  let previous = checkpoint && numberIn(dirname(checkpoint.file));
  for (const { file, role } of files) {
    if (role !== (isCheckpoint ? 'checkpoint' : 'segment')) continue;
    const segment = numberIn(file);
    if (previous !== undefined && segment > previous + 1) {
      const which =
        segment === previous + 2
          ? `segment ${previous + 1} is`
          : `segments ${previous + 1} to ${segment - 1} are`;
      inspection.report(new TsdbError('CORRUPTION', `${which} missing`, { file: folder }));
    }
    previous = segment;
  }
}

function numberIn(path: string): number {
  return Number(nameOf(path).replace('checkpoint.', ''));
}
