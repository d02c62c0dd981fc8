/** What users get as `sediment-tsdb/index`. Other workspaces import index.ts. */

export { IndexReader, type PostingsEntry } from './index-reader.js';
export { type IndexLimits, IndexWriter } from './index-writer.js';
export type { LabelIndex } from './label-indices.js';
export { SeriesEntry } from './series-entry.js';
export type { IndexSection, TableOfContents } from './table-of-contents.js';
