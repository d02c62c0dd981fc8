/** Every name here is a promise to users. Adding one is a decision, and removing one breaks them. */
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { runProgram } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';

const ROOT = new URL('..', import.meta.url);
const { exports: EXPORTS } = JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8'));

/** By subpath. The root's is empty. */
const PROMISED: Record<string, { values: string; types: string }> = {
  '': {
    values: 'TsdbError isStaleMarker open',
    types: `Appender BlockSummary CompactOptions CompactResult Database Duration ErrorCode
      Exemplar Histogram HistogramInput LabelOptions Labels LatestSample Logger Metadata
      MetricMetadata Options Precision Progress RemoteWriteOptions RemoteWriteStats
      RetentionRule RollupStats RollupTier Row Samples SelectOptions Selector Series
      SeriesExemplars Stats TaskOptions Time TimeRange`,
  },
  bytes: {
    values: 'ByteReader ByteWriter TsdbError compareUtf8 crc32c finishTask runTask',
    types: 'ErrorCode ErrorDetails Progress Task TaskOptions',
  },
  fs: {
    values: 'MemoryFileSystem diskFileSystem makeDirectories readFile replaceFile systemCode',
    types: 'FileInfo FileLock FileSystem MemoryOptions ReadableFile WritableFile',
  },
  labels: {
    values: `LIMITS Matcher compareLabelLists formatLabels fromLabelList matchesAll parseDuration
      parseSelector toLabelList`,
    types: 'LabelList Labels Limits MatchOperator',
  },
  chunkenc: {
    values: `Encoding SampleBuffer aggregateChunk bucketBound decodeChunk encodeChunks
      formatHistogram isStaleMarker toHistogram`,
    types: `Aggregate BucketSpan Chunk CounterResetHint EncodeOptions FloatEncoding Histogram
      HistogramInput Interval Samples TimedChunk`,
  },
  index: {
    values: 'IndexReader IndexWriter SeriesEntry',
    types: 'IndexLimits IndexSection LabelIndex PostingsEntry TableOfContents',
  },
  block: {
    values: 'Block BlockWriter listBlocks readBlockMeta readLabels removeBlock',
    types: `BlockCompaction BlockEnvironment BlockMeta BlockParent BlockStats BlockWriterOptions
      MetaTemplate SeriesReader`,
  },
  wal: {
    values: `LogReader LogWriter RecordEncoder RecordType SampleBatch decodeExemplars
      decodeMetadata decodeSamples decodeSeries decodeTombstones encodeExemplars
      encodeMetadata encodeSeries encodeTombstones isSampleRecord removeOldCheckpoints
      removeSegments retainedRecords writeCheckpoint`,
    types: `Compression LogReaderOptions LogRecord LogWriterOptions LoggedExemplar
      LoggedMetadata LoggedSeries LoggedTombstone MetricType RetentionRule TornTail`,
  },
  head: {
    values: 'Head',
    types: 'Batch HeadOptions HeadView',
  },
  compactor: {
    values: 'blockRanges compactBlocks planCompaction planFullCompaction planRetention',
    types: 'FullPlanOptions MergeOptions PlanOptions RetentionOptions SizedBlock',
  },
  db: {
    values: 'TsdbError isStaleMarker open readPrecision',
    types: `Appender BlockSummary CompactOptions CompactResult Database Duration ErrorCode
      Exemplar Histogram HistogramInput LabelOptions Labels LatestSample Logger Metadata
      MetricMetadata Options Precision Progress RetentionRule Row Samples SelectOptions
      Selector Series SeriesExemplars Stats TaskOptions Time TimeRange`,
  },
  analytics: {
    values: 'aggregate correlate downsample exposeStats plotSvg plotText recordRegistry thin',
    types: `AggregateOptions CorrelateOptions CorrelateResult Correlation DownsampleOptions
      DownsampleResult ExposeOptions Operation PlotOptions PlotSeries ReadableRegistry
      RecordOptions Recorder SteppedSeries TextPlotOptions ThinOptions WritableRegistry`,
  },
  formats: {
    values: 'InputError createBlocksFromOpenMetrics exportSeries importSamples',
    types: `BackfillOptions Choice DateOrder ExportFormat ExportOptions ExportResult
      ExportedSeries ImportFormat ImportInput ImportOptions ImportResult Loss TimeUnit`,
  },
  inspect: {
    values: `analyzeBlock describeBlock describeChunks describeDirectory describeIndex
      describeLog diskUse identify listChunks listPostings listRecords listSeries
      listSymbols listTombstones unitsPerMillisecond`,
    types: `AnalyzeOptions BlockAnalysis BlockDescription ChunkAnalysis ChunkInfo
      ChunksDescription DirectoryDescription DiskUse DiskUseOptions Distribution
      IndexDescription InspectOptions ListedBlock LogDescription LogEntry Overlap PathKind
      Period PostingsInfo Ranked RecordInfo SampleInfo ScanOptions SeriesChunk SeriesInfo
      SymbolInfo TombstoneInfo ValueUse`,
  },
  repair: {
    values: 'repair verify',
    types: 'Finding Loss RepairOptions RepairReport VerifyOptions VerifyReport',
  },
  rewrite: {
    values: 'compactDirectory deleteFromDirectory parseRelabelConfigs rewriteDirectory',
    types: `Change CompactDirectoryOptions CompactDirectoryResult DeleteOptions DeleteResult
      MaintenanceOptions RelabelConfig RewriteOptions RewriteResult`,
  },
  remote: {
    values: 'push upload',
    types: 'PushOptions PushResult ReceiverOptions S3Credentials UploadOptions UploadedBlock',
  },
  server: {
    values: 'createHandler serve',
    types: 'Handler HandlerOptions ServeOptions Server',
  },
};

function words(text: string): string[] {
  return text.match(/\w+/g)?.sort() ?? [];
}

/** The names in an entry's declarations, which must be nothing but lists of exports. */
function declaredNames(subpath: string): { values: string[]; types: string[] } {
  const path = subpath === '' ? EXPORTS['.'].types : EXPORTS['./*'].types.replace('*', subpath);
  const text = readFileSync(new URL(path, ROOT), 'utf8').replace(/\/\*.*?\*\//gs, '');
  const values: string[] = [];
  const types: string[] = [];
  const rest = text.replace(/export (type )?\{(.*?)\} from '.*?';/gs, (_all, isType, list) => {
    for (const [, marker, name] of list.matchAll(/(type )?(\w+)/g)) {
      (isType || marker ? types : values).push(name);
    }
    return '';
  });
  expect(rest.trim()).toBe('');
  return { values: values.sort(), types: types.sort() };
}

test('every package is an entry', () => {
  const packages = readdirSync(new URL('packages', ROOT));
  const subpaths = packages.map((name) => (name === 'main' ? '' : name));
  expect(Object.keys(PROMISED).sort()).toEqual(subpaths.sort());
});

test.each(Object.entries(PROMISED))('"%s" declares the promised names', (subpath, promised) => {
  expect(declaredNames(subpath)).toEqual({
    values: words(promised.values),
    types: words(promised.types),
  });
});

test('the code of each entry exports the promised values', () => {
  const code = `const found = {};
    for (const subpath of ${JSON.stringify(Object.keys(PROMISED))}) {
      found[subpath] = Object.keys(require('sediment-tsdb' + (subpath && '/' + subpath))).sort();
    }
    JSON.stringify(found)`;
  const { status, stdout, stderr } = runProgram(process.execPath, ['-p', code], {
    cwd: fileURLToPath(ROOT),
  });
  expect(status, stderr).toBe(0);
  const promised = Object.entries(PROMISED).map(([name, { values }]) => [name, words(values)]);
  expect(JSON.parse(stdout)).toEqual(Object.fromEntries(promised));
});
