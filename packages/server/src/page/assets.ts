import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Exchange } from '../http/exchange.js';
import { HttpError } from '../http/http-error.js';
import { PAGE_URL } from '../page-url.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** Only this server's own files load, and the browser refuses to make markup from any string. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

/** By name. A request picks from this list, and is never made into a path. */
let files: ReadonlyMap<string, string> | undefined;

export async function answerPage(exchange: Exchange): Promise<void> {
  // The page's links are relative, so that it works under any prefix.
  if (!exchange.path.endsWith('/')) exchange.send(308, { location: `${exchange.path}/` });
  else await sendFile(exchange, 'index.html');
}

export function answerAsset(exchange: Exchange): Promise<void> {
  return sendFile(exchange, exchange.path.split('/').at(-1) as string);
}

async function sendFile(exchange: Exchange, name: string): Promise<void> {
  files ??= listFiles();
  const file = files.get(name);
  if (file === undefined) throw new HttpError(404, `there is nothing at ${exchange.path}`);
  const headers = {
    'content-type': TYPES[extname(name)],
    'content-security-policy': POLICY,
    'referrer-policy': 'same-origin',
  };
  exchange.send(200, headers, await readFile(file));
}

function listFiles(): Map<string, string> {
  const folder = fileURLToPath(PAGE_URL);
  const { resolve } = createRequire(import.meta.url);
  return new Map([
    ...readdirSync(folder)
      .filter((name) => extname(name) in TYPES)
      .map((name) => [name, join(folder, name)] as const),
    ['uplot.js', resolve('uplot/dist/uPlot.iife.min.js')],
    ['uplot.css', resolve('uplot/dist/uPlot.min.css')],
  ]);
}
