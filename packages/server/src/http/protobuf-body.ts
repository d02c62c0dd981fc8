import { hasCode } from '@sediment-tsdb/bytes';
import { decompressBody } from '@sediment-tsdb/remote';
import type { Exchange } from './exchange.js';
import { HttpError } from './http-error.js';

export const PROTOBUF_TYPE = 'application/x-protobuf';

/** The message of a remote read or write. Old senders leave out the headers that say what it is. */
export async function protobufBody(exchange: Exchange): Promise<Uint8Array> {
  const encoding = exchange.request.headers['content-encoding'] ?? 'snappy';
  if (encoding.toLowerCase() !== 'snappy') {
    throw new HttpError(415, `the Content-Encoding must be snappy, not ${encoding}`);
  }
  if ((exchange.mediaType ?? PROTOBUF_TYPE) !== PROTOBUF_TYPE) {
    throw new HttpError(415, `the Content-Type must be ${PROTOBUF_TYPE}`);
  }
  const body = await exchange.body();
  try {
    return decompressBody(body, exchange.settings.maxDecompressedBytes);
  } catch (error) {
    throw hasCode(error, 'LIMIT_EXCEEDED') ? new HttpError(413, error.message) : error;
  }
}
