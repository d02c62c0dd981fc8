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
for (; tally['crash points'] < crashPoints; seed++) {
  await simulate(seed, variant, tally);
  if (seed % 100 === 0) console.error(`seed ${seed}: ${tally['crash points']} crash points`);
}
for (let sweep = 0; sweep < sweeps; sweep++) await failEachCall(firstSeed + sweep, variant, tally);

const { user, system } = process.cpuUsage();
const seconds = Math.round((user + system) / 1e6);
console.log(`No promise was broken in ${seed - firstSeed} seeds and ${seconds} s of CPU time.`);
for (const [event, count] of Object.entries(tally).sort()) {
  console.log(`${String(count).padStart(10)}  ${event}`);
}
