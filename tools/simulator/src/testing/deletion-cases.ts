import { readFile } from '@sediment-tsdb/fs';
import { expect } from 'vitest';
import { Rig, timesIn, write } from './rig.js';

const BLOCK = /\/\d{26}$/;
const IO = { code: 'IO' };

/** Ways in which what was deleted could come back. */
export const DELETION_CASES: Record<string, () => Promise<void>> = {
  async 'a deletion reaches the log of a flush that failed before its checkpoint'() {
    const rig = new Rig();
    const db = await rig.open({ retentionSize: 1 });
    write(db, 10, 20);
    rig.fail('makeDirectory', /checkpoint/);
    await expect(db.flush()).rejects.toMatchObject(IO);
    rig.heal();
    await db.delete('up');
    const killed = await rig.killAfter('remove', /tmp-for-deletion/, () => db.compact());
    expect(await killed.times()).toEqual([]);
  },

  async 'a deletion of exemplars that is tried again reaches the log'() {
    const rig = new Rig();
    const db = await rig.open();
    const appender = db.appender();
    appender.appendExemplar({ __name__: 'up' }, { timestamp: 10, value: 1 });
    appender.commit();
    rig.fail('makeDirectory', /checkpoint/);
    await expect(db.delete('up')).rejects.toMatchObject(IO);
    rig.heal();
    await db.delete('up');
    expect((await rig.cutPower().open()).exemplars()).toEqual([]);
  },

  async 'a deletion that is tried again makes the tombstones of a killed one durable'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10, 20);
    await db.flush();
    const killed = await rig.killAfter('rename', /tombstones/, () => db.delete('up'));
    await (await killed.open()).delete('up');
    expect(await killed.cutPower().times()).toEqual([]);
  },

  async 'a deletion fails while an expired block with its samples cannot be removed'() {
    const rig = new Rig();
    const db = await rig.open({ retentionSize: 1 });
    write(db, 10, 20);
    await db.flush();
    rig.fail('rename', BLOCK, { code: 'EBUSY' });
    await db.compact();
    await expect(db.delete('up')).rejects.toMatchObject(IO);
    rig.heal();
    await db.delete('up');
    expect(await rig.cutPower().times()).toEqual([]);
  },

  async 'an expired block stays until the blocks that it replaced are gone'() {
    const rig = new Rig();
    const first = await rig.open();
    for (const time of [10, 20]) {
      write(first, time);
      await first.flush();
    }
    rig.fail('rename', new RegExp(`${first.stats().blocks[0].ulid}$`), { code: 'EBUSY' });
    await first.compact({ all: true });
    await first.delete('up', { maxTime: 10 });
    await first.close();
    await (await rig.open({ retentionSize: 1 })).compact();
    expect(await rig.kill().times()).not.toContain(10);
  },

  async 'a late log that failed is removed even if the first attempt fails'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 20, 10);
    rig.failOnce('sync', /wbl/);
    await expect(db.sync()).rejects.toMatchObject(IO);
    rig.failOnce('remove', /wbl/);
    await expect(db.sync()).rejects.toMatchObject(IO);
    await db.delete('up');
    write(db, 30);
    expect(rig.files().filter((file) => file.includes('wbl'))).toEqual([]);
  },

  async 'a late log whose removal a kill left unsynced does not come back'() {
    const rig = new Rig();
    const db = await rig.open({ sync: 'commit' });
    write(db, 20, 10);
    rig.failOnce('sync', /wbl/);
    expect(() => write(db, 6, 5)).toThrow();
    const killed = await rig.killAfter('remove', /wbl/, () => db.sync());
    await (await killed.open()).delete('up', { maxTime: 10 });
    expect(await killed.cutPower().times()).toEqual([20]);
  },

  async 'a late log whose removal failed to sync does not come back'() {
    const rig = new Rig();
    const db = await rig.open({ sync: 'commit' });
    write(db, 20, 10);
    rig.failOnce('sync', /wbl/);
    expect(() => write(db, 6, 5)).toThrow();
    rig.failAfter('remove', /wbl/, 'syncDirectory');
    await expect(db.sync()).rejects.toMatchObject(IO);
    await db.sync();
    expect(rig.cutPower().files('/data/wbl')).toEqual([]);
  },

  async 'a purge clears chunks_head of a chunk that a commit sealed meanwhile'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10, 20);
    await db.delete('up', { maxTime: 10 });
    let time = 30;
    await db.purge({ onProgress: () => write(db, time++) });
    expect(timesIn(db).length).toBeGreaterThan(1);
    await db.close();
    expect(rig.files().filter((file) => file.includes('chunks_head'))).toEqual([]);
  },

  async 'the copy of a torn tail goes with its segment'() {
    const rig = new Rig();
    write(await rig.open({ walCompression: 'none' }), 10);
    const killed = rig.kill();
    const segment = '/data/wal/00000000';
    killed.disk.memory.append(segment).truncate(readFile(rig.disk, segment).length - 3);
    const db = await killed.open();
    expect(killed.files().join()).toContain('.torn-');
    await db.purge();
    expect(killed.files().join()).not.toContain('.torn-');
  },
};
