import { describe, it } from 'vitest';
import { DELETION_CASES } from './testing/deletion-cases.js';
import { ORDERING_CASES } from './testing/ordering-cases.js';
import { RECOVERY_CASES } from './testing/recovery-cases.js';

describe('what was deleted never returns', () => {
  for (const [name, run] of Object.entries(DELETION_CASES)) it(name, run);
});

describe('recovery', () => {
  for (const [name, run] of Object.entries(RECOVERY_CASES)) it(name, run);
});

describe('the order of syncs', () => {
  for (const [name, run] of Object.entries(ORDERING_CASES)) it(name, run);
});
