import { expect, test } from 'vitest';
import { type HandlerOptions, resolveOptions } from '../options.js';
import { Access, checkExposure } from './access.js';

/** Addresses here are only text: nothing listens on them or connects to them. */
function isLetIn(
  headers: Record<string, string>,
  options: HandlerOptions = {},
  localAddress = '127.0.0.1',
): boolean {
  const access = new Access(resolveOptions(options));
  const caller = { headers: { host: 'localhost:9201', ...headers }, socket: { localAddress } };
  try {
    access.checkSite(caller);
    access.checkCredentials(caller);
    return true;
  } catch {
    return false;
  }
}

test.each([
  ['LOCALHOST', true],
  ['127.0.0.1:80', true],
  ['[::1]:9201', true],
  ['metrics.example:443', true],
  ['other.example', false],
  ['127.0.0.1.other.example', false],
  ['localhost@other.example', false],
  ['0.0.0.0:9201', false],
  ['', false],
])('the Host %j is let in: %s', (host, expected) => {
  expect(isLetIn({ host }, { allowedHosts: ['Metrics.example'] })).toBe(expected);
});

test.each([
  ['localhost:9201', 'http://localhost:9201', true],
  ['localhost:9201', 'https://metrics.example', true],
  ['localhost:9201', 'http://localhost:3000', false],
  ['localhost:9201', 'http://other.example', false],
  ['localhost:9201', 'null', false],
  ['metrics.example:9201', 'http://metrics.example:3000', false],
])('with the Host %s, the Origin %s is let in: %s', (host, origin, expected) => {
  expect(isLetIn({ host, origin }, { allowedHosts: ['metrics.example'] })).toBe(expected);
});

test('allowing any Host allows no other Origin', () => {
  const options = { allowedHosts: ['*'] };
  expect(isLetIn({ host: 'any.example' }, options)).toBe(true);
  expect(isLetIn({ origin: 'http://other.example' }, options)).toBe(false);
  expect(isLetIn({ 'sec-fetch-site': 'cross-site' }, options)).toBe(false);
});

test.each([
  ['Bearer se:cret', true],
  ['bearer se:cret', true],
  [`Basic ${btoa('anyone:se:cret')}`, true],
  ['Bearer se:cre', false],
  ['Bearer se:crets', false],
  ['se:cret', false],
  ['', false],
])('the Authorization %j is let in: %s', (authorization, expected) => {
  expect(isLetIn({ authorization }, { token: 'se:cret' })).toBe(expected);
});

test('a handler that is reached on another address needs a token or an explicit option', () => {
  const headers = { host: '192.0.2.1:9201', authorization: 'Bearer t' };
  const choices = [{}, { token: 't' }, { allowUnauthenticated: true }];
  expect(choices.map((options) => isLetIn(headers, options, '::ffff:192.0.2.1'))).toEqual([
    false,
    true,
    true,
  ]);
});

test.each(['0.0.0.0', '::', '192.0.2.1', '127.example'])(
  'listening on %s needs the same',
  (host) => {
    expect(() => checkExposure(host, resolveOptions({}))).toThrow('--token-file');
    checkExposure(host, resolveOptions({ token: 't' }));
    checkExposure(host, resolveOptions({ allowUnauthenticated: true }));
  },
);
