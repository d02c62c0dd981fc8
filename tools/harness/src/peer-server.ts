import { type ChildProcess, spawn } from 'node:child_process';
import { type PeerName, peerPath } from './peers.js';
import { freePort, waitFor } from './waiting.js';

/** One series of a PromQL result: `value` for an instant vector, `values` for a range. */
export interface QuerySeries {
  readonly metric: Record<string, string>;
  readonly value?: [seconds: number, value: string];
  readonly values?: [seconds: number, value: string][];
  readonly histogram?: [seconds: number, histogram: Record<string, unknown>];
  readonly histograms?: [seconds: number, histogram: Record<string, unknown>][];
}

export interface ServerLaunch {
  readonly peer: PeerName;
  readonly directory: string;
  /** The arguments that make it listen on `address`. */
  readonly args: (address: string) => string[];
  /** A path that answers 200 once the server is ready. */
  readonly readyPath: string;
  readonly port?: number;
  readonly readyTimeoutMs?: number;
}

const PORT_ATTEMPTS = 5;
const STOP_TIMEOUT_MS = 60_000;

/** A real server on 127.0.0.1, running as a child of this process. */
export class PeerServer {
  /** `127.0.0.1:PORT`. */
  readonly address: string;
  readonly url: string;
  readonly directory: string;
  /** All that it has printed so far. */
  log = '';
  readonly #child: ChildProcess;
  readonly #ended: Promise<void>;
  #isRunning = true;

  private constructor({ peer, directory, args }: ServerLaunch, port: number) {
    this.address = `127.0.0.1:${port}`;
    this.url = `http://${this.address}`;
    this.directory = directory;
    const child = spawn(peerPath(peer), args(this.address), { stdio: ['ignore', 'pipe', 'pipe'] });
    const record = (text: unknown): void => {
      this.log += String(text);
    };
    child.on('error', record);
    for (const output of [child.stdout, child.stderr])
      output.setEncoding('utf8').on('data', record);
    const kill = (): boolean => child.kill('SIGKILL');
    process.once('exit', kill);
    this.#child = child;
    this.#ended = new Promise((resolve) => {
      child.on('close', () => {
        process.off('exit', kill);
        this.#isRunning = false;
        resolve();
      });
    });
  }

  /** Resolves when the server is ready. If it ends first, the error holds its log. */
  static async start(launch: ServerLaunch): Promise<PeerServer> {
    for (let attempt = 1; ; attempt++) {
      const server = new PeerServer(launch, launch.port ?? (await freePort()));
      try {
        const isReady = (): Promise<boolean> => server.#answers(launch.readyPath);
        await waitFor('the server to be ready', isReady, launch.readyTimeoutMs);
        return server;
      } catch (cause) {
        await server.stop('SIGKILL');
        const lostPort = launch.port === undefined && server.log.includes('address already in use');
        if (lostPort && attempt < PORT_ATTEMPTS) continue;
        throw new Error(`${launch.peer} did not start:\n${server.log}`, { cause });
      }
    }
  }

  get pid(): number {
    return this.#child.pid as number;
  }

  /** The lines of the log that are warnings or worse. */
  warnings(): string[] {
    return this.log.split('\n').filter((line) => /(level=|\t)(warn|error|fatal|panic)/i.test(line));
  }

  /** Waits until the log matches, and returns the match. */
  waitForLog(pattern: RegExp, timeoutMs?: number): Promise<RegExpMatchArray> {
    const probe = (): RegExpMatchArray | null => this.log.match(pattern) ?? this.#checkRunning();
    return waitFor(`${pattern} in the log`, probe, timeoutMs);
  }

  /** Calls the HTTP API, such as `/api/v1/labels`, and returns the `data` of the answer. */
  async api<Data>(
    path: string,
    parameters: Record<string, string> = {},
    method: 'GET' | 'POST' = 'GET',
  ): Promise<Data> {
    const url = `${this.url}${path}?${new URLSearchParams(parameters)}`;
    // A synchronous test can outlast an idle connection, and would then reuse a dead one.
    const response = await fetch(url, { method, headers: { connection: 'close' } });
    const body = await response.text();
    if (!response.ok) throw new Error(`${url} answered ${response.status}: ${body}`);
    return JSON.parse(body || '{}').data;
  }

  /** Evaluates PromQL that gives series, at `timeMs` or now. */
  async query(expression: string, timeMs?: number): Promise<QuerySeries[]> {
    const parameters: Record<string, string> = { query: expression };
    if (timeMs !== undefined) parameters.time = (timeMs / 1000).toFixed(3);
    return (await this.api<{ result: QuerySeries[] }>('/api/v1/query', parameters)).result;
  }

  /** Resolves when the process has ended. Stopping twice is no error. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.#child.kill(signal);
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.#ended;
    clearTimeout(timer);
  }

  async #answers(path: string): Promise<boolean> {
    this.#checkRunning();
    try {
      const response = await fetch(this.url + path, { signal: AbortSignal.timeout(5_000) });
      await response.arrayBuffer();
      return response.ok;
    } catch {
      return false;
    }
  }

  #checkRunning(): null {
    if (!this.#isRunning) throw new Error(`the server has ended:\n${this.log}`);
    return null;
  }
}
