/** `npm run simulate -- [--crash-points N] [--seed FIRST] [--sweeps N] [--trace]` */
import { parseArgs } from 'node:util';
import type { Tally, Variant } from './scenario.js';
import { failEachCall, simulate } from './simulate.js';

const { values } = parseArgs({
  options: {
    'crash-points': { type: 'string', default: '100000' },
    seed: { type: 'string', default: '1' },
    sweeps: { type: 'string', default: '2' },
    trace: { type: 'boolean', default: false },
  },
});

function wholeNumber(name: 'crash-points' | 'seed' | 'sweeps'): number {
  if (/^\d+$/.test(values[name] ?? '')) return Number(values[name]);
  console.error(`--${name} must be a whole number`);
  process.exit(2);
}

const [crashPoints, firstSeed, sweeps] = (['crash-points', 'seed', 'sweeps'] as const).map(
  wholeNumber,
);
const variant: Variant = values.trace ? { trace: console.log } : {};
const tally: Tally = { 'crash points': 0 };
let seed = firstSeed;
process.once('SIGINT', () => {
  report(`Interrupted at seed ${seed}. `);
  process.exit(130);
});
for (; tally['crash points'] < crashPoints; seed++) {
  await simulate(seed, variant, tally);
  if (seed % 20 === 0) console.error(`seed ${seed}: ${tally['crash points']} crash points`);
}
for (let sweep = 0; sweep < sweeps; sweep++) await failEachCall(firstSeed + sweep, variant, tally);
report('');

function report(preface: string): void {
  const { user, system } = process.cpuUsage();
  const extent = `${seed - firstSeed} seeds and ${Math.round((user + system) / 1e6)} s of CPU time`;
  console.log(`${preface}No promise was broken in ${extent}.`);
  for (const [event, count] of Object.entries(tally).sort()) {
    console.log(`${String(count).padStart(10)}  ${event}`);
  }
}
