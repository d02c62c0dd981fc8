/**
 * A sensor logger that keeps every reading for 7 days, 5-minute summaries for 90 days, and hourly
 * ones for 5 years. It plays the readings of 120 days at once, and then charts all of them.
 *
 *   node sensor-logger.js [DIRECTORY]      with no directory, everything stays in memory
 */
import { open } from 'sediment-tsdb';
import { aggregate, plotText, thin } from 'sediment-tsdb/analytics';

const MINUTE = 60;
const DAY = 24 * 60 * MINUTE;
const DAYS = 120;

const db = await open(process.argv[2], {
  precision: 's',
  // One slow sensor would make two-hour blocks tiny.
  blockDuration: '2d',
  retention: '7d',
  rollups: [
    { step: '5m', retention: '90d' },
    { step: '1h', retention: '5y' },
  ],
});

const end = Math.floor(Date.now() / 1000 / DAY) * DAY;
const start = end - DAYS * DAY;

/** A made-up greenhouse, whose door stood open for one minute of its tenth night. */
function readSensor(time) {
  if (time === start + 10 * DAY) return -4;
  const warming = (8 * (time - start)) / (DAYS * DAY);
  return Math.round(10 * (16 + warming - 3 * Math.cos((2 * Math.PI * time) / DAY))) / 10;
}

// A second run goes on from the last reading.
const [latest] = db.latest('temperature_celsius');
const labels = { __name__: 'temperature_celsius', room: 'greenhouse' };
const appender = db.appender();
for (let time = latest ? latest.timestamp + MINUTE : start; time < end; time += MINUTE) {
  appender.append(labels, time, readSensor(time));
  if ((time + MINUTE) % DAY === 0) appender.commit();
}
// In a real logger this happens by itself, as time passes.
await db.compact();

const { samples, rollups } = db.stats();
console.log(`Raw: ${samples} readings`);
for (const { step, minTime, maxTime, bytes } of rollups) {
  const days = Math.round((maxTime - minTime) / 1000 / DAY);
  console.log(`Steps of ${step / 60_000} minutes: ${days} days in ${bytes} bytes`);
}

// Neither query says where to look: raw readings and both tiers answer together.
const [counts] = aggregate(db, 'temperature_celsius', { operation: 'count' });
console.log(`Accounted for: ${counts.values.reduce((sum, count) => sum + count)} readings\n`);
console.log(plotText(thin(db, 'temperature_celsius', { points: 320 }), { precision: 's' }));
await db.close();
