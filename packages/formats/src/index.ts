export {
  type ExportedSeries,
  type ExportOptions,
  type ExportResult,
  exportSeries,
} from './export-series.js';
export { createBlocksFromOpenMetrics, type ImportResult, importSamples } from './import-samples.js';
export {
  type BackfillOptions,
  type Choice,
  type DateOrder,
  IMPORT_FORMATS,
  type ImportFormat,
  type ImportInput,
  type ImportOptions,
  type TimeUnit,
} from './read/import-options.js';
export { InputError } from './read/input-error.js';
export { EXPORT_FORMATS, type ExportFormat, type Loss } from './write/format-writer.js';
