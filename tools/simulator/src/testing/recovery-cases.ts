import { encodeSeries, LogWriter, RecordEncoder, SampleBatch } from '@sediment-tsdb/wal';
import { expect, vi } from 'vitest';
import { Rig, timesIn, write } from './rig.js';

const IO = { code: 'IO' };

/** Failures and kills whose harm would show only later. */
export const RECOVERY_CASES: Record<string, () => Promise<void>> = {
  async 'a late commit that throws leaves no exemplar or metadata in the main log'() {
    const rig = new Rig();
    const db = await rig.open({ sync: 'commit' });
    write(db, 20);
    const appender = db.appender();
    appender.append({ __name__: 'up' }, 10, 1);
    appender.appendExemplar({ __name__: 'up' }, { timestamp: 10, value: 1 });
    appender.setMetadata({ __name__: 'up' }, { type: 'gauge' });
    rig.failOnce('write', /wbl/);
    expect(() => appender.commit()).toThrow();
    const afterCut = await rig.cutPower().open();
    expect([afterCut.exemplars(), afterCut.metadata()]).toEqual([[], []]);
    write(db, 30);
    expect(await rig.cutPower().times()).toEqual([20, 30]);
  },

  async 'flushing goes on after the removal of a chunks_head file failed to sync'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10, 1010);
    rig.failAfter('remove', /chunks_head/, 'syncDirectory');
    await expect(db.flush()).rejects.toMatchObject(IO);
    write(db, 1020);
    await db.flush();
    expect(await rig.cutPower().times()).toEqual([10, 1010, 1020]);
  },

  async 'a log whose sync failed in a flush mends itself, whatever the sync interval'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    rig.failOnce('sync', /wal/);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    try {
      await expect(db.flush()).rejects.toMatchObject(IO);
      vi.advanceTimersByTime(1000);
    } finally {
      vi.useRealTimers();
    }
    await vi.waitFor(() => expect(db.stats().log.failure).toBeUndefined(), 60_000);
    write(db, 20);
    expect(await rig.kill().times()).toEqual([10, 20]);
  },

  async 'a kill after a failed fsync leaves no hole in the middle of the log'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    rig.failOnce('sync', /wal/);
    await expect(db.sync()).rejects.toMatchObject(IO);
    const killed = rig.kill();
    write(await killed.open({ sync: 'commit' }), 20);
    expect(await killed.cutPower().times()).toEqual([10, 20]);
  },

  async 'an open whose fsync fails leaves no hole for the next one'() {
    const rig = new Rig();
    write(await rig.open(), 10);
    const killed = rig.kill();
    killed.failOnce('sync', /wal/);
    await expect(killed.open()).rejects.toMatchObject(IO);
    write(await killed.open({ sync: 'commit' }), 20);
    expect(await killed.cutPower().times()).toEqual([10, 20]);
  },

  async 'a torn tail on a full disk does not stop the open'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    write(db, 20);
    const killed = rig.kill();
    const segment = killed.disk.memory.append('/data/wal/00000000');
    segment.truncate(segment.size - 3);
    killed.fail('write', /./, { code: 'ENOSPC' });
    const logger = { info() {}, warn: vi.fn(), error() {} };
    expect(timesIn(await killed.open({ logger }))).toEqual([10]);
    expect(logger.warn).toHaveBeenCalledWith(expect.stringContaining('cannot keep a copy'));
  },

  async 'chunks of lost commits do not come back in place of new ones'() {
    const rig = new Rig();
    const first = await rig.open();
    write(first, 10);
    await first.sync();
    const syncedBytes = rig.disk.stat('/data/wal/00000000')?.size ?? 0;
    write(first, 20, 1010);
    await first.close();
    // As if the power had failed with chunks_head written back, and the log's end not.
    const segment = rig.disk.memory.append('/data/wal/00000000');
    segment.truncate(syncedBytes);
    segment.sync();
    rig.disk.memory.append('/data/chunks_head/000001').sync();
    rig.disk.memory.syncDirectory('/data/chunks_head');

    const killed = await rig.killAfter('remove', /chunks_head/, () => rig.open());
    write(await killed.open({ sync: 'commit' }), 15);
    expect(await killed.cutPower().times()).toEqual([10, 15]);
  },

  async 'a logged time that no chunk can hold is refused at its record'() {
    const rig = new Rig();
    const batch = new SampleBatch();
    batch.reserve(1);
    batch.refs[0] = 1;
    batch.samples.push(2 ** 52 + 2, 1);
    const series = encodeSeries([{ ref: 1, labels: ['__name__', 'up'] }]);
    const log = new LogWriter(rig.disk, '/data/wal', { compression: 'none' });
    log.append([series, ...new RecordEncoder().samples(batch)]);
    const error = { code: 'CORRUPTION', file: '/data/wal/00000000' };
    await expect(rig.open()).rejects.toMatchObject(error);
  },

  async 'an open clears the temporary files of a checkpoint and of a deletion'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    const inCheckpoint = await rig.killAfter('create', /checkpoint/, () => db.flush());
    const inDeletion = await rig.killAfter('create', /tombstones/, () => db.delete('up'));
    for (const killed of [inCheckpoint, inDeletion]) {
      expect(killed.files().join()).toContain('.tmp');
      await killed.open();
      expect(killed.files().join()).not.toContain('.tmp');
    }
  },
};
