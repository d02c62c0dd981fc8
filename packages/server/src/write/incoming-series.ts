import type { SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { Metadata } from '@sediment-tsdb/db';
import { type WireExemplar, type WireMetadata, WriteRequestReader } from '@sediment-tsdb/remote';

/**
 * Walks the series of a write request of either version. A malformed message makes `next` throw.
 * A fault within one series makes only the call that meets it throw.
 */
export interface IncomingSeries {
  next(): boolean;
  /** Equal bytes between the two offsets mean equal labels. An empty range means nothing. */
  readonly labelBytes: DataView;
  readonly labelsStart: number;
  readonly labelsEnd: number;
  /** Name, value, name, value, as sent. */
  labels(): string[];
  readonly samples: SampleBuffer;
  readonly exemplars: readonly WireExemplar[];
  /** Changes when the metadata of the series does. 0 if it has none. */
  readonly metadataHash: number;
  seriesMetadata(): Partial<Metadata>;
  /** What the request says of whole metrics, once `next` has returned false. */
  readonly metadata: readonly WireMetadata[];
}

/** Remote write 1.0, which describes metrics and not series. */
export class Version1Series extends WriteRequestReader implements IncomingSeries {
  readonly labelBytes: DataView;
  readonly metadataHash = 0;

  constructor(message: Uint8Array) {
    super(message);
    this.labelBytes = new DataView(message.buffer, message.byteOffset, message.length);
  }

  seriesMetadata(): Partial<Metadata> {
    return {};
  }
}
