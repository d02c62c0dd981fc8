import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './folders.js';
import { PeerServer } from './peer-server.js';

export interface ServerOptions {
  /** The data directory, used in place. Default: a new temporary folder. */
  readonly directory?: string;
  /** More flags, as `--name=value`. Each replaces a default of the same name. */
  readonly flags?: readonly string[];
  /** Default: a free one. */
  readonly port?: number;
  /** Default: a minute. */
  readonly readyTimeoutMs?: number;
}

export interface PrometheusOptions extends ServerOptions {
  /** YAML or its object, or a function from the server's own address to that. Default: empty. */
  readonly config?: PrometheusConfig | ((address: string) => PrometheusConfig);
}

type PrometheusConfig = string | Readonly<Record<string, unknown>>;

/** Starts Prometheus. It takes the directory's lock, and keeps data of any age. */
export function startPrometheus(options: PrometheusOptions = {}): Promise<PeerServer> {
  const { directory = temporaryFolder(), config = {}, flags = [] } = options;
  const configFile = join(temporaryFolder(), 'prometheus.yml');
  const args = (address: string): string[] => {
    const settings = typeof config === 'function' ? config(address) : config;
    writeFileSync(configFile, typeof settings === 'string' ? settings : JSON.stringify(settings));
    return withDefaults(flags, [
      `--config.file=${configFile}`,
      `--web.listen-address=${address}`,
      `--storage.tsdb.path=${directory}`,
      '--storage.tsdb.retention.time=100y',
      // Debian's build takes no lock unless asked.
      '--storage.tsdb.use-lockfile',
    ]);
  };
  return PeerServer.start({
    ...options,
    peer: 'prometheus',
    directory,
    args,
    readyPath: '/-/ready',
  });
}

/** Starts VictoriaMetrics. It keeps data of any age. */
export function startVictoriaMetrics(options: ServerOptions = {}): Promise<PeerServer> {
  const { directory = temporaryFolder(), flags = [] } = options;
  const args = (address: string): string[] =>
    withDefaults(flags, [
      `-httpListenAddr=${address}`,
      `-storageDataPath=${directory}`,
      '-retentionPeriod=100y',
    ]);
  const peer = 'victoria-metrics';
  return PeerServer.start({ ...options, peer, directory, args, readyPath: '/health' });
}

function withDefaults(flags: readonly string[], defaults: readonly string[]): string[] {
  const nameOf = (flag: string): string => flag.replace(/^-+(no-)?|=.*$/g, '');
  const given = new Set(flags.map(nameOf));
  return [...defaults.filter((flag) => !given.has(nameOf(flag))), ...flags];
}
