export { IndexReader, type PostingsEntry } from './index-reader.js';
export { type IndexLimits, IndexWriter } from './index-writer.js';
export type { LabelIndex } from './label-indices.js';
export { type PostingsSource, selectPostings } from './select-postings.js';
export { decodeSeriesBody } from './series-codec.js';
export { SeriesEntry } from './series-entry.js';
export type { IndexSection, TableOfContents } from './table-of-contents.js';
