import type { Database, Labels } from '@sediment-tsdb/db';
import { seededRandom } from '@sediment-tsdb/harness';

const MINUTE = 60_000;
const MINUTES_PER_DAY = 24 * 60;
export const FLEET_START: number = Date.UTC(2024, 2, 4);

/**
 * Made-up metrics of four servers, 92 series in all. They have a daily rhythm. web-2 has an incident
 * that shows in several metrics, and web-4 has one sample of 99% CPU.
 */
export async function writeFleet(db: Database, hours: number): Promise<void> {
  const random = seededRandom(7);
  const appender = db.appender();
  const drifts = [0, 0, 0, 0, 0];
  for (let minute = 0; minute < 60 * hours; minute++) {
    const time = FLEET_START + minute * MINUTE;
    const add = (name: string, labels: Labels, value: number, noise: number): void => {
      const rounded = Math.round(4 * (value + noise * random())) / 4;
      appender.append({ __name__: name, ...labels }, time, rounded);
    };
    for (let number = 1; number <= 4; number++) {
      const host = `web-${number}`;
      drifts[number] = 0.99 * drifts[number] + 0.05 * (random() - 0.5);
      const traffic = 1.5 - Math.cos((2 * Math.PI * minute) / MINUTES_PER_DAY) + drifts[number];
      const incident = number === 2 ? Math.exp(-(((minute - 34 * hours) / hours) ** 2)) : 0;
      const cpu = (3 + 2 * number) * traffic + 7 * number + 66 * incident;
      if (number === 4 && minute === 15 * hours) add('cpu_usage_percent', { host }, 99, 0);
      else add('cpu_usage_percent', { host }, cpu, 1);
      add('load_average', { host }, traffic + 12 * incident, 2);
      add('memory_free_megabytes', { host }, 4000 - 150 * traffic - 1500 * incident, 30);
      add('queue_depth', { host, queue: 'images' }, 400 * incident, 6);
      add('queue_depth', { host, queue: 'mail' }, 0, 3);
      for (const device of ['a', 'b', 'c']) add('disk_busy_percent', { host, device }, 9, 3);
      for (const route of ['/', '/cart', '/login', '/search', '/pay']) {
        const delay = route === '/search' ? 300 * incident : 0;
        add('request_milliseconds', { host, route }, 20 + 8 * traffic + delay, 12);
        add('requests_per_second', { host, route, code: '200' }, 40 * traffic, 20);
        add('requests_per_second', { host, route, code: '404' }, 0, 0.3);
      }
    }
    appender.commit();
    if (minute % 120 === 119) await db.compact();
  }
}
