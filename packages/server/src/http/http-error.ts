import { type ErrorCode, TsdbError } from '@sediment-tsdb/bytes';

/** A failure whose answer is already decided. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

const STATUS_OF_CODE: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_LABELS: 400,
  INVALID_SELECTOR: 400,
  LIMIT_EXCEEDED: 422,
  CLOSED: 503,
  ABORTED: 503,
};

const ERROR_TYPES: Readonly<Record<number, string>> = {
  404: 'not_found',
  422: 'execution',
  500: 'internal',
  503: 'unavailable',
};

/** What is not known to be the client's fault is the server's, so that a sender tries again. */
export function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (!(error instanceof TsdbError)) return new HttpError(500, `unexpected ${error}`);
  if (error.code === 'ABORTED' && error.cause instanceof HttpError) return error.cause;
  return new HttpError(STATUS_OF_CODE[error.code] ?? 500, error.message);
}

/** The error as the JSON routes of Prometheus give one. */
export function errorJson({ status, message }: HttpError): string {
  const errorType = ERROR_TYPES[status] ?? 'bad_data';
  return JSON.stringify({ status: 'error', errorType, error: message });
}
