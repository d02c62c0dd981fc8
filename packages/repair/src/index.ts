export type { Finding, Loss } from './findings.js';
export { type RepairOptions, type RepairReport, repair } from './repair.js';
export { type VerifyOptions, type VerifyReport, verify } from './verify.js';
