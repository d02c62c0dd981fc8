import { decodeChunk, encodeChunks, SampleBuffer, type TimedChunk } from '@sediment-tsdb/chunkenc';
import type { Precision, Series, Time } from '@sediment-tsdb/db';
import { storedPerMs } from '../time-unit.js';

/** The chunks of a series with times in milliseconds. If they are stored so, none is decoded. */
export function chunksInMs(series: Series<Time>, precision: Precision): TimedChunk[] {
  const chunks = series.chunks();
  const perMs = storedPerMs(precision);
  if (perMs === 1) return chunks;

  const fine = new SampleBuffer();
  const coarse = new SampleBuffer();
  for (const chunk of chunks) {
    fine.truncate(0);
    decodeChunk(chunk, fine);
    for (let i = 0; i < fine.length; i++) {
      const time = Math.floor(fine.timestamps[i] / perMs);
      fine.timestamps[i] = time;
      fine.setStartTime(i, Math.floor(fine.startTimeAt(i) / perMs));
      // The last sample of a millisecond stands for it.
      if (coarse.timestamps[coarse.length - 1] === time) coarse.truncate(coarse.length - 1);
      coarse.pushFrom(fine, i);
    }
  }
  return encodeChunks(coarse);
}
