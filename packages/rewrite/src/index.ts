export type { Change } from './change.js';
export {
  type CompactDirectoryOptions,
  type CompactDirectoryResult,
  compactDirectory,
} from './compact-directory.js';
export {
  type DeleteOptions,
  type DeleteResult,
  deleteFromDirectory,
} from './delete-from-directory.js';
export { parseRelabelConfigs, type RelabelConfig } from './relabel/relabel-config.js';
export { type RewriteOptions, type RewriteResult, rewriteDirectory } from './rewrite-directory.js';
export type { MaintenanceOptions } from './workplace.js';
