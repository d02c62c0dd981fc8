import type { FileSystem } from '@sediment-tsdb/fs';

export interface WatchedFileSystem {
  readonly fs: FileSystem;
  readonly openFiles: ReadonlySet<object>;
}

const OPENERS = ['create', 'append', 'open', 'map'];

/** Calls `before` ahead of each call to `inner` or to its files, but for closing. It may throw. */
export function watch(inner: FileSystem, before: () => void): WatchedFileSystem {
  const openFiles = new Set<object>();
  const wrap = <Target extends object>(target: Target): Target =>
    new Proxy(target, {
      get(_, name: string) {
        const member: unknown = Reflect.get(target, name);
        if (typeof member !== 'function') return member;
        return (...parameters: unknown[]) => {
          if (name === 'close') openFiles.delete(target);
          else before();
          const result = member.apply(target, parameters);
          if (!OPENERS.includes(name)) return result;
          openFiles.add(result);
          return wrap(result);
        };
      },
    });
  return { fs: wrap(inner), openFiles };
}
