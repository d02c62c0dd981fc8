import { expect, test } from 'vitest';
import { newDatabase, startServer } from '../testing/servers.js';

const TRUNCATED = ['results truncated due to limit'];

async function start(): Promise<string> {
  const db = await newDatabase();
  db.insert([
    { metric: 'up', labels: { job: 'api', 'a.b_c': 'dotted' }, timestamp: 1001, value: 1 },
    { metric: 'up', labels: { job: 'db' }, timestamp: 5000, value: 1 },
    { metric: 'down', timestamp: 5000, value: 1 },
  ]);
  const appender = db.appender();
  appender.setMetadata({ __name__: 'down' }, { type: 'gauge', help: 'Is it?' });
  appender.commit();
  return `${(await startServer(db)).url}/api/v1`;
}

test.each<[string, string, unknown, string[]?]>([
  ['labels', '', ['__name__', 'a.b_c', 'job']],
  ['labels', 'match[]=down&limit=1', ['__name__']],
  ['labels', 'limit=2', ['__name__', 'a.b_c'], TRUNCATED],
  ['label/job/values', 'limit=0&start=', ['api', 'db']],
  ['label/job/values', 'start=1.001&end=1.001', ['api']],
  ['label/job/values', 'start=1970-01-01T01:00:02%2B01:00', ['db']],
  ['label/job/values', 'start=-292273086-05-16T16:47:06Z&end=1e300', ['api', 'db']],
  ['label/U__a_2e_b__c/values', '', ['dotted']],
  ['label/a%2Eb_c/values', '', ['dotted']],
  ['label/none/values', '', []],
  [
    'series',
    'match[]=down&match[]={job="db"}',
    [{ __name__: 'down' }, { __name__: 'up', job: 'db' }],
  ],
  ['series', 'match[]=down&match[]=up&limit=1', [{ __name__: 'down' }], TRUNCATED],
  ['series', 'match[]=down&end=4', []],
  ['metadata', '', { down: [{ type: 'gauge', help: 'Is it?', unit: '' }] }],
  ['metadata', 'metric=up', {}],
])('%s?%s is answered alike by GET and by a form', async (path, query, data, warnings) => {
  const url = `${await start()}/${path}`;
  const posted = await fetch(url, { method: 'POST', body: new URLSearchParams(query) });
  for (const response of [await fetch(`${url}?${query}`), posted]) {
    expect(await response.json()).toEqual({ status: 'success', data, warnings });
  }
});

test.each([
  ['series', 400, 'bad_data', 'match[]'],
  ['series?match[]=up{', 400, 'bad_data', 'expected'],
  ['labels?start=yesterday', 400, 'bad_data', '"start"'],
  ['labels?end=2024-02-30T00:00:00Z', 400, 'bad_data', '"end"'],
  ['labels?limit=-1', 400, 'bad_data', '"limit"'],
  ['label/%FF/values', 400, 'bad_data', 'label name'],
  ['label/U___ffffff_/values', 400, 'bad_data', 'label name'],
  ['query?query=up', 404, 'not_found', 'PromQL'],
])('%s fails in the shape that Prometheus has', async (path, status, errorType, text) => {
  const response = await fetch(`${await start()}/${path}`);
  expect(response.status).toBe(status);
  expect(await response.json()).toEqual({
    status: 'error',
    errorType,
    error: expect.stringContaining(text),
  });
});

test('a list of series that takes many writes is one JSON document', async () => {
  const db = await newDatabase();
  db.insert(
    Array.from({ length: 5000 }, (_, id) => ({
      metric: 'many',
      labels: { id: `${id}` },
      value: 1,
    })),
  );
  const response = await fetch(`${(await startServer(db)).url}/api/v1/series?match[]=many`);
  expect(await response.json()).toEqual({ status: 'success', data: [...db.series()] });
});
