/** How much the head gathers in memory before it turns to chunks_head. */
export interface BufferSizes {
  /** The late samples that are spilled at once. */
  readonly lateSamples: number;
  /** With many series that buffer grows, so that a spill does not make chunks of one sample. */
  readonly lateSamplesPerSeries: number;
  /** The full chunks that are written at once. */
  readonly chunkBytes: number;
  readonly chunkFileBytes: number;
}

export const DEFAULT_BUFFER_SIZES: BufferSizes = {
  lateSamples: 2 ** 19,
  lateSamplesPerSeries: 8,
  chunkBytes: 2 ** 20,
  chunkFileBytes: 128 * 2 ** 20,
};
