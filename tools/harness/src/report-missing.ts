const reported = new Set<string>();

/** Says once why tests will skip. CI must run every test, so there it throws. */
export function reportMissing(message: string): false {
  if (process.env.CI === 'true') throw new Error(message);
  if (!reported.has(message)) process.stderr.write(`Skipping some tests. ${message}\n`);
  reported.add(message);
  return false;
}
