import { runTask } from '@sediment-tsdb/bytes';
import type { Database, Time } from '@sediment-tsdb/db';
import { parseSelector, toLabelList } from '@sediment-tsdb/labels';
import { compressBody } from '@sediment-tsdb/remote';
import type { Exchange } from '../http/exchange.js';
import { PROTOBUF_TYPE, protobufBody } from '../http/protobuf-body.js';
import { toTimeRange } from '../time-unit.js';
import { chunksInMs } from './chunks-in-ms.js';
import { decodeReadRequest, type ReadQuery } from './read-request.js';
import { type ChunkedSeries, encodeFrames, encodeSamples } from './read-response.js';

const STREAMED_TYPE = 'application/x-streamed-protobuf; proto=prometheus.ChunkedReadResponse';

export async function answerRead(exchange: Exchange, db: Database<Time>): Promise<void> {
  const { settings, signal } = exchange;
  const { queries, isStreamed } = decodeReadRequest(await protobufBody(exchange));
  // A fault in a later query could not be told once the stream has begun.
  for (const { selector } of queries.slice(1)) parseSelector(selector);
  const results = queries.map((query) => select(db, query));
  if (isStreamed) return await exchange.stream(STREAMED_TYPE, encodeFrames(results));
  const message = await runTask(encodeSamples(results, settings.maxReadSamples), { signal });
  const headers = { 'content-type': PROTOBUF_TYPE, 'content-encoding': 'snappy' };
  exchange.send(200, headers, compressBody(message));
}

function* select(db: Database<Time>, query: ReadQuery): Generator<ChunkedSeries> {
  const range = toTimeRange(db.precision, query);
  if (query.isForLabels) {
    for (const labels of db.series(query.selector, range)) {
      yield { labels: toLabelList(labels), chunks: [] };
    }
    return;
  }
  for (const series of db.select(query.selector, range)) {
    yield { labels: series.labelList, chunks: chunksInMs(series, db.precision) };
  }
}
