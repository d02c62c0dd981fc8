import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Measurement } from '../results.js';
import type { Digest } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import type { HeadShape } from '../workload/head.js';
import { scrapeBatches } from './scrape-batches.js';
import { Stopwatch } from './stopwatch.js';

/** The part of better-sqlite3 that is used here. It is a peer, so its types are not installed. */
interface Sqlite {
  exec(sql: string): void;
  prepare(sql: string): {
    run(...parameters: unknown[]): { lastInsertRowid: number };
    all(...parameters: unknown[]): { time: number; value: number }[];
  };
  close(): void;
}

const SCHEMA = `
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = NORMAL;
  CREATE TABLE series (id INTEGER PRIMARY KEY, labels TEXT NOT NULL UNIQUE);
  CREATE TABLE samples (series INTEGER NOT NULL, time INTEGER NOT NULL, value REAL);
  CREATE INDEX samples_by_series ON samples (series, time);`;

/** Inserts a fleet's scrapes into SQLite, with a transaction for each of our commits. */
export async function run(input: {
  module: string;
  directory: string;
  shape: HeadShape;
}): Promise<{ measurement: Measurement; digest: Digest }> {
  const Database: new (file: string) => Sqlite = createRequire(import.meta.url)(input.module);
  const fleet = new Fleet(input.shape);
  const db = new Database(join(input.directory, 'samples.db'));
  db.exec(SCHEMA);
  const addSeries = db.prepare('INSERT INTO series (labels) VALUES (?)');
  const addSample = db.prepare('INSERT INTO samples VALUES (?, ?, ?)');
  const ids = new Map<string, number>();
  const stopwatch = new Stopwatch();
  for (let scrape = 0; scrape < input.shape.scrapes; scrape++) {
    for (const { labels, times, values } of scrapeBatches(fleet, scrape)) {
      await stopwatch.time(() => {
        db.exec('BEGIN');
        for (let i = 0; i < labels.length; i++) {
          const key = JSON.stringify(labels[i]);
          let id = ids.get(key);
          if (id === undefined) {
            id = addSeries.run(key).lastInsertRowid;
            ids.set(key, id);
          }
          addSample.run(id, times[i], values[i]);
        }
        db.exec('COMMIT');
      });
    }
  }
  const measurement = stopwatch.read();
  const digest = await digestTable(db, ids);
  db.close();
  return { measurement, digest };
}

async function digestTable(db: Sqlite, ids: ReadonlyMap<string, number>): Promise<Digest> {
  // Loaded late, since it brings the engine into a process whose memory is measured.
  const { Digester } = await import('../workload/digest.js');
  const digester = new Digester();
  const select = db.prepare('SELECT time, value FROM samples WHERE series = ?');
  for (const [key, id] of ids) {
    const rows = select.all(id);
    digester.add(JSON.parse(key), {
      timestamps: Float64Array.from(rows, ({ time }) => time),
      values: Float64Array.from(rows, ({ value }) => value),
    });
  }
  return digester;
}
