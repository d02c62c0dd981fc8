import { join } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import type { Labels } from '@sediment-tsdb/labels';
import { SampleBatch } from '@sediment-tsdb/wal';
import { type Inspection, ITEMS_PER_STEP } from '../inspection.js';
import { readRecord } from '../log/describe-log.js';
import { LogWalk } from '../log/log-walk.js';
import { SeriesAliases } from '../log/series-aliases.js';
import { chunkFilePaths, storedChunks } from '../stored-chunks.js';
import type { Account, Ledger } from './ledger.js';

/** Charges series for their part of the logs and of chunks_head. Returns the bytes, by folder. */
export function* chargeHead(
  inspection: Inspection,
  directory: string,
  ledger: Ledger,
): Task<Map<string, number>> {
  const owners = new Map<number, Account>();
  const charged = new Map<string, number>();
  for (const name of [MAIN_LOG, LATE_LOG]) {
    charged.set(name, yield* chargeLog(inspection, join(directory, name), ledger, owners));
  }
  charged.set(CHUNKS_HEAD, yield* chargeChunks(inspection, join(directory, CHUNKS_HEAD), owners));
  ledger.closePart();
  return charged;
}

/** A record is compressed as a whole, so its entries share its size equally. */
function* chargeLog(
  inspection: Inspection,
  directory: string,
  ledger: Ledger,
  owners: Map<number, Account>,
): Task<number> {
  const walk = new LogWalk(inspection, directory);
  const batch = new SampleBatch();
  const aliases = new SeriesAliases();
  let charged = 0;
  for (const file of walk.files) {
    for (const record of walk.records(file)) {
      yield walk.progress(record);
      const info = readRecord(inspection, record, batch);
      if (info === undefined || info.count === 0) continue;
      const share = info.storedBytes / info.count;
      let owned = 0;
      const charge = (ref: number): void => {
        const account = owners.get(ref);
        if (account === undefined) return;
        account.headBytes += share;
        owned++;
      };
      aliases.learn(info.entries);
      for (const { ref, labels } of info.entries) {
        if (labels !== undefined)
          owners.set(ref, owners.get(aliases.resolve(ref)) ?? enrol(ledger, labels));
        charge(ref);
      }
      for (let i = 0; i < batch.length; i++) charge(batch.refs[i]);
      charged += (info.storedBytes * owned) / info.count;
    }
  }
  return charged;
}

function* chargeChunks(
  inspection: Inspection,
  directory: string,
  owners: ReadonlyMap<number, Account>,
): Task<number> {
  let charged = 0;
  let done = 0;
  for (const file of chunkFilePaths(inspection, directory)) {
    for (const { seriesRef = 0, offset, end } of storedChunks(inspection, file, true)) {
      if (done++ % ITEMS_PER_STEP === 0) yield { stage: CHUNKS_HEAD, done, total: 0 };
      const account = owners.get(seriesRef);
      if (account === undefined) continue;
      account.headBytes += end - offset;
      charged += end - offset;
    }
  }
  return charged;
}

function enrol(ledger: Ledger, labels: Labels): Account {
  for (const name of Object.keys(labels)) ledger.labelNames.add(name);
  const account = ledger.account(Object.hasOwn(labels, ledger.label) ? labels[ledger.label] : '');
  account.seriesHere++;
  return account;
}
