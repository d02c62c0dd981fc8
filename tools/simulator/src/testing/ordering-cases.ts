import { BlockWriter, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';
import { finishTask } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { stageBlocks } from '@sediment-tsdb/db';
import { LogReader, LogWriter } from '@sediment-tsdb/wal';
import { expect } from 'vitest';
import { DIRECTORY, Rig, write } from './rig.js';

const IO = { code: 'IO' };

/** Orders of events that random runs seldom meet: a certain failure or kill, and then a power cut. */
export const ORDERING_CASES: Record<string, () => Promise<void>> = {
  async 'a finished block is durable'() {
    const rig = new Rig();
    writeBlock(rig, DIRECTORY, 10);
    expect(await rig.cutPower().times()).toEqual([10]);
  },

  async 'a block that is withdrawn after a failed sync is never found half removed'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    rig.failAfter('rename', /tmp-for-creation/, 'syncDirectory');
    await expect(db.flush()).rejects.toMatchObject(IO);
    await expectEach(rig.cuts(), [10]);
  },

  async 'a merged block that could not be withdrawn is durable before its parents go'() {
    const rig = new Rig();
    const db = await rig.open();
    for (const time of [10, 20]) {
      write(db, time);
      await db.flush();
    }
    rig.after('rename', /tmp-for-creation/, () => ({ code: 'EIO' }));
    await expect(db.compact({ all: true })).rejects.toMatchObject(IO);
    const killed = await rig.killAfter('rename', /\d{26}$/, () => db.compact());
    await expectEach(killed.cuts(), [10, 20]);
  },

  async 'an expired block is never found half removed'() {
    const rig = new Rig();
    const db = await rig.open({ retentionSize: 1 });
    write(db, 10);
    await db.flush();
    await expectEach(await rig.cutsAfterLast('remove', /index$/, () => db.compact()), [], [10]);
  },

  async 'a block whose removal a kill interrupted is never found half removed'() {
    const rig = new Rig();
    const db = await rig.open({ retentionSize: 1 });
    write(db, 10);
    await db.flush();
    const killed = await rig.killAfter('rename', /\d{26}$/, () => db.compact());
    await expectEach(await killed.cutsAfterLast('remove', /index$/, () => killed.open()), [], [10]);
  },

  async 'a checkpoint is durable even if the removal of its segments fails'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    rig.failAfter('rename', /checkpoint/, 'list');
    await expect(db.flush()).rejects.toMatchObject(IO);
    await db.delete('up');
    // Retention would do the same, and nothing then hides what the segments hold.
    rig.disk.memory.remove(`${DIRECTORY}/${db.stats().blocks[0].ulid}`);
    rig.disk.memory.syncDirectory(DIRECTORY);
    expect(await rig.cutPower().times()).toEqual([]);
  },

  async 'a commit that threw after all its bytes were written does not come back'() {
    const rig = new Rig();
    const db = await rig.open({ sync: 'commit' });
    write(db, 10);
    rig.fail('write', /wal/, { code: 'ENOSPC', share: 1 });
    expect(() => write(db, 20)).toThrow();
    await expectEach(rig.cuts(), [10]);
  },

  async 'a segment whose name Prometheus left unsynced is durable before the next exists'() {
    const rig = new Rig();
    for (const time of [10, 20]) {
      const db = await rig.open();
      write(db, time);
      await db.close();
    }
    const { memory } = rig.disk;
    memory.rename('/data/wal/00000001', '/segment');
    memory.syncDirectory('/data/wal');
    memory.link('/segment', '/data/wal/00000001');
    await expectEach(await rig.cutsAfterLast('create', /wal/, () => rig.open()), [10, 20]);
  },

  async 'a log that restarts leaves no hole before its new segment'() {
    const rig = new Rig();
    const log = new LogWriter(rig.disk, '/log', { compression: 'none' });
    log.append([Uint8Array.of(1)]);
    rig.failOnce('sync', /log/);
    await expect(log.sync()).rejects.toMatchObject(IO);
    log.restart();
    log.append([Uint8Array.of(2)], { sync: true });
    const types = Array.from(new LogReader(rig.cutPower().disk, '/log'), ({ type }) => type);
    expect(types).toEqual([1, 2]);
  },

  async 'a snapshot on another file system is durable'() {
    const rig = new Rig();
    const db = await rig.open();
    write(db, 10);
    await db.flush();
    rig.fail('link', /./, { code: 'EXDEV' });
    await db.snapshot('/backup');
    expect(await rig.cutPower().times('/backup')).toEqual([10]);
  },

  async 'staged blocks land together'() {
    const rig = new Rig();
    const staged = stageBlocks(DIRECTORY, rig.disk);
    for (const time of [10, 20]) writeBlock(rig, staged.directory, time);
    const cuts = await rig.cutsAfterLast('rename', /import.ready./, () => staged.commit());
    await expectEach([...cuts, ...rig.cuts()], [10, 20]);
  },

  async 'blocks that were moved into a staging land too'() {
    const rig = new Rig();
    const staged = stageBlocks(DIRECTORY, rig.disk);
    const name = writeBlock(rig, '/elsewhere', 10);
    rig.disk.rename(`/elsewhere/${name}`, `${staged.directory}/${name}`);
    const cuts = await rig.cutsAfterLast('rename', /import.ready./, () => staged.commit());
    await expectEach(cuts, [10]);
  },
};

async function expectEach(rigs: readonly Rig[], ...allowed: number[][]): Promise<void> {
  for (const rig of rigs) expect(allowed).toContainEqual(await rig.times());
}

function writeBlock(rig: Rig, directory: string, time: number): string | undefined {
  const samples = new SampleBuffer(1);
  samples.push(time, time);
  const writer = new BlockWriter(rig.environment, directory);
  writer.addSeries(['__name__', 'up'], encodeChunks(samples));
  return finishTask(writer.finish({ compaction: { hints: [OUT_OF_ORDER_HINT] } }))?.ulid;
}
