import { checkObject, httpUrl, invalid } from '../arguments.js';

export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface S3Options {
  /** Default: `AWS_ENDPOINT_URL_S3`, then `AWS_ENDPOINT_URL`, then Amazon's for the region. */
  readonly endpoint?: string;
  /** Default: `AWS_REGION`, then `AWS_DEFAULT_REGION`, then `us-east-1`. */
  readonly region?: string;
  /** Default: `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY` and `AWS_SESSION_TOKEN`. */
  readonly credentials?: S3Credentials;
}

export interface S3Location {
  /** For messages: `s3://bucket/prefix`. */
  readonly name: string;
  /** The URL of the bucket, with a slash at the end. */
  readonly bucketUrl: string;
  /** Empty, or with a slash at the end. */
  readonly prefix: string;
  readonly region: string;
  readonly credentials: S3Credentials;
}

/** Looks at the options and the environment, and nowhere else. */
export function resolveS3Location(
  destination: string,
  options: S3Options,
  env: NodeJS.ProcessEnv,
): S3Location {
  const [bucket, ...rest] = destination.slice('s3://'.length).split('/');
  const parts = rest.filter((part) => part !== '');
  if (!/^\w[\w.-]*$/.test(bucket) || parts.some((part) => part === '.' || part === '..')) {
    throw invalid('the destination', 's3://BUCKET or s3://BUCKET/PREFIX, with no . or .. in it');
  }
  const region = options.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1');
  if (typeof region !== 'string' || !/^[\w-]+$/.test(region)) {
    throw invalid('region', 'a name such as eu-west-1');
  }
  const endpoint =
    options.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined);
  return {
    name: ['s3:/', bucket, ...parts].join('/'),
    bucketUrl: endpoint === undefined ? amazonUrl(bucket, region) : pathStyleUrl(endpoint, bucket),
    prefix: parts.map((part) => `${part}/`).join(''),
    region,
    credentials: resolveCredentials(options, env),
  };
}

function amazonUrl(bucket: string, region: string): string {
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  // A certificate's wildcard covers one label of a host name, so a bucket with a dot cannot be one.
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}/` : `https://${host}/${bucket}/`;
}

function pathStyleUrl(endpoint: string, bucket: string): string {
  const { origin, pathname } = httpUrl('endpoint', endpoint);
  return `${origin}${pathname.replace(/\/$/, '')}/${bucket}/`;
}

function resolveCredentials(options: S3Options, env: NodeJS.ProcessEnv): S3Credentials {
  const credentials = options.credentials ?? {
    accessKeyId: env.AWS_ACCESS_KEY_ID ?? '',
    secretAccessKey: env.AWS_SECRET_ACCESS_KEY ?? '',
    sessionToken: env.AWS_SESSION_TOKEN || undefined,
  };
  checkObject('credentials', credentials, ['accessKeyId', 'secretAccessKey', 'sessionToken']);
  const { accessKeyId, secretAccessKey, sessionToken = 'none' } = credentials;
  for (const value of [accessKeyId, secretAccessKey, sessionToken]) {
    if (typeof value === 'string' && /^[ -~]+$/.test(value)) continue;
    throw invalid('S3 credentials', 'given: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY');
  }
  return credentials;
}
