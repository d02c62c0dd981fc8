import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { findPeer, runProgram } from '@sediment-tsdb/harness';
import { ROOT } from '../subjects/shipped.js';

type Peer = 'prometheus' | 'promtool' | 'victoria-metrics' | 'better-sqlite3';

/** Finds the peers, says once how to get each missing one, and keeps the versions of the rest. */
export class Peers {
  readonly versions: Record<string, string> = {};
  readonly #isEnabled: boolean;
  readonly #report: (message: string) => void;
  readonly #paths = new Map<Peer, string | undefined>();

  constructor(isEnabled: boolean, report: (message: string) => void) {
    this.#isEnabled = isEnabled;
    this.#report = report;
  }

  has(peer: Peer): boolean {
    if (this.#isEnabled && !this.#paths.has(peer)) this.#paths.set(peer, this.#find(peer));
    return this.#paths.get(peer) !== undefined;
  }

  /** The program or module of a peer that is there. */
  path(peer: Peer): string {
    if (!this.has(peer)) throw new Error(`${peer} is missing`);
    return this.#paths.get(peer) as string;
  }

  #find(peer: Peer): string | undefined {
    const path = peer === 'better-sqlite3' ? findModule(peer) : findPeer(peer);
    if (path === undefined) {
      const advice = 'Run `npm run peers` on Debian, or set SEDIMENT_PEERS to its folder.';
      this.#report(`${peer} is missing, so its rows have no ratio. ${advice}`);
    } else if (peer === 'better-sqlite3') {
      this.versions[peer] = JSON.parse(readFileSync(join(path, 'package.json'), 'utf8')).version;
    } else {
      this.versions[peer] = versionOf(peer, path);
    }
    return path;
  }
}

/** Debian's VictoriaMetrics does not know its own version, but its package's change log does. */
function versionOf(peer: Peer, program: string): string {
  const { stdout, stderr } = runProgram(program, ['--version']);
  const changeLogs = ['../../root/usr', '../..']
    .map((prefix) => join(program, prefix, 'share/doc', peer, 'changelog.Debian.gz'))
    .filter((file) => existsSync(file))
    .map((file) => gunzipSync(readFileSync(file)));
  return /\d+\.\d+\.\d+/.exec([stdout, stderr, ...changeLogs].join())?.[0] ?? '(unknown version)';
}

function findModule(name: string): string | undefined {
  return [process.env.SEDIMENT_PEERS, join(ROOT, '.peers')]
    .flatMap((root) => (root ? [join(root, 'node_modules', name)] : []))
    .find((folder) => existsSync(folder));
}
