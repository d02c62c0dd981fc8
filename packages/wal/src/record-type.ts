import { ByteReader, TsdbError } from '@sediment-tsdb/bytes';

/** The first byte of a record. */
export const RecordType = {
  series: 1,
  floats: 2,
  tombstones: 3,
  exemplars: 4,
  chunkMarkers: 5,
  metadata: 6,
  histograms: 7,
  floatHistograms: 8,
  customHistograms: 9,
  customFloatHistograms: 10,
  floatsWithStart: 11,
  histogramsWithStart: 12,
  floatHistogramsWithStart: 13,
} as const;

/** Whether `decodeSamples` reads records of this type. */
export function isSampleRecord(type: number): boolean {
  return (
    type === RecordType.floats ||
    (type >= RecordType.histograms && type <= RecordType.floatHistogramsWithStart)
  );
}

export function checkRecordType(type: number, file: string, offset: number): void {
  if (type >= RecordType.series && type <= RecordType.floatHistogramsWithStart) return;
  throw new TsdbError(
    'UNSUPPORTED_FORMAT',
    `log record type ${type} is unknown. Open the directory with the program that wrote it.`,
    { file, offset },
  );
}

/** A cursor just past the type byte, which must be `type`. */
export function openRecord(bytes: Uint8Array, type: number): ByteReader {
  if (bytes[0] !== type) {
    throw new TsdbError('INVALID_ARGUMENT', `expected record type ${type}, not ${bytes[0]}`);
  }
  return new ByteReader(bytes, 1);
}
