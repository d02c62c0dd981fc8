import { statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { reportMissing } from './report-missing.js';

/** The programs that Sediment is checked and measured against. */
export type PeerName =
  | 'prometheus'
  | 'promtool'
  | 'victoria-metrics'
  | 'vmagent'
  | 'vmctl'
  | 'prometheus-node-exporter'
  | 'chromium';

const INSTALLED_PEERS = fileURLToPath(new URL('../../../.peers', import.meta.url));

/** Looks in `SEDIMENT_PEERS`, then where `npm run peers` installs, then on the `PATH`. */
export function findPeer(name: PeerName): string | undefined {
  const { SEDIMENT_PEERS, PATH = '' } = process.env;
  const roots = SEDIMENT_PEERS ? [SEDIMENT_PEERS, INSTALLED_PEERS] : [INSTALLED_PEERS];
  return [...roots.flatMap((root) => [root, join(root, 'bin')]), ...PATH.split(delimiter)]
    .filter((folder) => folder !== '' && statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    .map((folder) => resolve(folder, name))
    .find((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Whether a peer is at hand, for `describe.skipIf`. */
export function hasPeer(name: PeerName): boolean {
  return findPeer(name) !== undefined || reportMissing(howToGet(name));
}

/** The program of a peer that must be there. */
export function peerPath(name: PeerName): string {
  const path = findPeer(name);
  if (path === undefined) throw new Error(howToGet(name));
  return path;
}

function howToGet(name: PeerName): string {
  const command = name === 'chromium' ? 'apt-get install chromium' : 'npm run peers';
  return `${name} is missing: run \`${command}\` on Debian, or set SEDIMENT_PEERS to its folder.`;
}
