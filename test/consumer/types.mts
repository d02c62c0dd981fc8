import { open } from 'sediment-tsdb';
import { TsdbError } from 'sediment-tsdb/bytes';
// @ts-expect-error Only workspaces have it.
import { openWith } from 'sediment-tsdb/db';
import { type FileSystem, MemoryFileSystem } from 'sediment-tsdb/fs';

const db = await open('./data', { retention: '15d' });
db.insert([{ metric: 'load', labels: { host: 'a' }, value: 0.5 }]);
export const values: Float64Array[] = [...db.select('load')].map((each) => each.samples().values);
export const hidden: unknown = openWith;
export const fs: FileSystem = new MemoryFileSystem();

// @ts-expect-error A value is a number.
db.insert([{ metric: 'load', value: 'high' }]);
// @ts-expect-error There is no such option.
await open('./data', { noSuchOption: true });
// @ts-expect-error There is no such code.
new TsdbError('NO_SUCH_CODE', 'reason');
