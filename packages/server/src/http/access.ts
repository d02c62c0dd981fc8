import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { Settings } from '../options.js';
import { HttpError } from './http-error.js';

/** What the checks see of a request. */
export interface Caller {
  readonly headers: IncomingHttpHeaders;
  /** A Unix socket has no address. */
  readonly socket: { readonly localAddress?: string };
}

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i;

/** Decides who is answered. Each check throws the refusal. */
export class Access {
  private readonly settings: Settings;
  private readonly tokenDigest: Buffer | undefined;

  constructor(settings: Settings) {
    this.settings = settings;
    this.tokenDigest = settings.token === undefined ? undefined : digest(settings.token);
  }

  /**
   * Keeps other sites from using a visitor's browser to get here. One that points its own name at
   * this machine is given away by Host, and one that calls across sites by Origin.
   */
  checkSite({ headers, socket }: Caller): void {
    const { allowedHosts } = this.settings;
    const { host = '', origin } = headers;
    const name = hostName(host);
    const isOwn = isLoopback(name) || name === plainAddress(socket.localAddress);
    if (!isOwn && !allowedHosts.includes(name) && !allowedHosts.includes('*')) {
      const advice = 'If it is a name of this server, add it with --allow-host or allowedHosts.';
      throw new HttpError(403, `the Host header ${JSON.stringify(host)} is foreign. ${advice}`);
    }
    if (origin === undefined) return;
    const originHost = /^https?:\/\/(.+)$/.exec(origin)?.[1] ?? '';
    // A proxy may have replaced Host, and then only the list tells that the origin is ours.
    const isProxied = originHost !== '' && !allowedHosts.includes(name);
    if (originHost.toLowerCase() === host.toLowerCase() && host !== '') return;
    if (isProxied && allowedHosts.includes(hostName(originHost))) return;
    throw new HttpError(403, `the Origin header ${JSON.stringify(origin)} is foreign`);
  }

  /** For the routes that show or change data. */
  checkCredentials({ headers, socket }: Caller): void {
    // An image or a script on another site sends no Origin, yet could start a costly query.
    if (/^(cross|same)-site$/.test(String(headers['sec-fetch-site']))) {
      throw new HttpError(403, 'a page on another site made this request');
    }
    if (this.tokenDigest === undefined) {
      const address = plainAddress(socket.localAddress);
      if (address === undefined || isLoopback(address)) return;
      if (this.settings.allowUnauthenticated) return;
      throw new HttpError(403, 'other machines need the option token or allowUnauthenticated');
    }
    // Digests are of one length, so the time taken tells nothing of the token.
    if (timingSafeEqual(digest(offeredToken(headers.authorization)), this.tokenDigest)) return;
    throw new HttpError(401, 'the token is missing or wrong', { 'www-authenticate': 'Bearer' });
  }
}

/** Refuses to offer data to other machines by accident. */
export function checkExposure(host: string, { token, allowUnauthenticated }: Settings): void {
  if (isLoopback(host) || token !== undefined || allowUnauthenticated) return;
  throw new TsdbError(
    'INVALID_ARGUMENT',
    `other machines can reach ${host}. Give a token (--token-file), or let anyone in ` +
      '(--allow-unauthenticated).',
  );
}

function isLoopback(name: string): boolean {
  return name === 'localhost' || name === '::1' || (name.startsWith('127.') && isIPv4(name));
}

/** Empty if the header is malformed. */
function hostName(header: string): string {
  const [, address, name] = HOST_HEADER.exec(header) ?? [];
  return (address ?? name ?? '').toLowerCase();
}

/** A socket that takes both families reports an IPv4 address in IPv6 form. */
function plainAddress(address: string | undefined): string | undefined {
  return address?.replace(/^::ffff:(?=\d+\.)/, '');
}

function offeredToken(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(\w+) +(\S+)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  if (scheme.toLowerCase() !== 'basic') return '';
  const userAndPassword = Buffer.from(value, 'base64').toString();
  return userAndPassword.slice(userAndPassword.indexOf(':') + 1);
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
