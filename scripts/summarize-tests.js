/**
 * Ends a CI run with the line `N passed, N failed`.
 *
 *   node scripts/summarize-tests.js VITEST_JSON_REPORT EXIT_STATUS
 */
import { existsSync, readFileSync } from 'node:fs';

/** @typedef {{ status: string, fullName: string }} TestResult */

const [reportPath, exitStatus] = process.argv.slice(2);

/** @type {{ name: string, assertionResults: TestResult[] }[]} */
const files = existsSync(reportPath)
  ? JSON.parse(readFileSync(reportPath, 'utf8')).testResults
  : [];

let passed = 0;
let failed = 0;
for (const { name, assertionResults } of files) {
  for (const { status, fullName } of assertionResults) {
    if (status === 'passed') {
      passed++;
    } else {
      // CI has all that any test needs, so a skipped test is one that was lost.
      failed++;
      console.log(`${status}: ${name}: ${fullName}`);
    }
  }
}
// A file that does not load, or an unhandled error, fails the run and no test.
if (exitStatus !== '0' || passed === 0) failed = Math.max(failed, 1);

console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
