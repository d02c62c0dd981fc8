// Prints all that an import loads: each script, and each source file that was bundled into one.
import { readFileSync } from 'node:fs';
import { Session } from 'node:inspector';

const session = new Session();
session.connect();
session.post('Debugger.enable');
const urls = [];
session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
await import(process.argv[2]);
session.disconnect();

for (const url of urls) {
  console.log(url.replace(/.*\/node_modules\//, ''));
  if (!url.includes('/sediment-tsdb/dist/')) continue;
  const code = readFileSync(new URL(url), 'utf8');
  for (const [, source] of code.matchAll(/^\/\/(?:#region)? (\S+\.js)$/gm)) console.log(source);
}
