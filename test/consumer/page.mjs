// Asks the server for the page and for every file that it leads to, and prints each status.
import { open } from 'sediment-tsdb';
import { serve } from 'sediment-tsdb/server';

const db = await open();
const server = await serve(db, { port: 0 });
const paths = new Set(['']);
for (const path of paths) {
  const answer = await fetch(`${server.url}/${path}`);
  console.log(answer.status, `/${path}`);
  const links = (await answer.text()).matchAll(/(?:"static|from '\.)\/([\w.-]+)/g);
  for (const [, name] of links) paths.add(`static/${name}`);
}
await server.close();
await db.close();
