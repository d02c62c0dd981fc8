import type { Benchmark } from '../context.js';
import { formatCount, formatShare, formatValue } from '../report/figures.js';
import type { Row, Unit } from '../results.js';
import type { ChurnHour } from '../subjects/churn.js';
import { HOUR, MINUTE } from '../workload/dataset.js';
import { checkSame, type Totals } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';

const HOURS = 12;
const BASE_HOUR = 3;
const INTERVAL_MS = 5 * MINUTE;
const QUERIED = { __name__: 'http_requests_total', job: 'auth' };

export const churn: Benchmark = {
  summary: 'Twelve simulated hours in which most instances are replaced every 15 minutes',
  async run(context) {
    const series = context.series({ tiny: 500, quick: 20_000, full: 500_000 });
    const { churn = 0.6 } = context.settings;
    const fleet = new Fleet({ series, intervalMs: INTERVAL_MS });
    const selector = `${QUERIED.__name__}{job="${QUERIED.job}"}`;
    const input = { series, churn, hours: HOURS, intervalMs: INTERVAL_MS, selector };
    const [runs] = await context.repeat(async () => {
      const directory = context.work.scratch();
      const { result, whole } = await context.sediment.subject('churn', { ...input, directory });
      context.work.clearScratch();
      const written = (series * HOURS * HOUR) / INTERVAL_MS;
      if (result.samples !== written)
        throw new Error(`kept ${result.samples} of ${written} samples`);
      for (const [hour, { totals }] of result.hours.entries()) {
        checkSame(`The query of hour ${hour + 1}`, totals, expectedTotals(fleet, hour));
      }
      return { hours: result.hours, whole };
    });

    const row = (
      what: string,
      unit: Unit,
      field: Exclude<keyof ChurnHour, 'totals'>,
      note: string,
    ): Row => {
      const figures = runs.map(({ hours }) => hours.map((hour) => hour[field]));
      const course = figures[0].map((value) => formatValue(value, unit)).join(', ');
      return {
        title: `${what} under ${formatShare(churn)} churn, ${formatCount(series)} series`,
        unit,
        ours: {
          name: 'Worst later hour',
          runs: runs.map(({ whole }, run) => ({
            ...whole,
            value: Math.max(...figures[run].slice(BASE_HOUR)),
          })),
        },
        other: {
          name: 'Third hour',
          runs: figures.map((hours) => ({ value: hours[BASE_HOUR - 1] })),
        },
        target: { within: 1.2 },
        note: `${note} Hour by hour: ${course}. CPU time and peak memory cover all ${HOURS} hours.`,
      };
    };
    return [
      row('Query time', 'seconds', 'querySeconds', 'One metric of one job over the last hour.'),
      row(
        'Memory',
        'bytes',
        'residentBytes',
        'Resident at the end of the hour, mapped files included.',
      ),
    ];
  },
};

/** A replaced instance goes on with the same values, so one generation tells them all. */
function expectedTotals(fleet: Fleet, hour: number): Totals {
  const scrapes = HOUR / INTERVAL_MS;
  const totals = { samples: 0, sum: 0 };
  for (let series = 0; series < fleet.series; series++) {
    const { __name__, job } = fleet.labels(series);
    if (__name__ !== QUERIED.__name__ || job !== QUERIED.job) continue;
    totals.samples += scrapes;
    for (let i = 0; i < scrapes; i++) totals.sum += fleet.value(series, hour * scrapes + i);
  }
  return totals;
}
