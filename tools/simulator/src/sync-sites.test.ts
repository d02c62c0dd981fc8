import { afterEach, describe, expect, it } from 'vitest';
import { SimulationFailure, simulate } from './simulate.js';
import { listSyncSites } from './sync-sites.js';
import { DELETION_CASES } from './testing/deletion-cases.js';
import { ORDERING_CASES } from './testing/ordering-cases.js';
import { RECOVERY_CASES } from './testing/recovery-cases.js';
import { syncs } from './testing/rig.js';

const MAX_SEEDS = 100;
const CASES = { ...DELETION_CASES, ...RECOVERY_CASES, ...ORDERING_CASES };

/** The syncs that no promise rests on, and what they are for. */
const NOT_FOR_SAFETY: Record<string, string> = {
  'fs/operations copyFile 1': 'It paces a long copy, so that the last sync is short.',
};

/** The syncs that matter only after a rare order of events, and the case that writes it out. */
const CAUGHT_BY: Record<string, string> = {
  'fs/operations copyFile 2': 'a snapshot on another file system is durable',
  'block/block-builder abort 1':
    'a block that is withdrawn after a failed sync is never found half removed',
  'block/block-builder publish 3': 'a finished block is durable',
  'block/block-directory removeBlock 1': 'an expired block is never found half removed',
  'wal/checkpoint writeCheckpoint 2':
    'a checkpoint is durable even if the removal of its segments fails',
  'wal/log-directory removeInOrder 1': 'a late log whose removal failed to sync does not come back',
  'wal/log-writer restart 1': 'a log that restarts leaves no hole before its new segment',
  'wal/log-writer takeBackFailedAppend 1':
    'a commit that threw after all its bytes were written does not come back',
  'wal/log-writer takeOver 1':
    'a segment whose name Prometheus left unsynced is durable before the next exists',
  'head/chunk-store syncRemovals 1': 'chunks of lost commits do not come back in place of new ones',
  'head/head-log constructor 1': 'a late log whose removal a kill left unsynced does not come back',
  'db/data-directory lockDirectory 1':
    'a block whose removal a kill interrupted is never found half removed',
  'db/maintenance/deletion deleteSamples 1':
    'a deletion that is tried again makes the tombstones of a killed one durable',
  'db/maintenance/workshop loadBlocks 1':
    'a merged block that could not be withdrawn is durable before its parents go',
  'db/staging stageBlocks 1': 'blocks that were moved into a staging land too',
  'db/staging stageBlocks 2': 'staged blocks land together',
  'db/staging settleStagedBlocks 1': 'staged blocks land together',
};

const sites = listSyncSites();
/** Seeds that pass with every sync in place, so that the missing one is what made them fail. */
const soundSeeds = new Set<number>();

it('the lists name only syncs and cases that exist', () => {
  const listed = Object.keys({ ...NOT_FOR_SAFETY, ...CAUGHT_BY });
  expect(sites.map(({ name }) => name)).toEqual(expect.arrayContaining(listed));
  expect(Object.keys(CASES)).toEqual(expect.arrayContaining(Object.values(CAUGHT_BY)));
});

describe('a promise breaks without the sync at', () => {
  afterEach(() => {
    syncs.isSkipped = () => false;
  });

  for (const { name, isCaller } of sites.filter((site) => !(site.name in NOT_FOR_SAFETY))) {
    it(name, async () => {
      let skipped = 0;
      const skipsSync = (): boolean => isCaller() && ++skipped > 0;
      if (name in CAUGHT_BY) {
        syncs.isSkipped = skipsSync;
        await expect(CASES[CAUGHT_BY[name]]()).rejects.toThrow();
      } else {
        let seed = 1;
        const search = async (): Promise<void> => {
          for (; seed <= MAX_SEEDS; seed++) await simulate(seed, { skipsSync });
        };
        await expect(search()).rejects.toThrow(SimulationFailure);
        if (!soundSeeds.has(seed)) await simulate(seed);
        soundSeeds.add(seed);
      }
      expect(skipped).toBeGreaterThan(0);
    });
  }
});
