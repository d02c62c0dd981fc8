import { encodeUtf8, TsdbError } from '@sediment-tsdb/bytes';
import type { Bucket, Content } from './bucket.js';
import { S3Client, xmlTexts } from './s3-client.js';
import type { S3Location } from './s3-location.js';

/** A larger file goes in parts, so this is also the most that is held in memory. */
const PART_BYTES = 8 * 2 ** 20;
const MAX_PARTS = 10_000;
const CLEAN_UP_MS = 2000;
const BLOCK_FOLDER = /(?:^|\/)([0-7][0-9A-Z]{25})\/$/;

export class S3Bucket implements Bucket {
  private readonly location: S3Location;
  private readonly client: S3Client;
  private readonly signal: AbortSignal | undefined;

  constructor(location: S3Location, signal: AbortSignal | undefined) {
    this.location = location;
    this.client = new S3Client(location);
    this.signal = signal;
  }

  async listBlocks(): Promise<string[]> {
    const { prefix } = this.location;
    const names = new Set<string>();
    const tokens = new Set<string>();
    let query: Record<string, string> = { 'list-type': '2', delimiter: '/', prefix };
    for (;;) {
      const answer = await this.client.request({ method: 'GET', key: '', query }, this.signal);
      if (!answer?.text.includes('<ListBucketResult')) throw this.unexpected('a listing');
      for (const folder of xmlTexts(answer.text, 'Prefix')) {
        const name = folder === prefix ? undefined : BLOCK_FOLDER.exec(folder)?.[1];
        if (name !== undefined) names.add(name);
      }
      const [token] = xmlTexts(answer.text, 'NextContinuationToken');
      if (!token) return [...names];
      if (tokens.has(token)) throw this.unexpected('the next page of a listing');
      tokens.add(token);
      query = { ...query, 'continuation-token': token };
    }
  }

  async readText(name: string): Promise<string | undefined> {
    const key = this.location.prefix + name;
    return (await this.client.request({ method: 'GET', key }, this.signal))?.text;
  }

  async write(name: string, content: Content, onWritten: (bytes: number) => void): Promise<void> {
    const { client, signal } = this;
    const key = this.location.prefix + name;
    if (content.size <= PART_BYTES) {
      await client.request({ method: 'PUT', key, body: content.read(0, content.size) }, signal);
      onWritten(content.size);
      return;
    }
    const begun = await client.request({ method: 'POST', key, query: { uploads: '' } }, signal);
    const [uploadId] = xmlTexts(begun?.text ?? '', 'UploadId');
    if (!uploadId) throw this.unexpected('the id of an upload');
    try {
      const parts = await this.writeParts(key, uploadId, content, onWritten);
      const body = encodeUtf8(`<CompleteMultipartUpload>${parts}</CompleteMultipartUpload>`);
      await client.request({ method: 'POST', key, query: { uploadId }, body }, signal);
    } catch (error) {
      // Parts that are left cost money and show in no listing. The first failure is the one to tell.
      await client
        .request({ method: 'DELETE', key, query: { uploadId } }, AbortSignal.timeout(CLEAN_UP_MS))
        .catch(() => undefined);
      throw error;
    }
  }

  close(): void {
    this.client.close();
  }

  /** Returns the elements that list them. */
  private async writeParts(
    key: string,
    uploadId: string,
    content: Content,
    onWritten: (bytes: number) => void,
  ): Promise<string> {
    const partBytes = Math.max(PART_BYTES, Math.ceil(content.size / MAX_PARTS));
    let parts = '';
    for (let offset = 0, number = 1; offset < content.size; offset += partBytes, number++) {
      const body = content.read(offset, Math.min(partBytes, content.size - offset));
      const query = { partNumber: String(number), uploadId };
      const answer = await this.client.request({ method: 'PUT', key, query, body }, this.signal);
      const tag = answer?.headers.etag;
      if (tag === undefined) throw this.unexpected('the ETag of a part');
      parts += `<Part><PartNumber>${number}</PartNumber><ETag>${tag}</ETag></Part>`;
      onWritten(body.length);
    }
    return parts;
  }

  private unexpected(what: string): TsdbError {
    const reason = `${this.location.name} did not answer with ${what}. Check the endpoint.`;
    return new TsdbError('IO', reason);
  }
}
