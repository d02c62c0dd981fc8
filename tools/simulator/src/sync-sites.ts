import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PACKAGES_FOLDER = fileURLToPath(new URL('../../../packages', import.meta.url));
/** The packages that an open database writes through. */
const PACKAGES = ['fs', 'index', 'block', 'wal', 'head', 'compactor', 'db'];
const FILE_SYSTEMS = /^(memory|disk)[\\/]/;
const SYNC_CALL = /\.syncDirectory\(|\b(file|copy|writer|writePending\(\))\.sync(InBackground)?\(/;
const DECLARATION =
  /^(?:(?:export )?(?:async )?function\*? | {4}(?:async |static |\*)*(?=\w+\(.*\) \{$))(\w+)\(/;

/** A line of the built engine that syncs a file or a directory. */
export interface SyncSite {
  /** Its file and function, and which of that function's syncs it is. */
  readonly name: string;
  /** Whether the sync now being made was called from this line. */
  isCaller(): boolean;
}

export function listSyncSites(): SyncSite[] {
  return PACKAGES.flatMap((name) => {
    const folder = join(PACKAGES_FOLDER, name, 'dist');
    return readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.js') && !FILE_SYSTEMS.test(file))
      .sort()
      .flatMap((file) => sitesIn(join(folder, file), `${name}/${file.slice(0, -3)}`));
  });
}

function sitesIn(path: string, title: string): SyncSite[] {
  const sites: SyncSite[] = [];
  let declared = '';
  let count = 0;
  for (const [index, line] of readFileSync(path, 'utf8').split('\n').entries()) {
    const name = DECLARATION.exec(line)?.[1];
    if (name !== undefined) [declared, count] = [name, 0];
    if (!SYNC_CALL.test(line)) continue;
    sites.push({
      name: `${title} ${declared} ${++count}`,
      isCaller: () => {
        const caller = engineCaller();
        return caller?.getLineNumber() === index + 1 && !!caller.getFileName()?.endsWith(path);
      },
    });
  }
  return sites;
}

function engineCaller(): NodeJS.CallSite | undefined {
  const { prepareStackTrace } = Error;
  Error.prepareStackTrace = (_, frames) => frames;
  try {
    const frames = new Error().stack as unknown as NodeJS.CallSite[];
    return frames.find((frame) => frame.getFileName()?.includes(PACKAGES_FOLDER));
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}
