/**
 * The values of each label name, and a table of where those lists are. Prometheus needed them
 * before 2.15 and stopped writing them in 3.7. No query here reads them.
 *
 *   index  section( 1 u32 | count u32 | symbol u32 * count )
 *   table  section( count u32 | (1 uvarint, name string, offset uvarint)* )
 */
import { type ByteWriter, locate } from '@sediment-tsdb/bytes';
import { FileWindow, type IndexFile } from './file-window.js';
import { beginSection, corruption, endSection, readSection } from './section.js';
import type { TableOfContents } from './table-of-contents.js';

export const LABEL_KEY_PARTS = 1;

export interface LabelIndex {
  readonly name: string;
  readonly offset: number;
  readonly valueCount: number;
}

export function encodeLabelIndex(output: ByteWriter, valueRefs: Uint32Array): void {
  const body = beginSection(output);
  output.u32(LABEL_KEY_PARTS);
  output.u32(valueRefs.length);
  for (let i = 0; i < valueRefs.length; i++) output.u32(valueRefs[i]);
  endSection(output, body);
}

/** Verifies the checksum of the table and of each label index, if the file has them. */
export function readLabelIndices(file: IndexFile, toc: TableOfContents): LabelIndex[] {
  if (toc.labelIndexTable === 0 || toc.labelIndexTable === toc.postingsTable) return [];
  const window = new FileWindow(file);
  const indices: LabelIndex[] = [];
  let place = toc.labelIndexTable;
  try {
    const table = readSection(new FileWindow(file), place, 'label offset table');
    for (let left = table.u32(); left > 0; left--) {
      place = toc.labelIndexTable;
      if (table.u8() !== LABEL_KEY_PARTS) throw corruption('a label index key is not one name');
      const name = table.string();
      place = table.uvarint();
      const body = readSection(window, place, 'label index');
      body.u32();
      indices.push({ name, offset: place, valueCount: body.u32() });
    }
    return indices;
  } catch (error) {
    throw locate(error, file.path, place);
  }
}
