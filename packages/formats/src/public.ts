/** What users get as `sediment-tsdb/formats`. Other workspaces import index.ts. */

export {
  type ExportedSeries,
  type ExportOptions,
  type ExportResult,
  exportSeries,
} from './export-series.js';
export { createBlocksFromOpenMetrics, type ImportResult, importSamples } from './import-samples.js';
export type {
  BackfillOptions,
  Choice,
  DateOrder,
  ImportFormat,
  ImportInput,
  ImportOptions,
  TimeUnit,
} from './read/import-options.js';
export { InputError } from './read/input-error.js';
export type { ExportFormat, Loss } from './write/format-writer.js';
