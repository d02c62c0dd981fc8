import { closeSync, constants, fstatSync, openSync, statSync, unlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { attempt, lockedError, systemCode } from '../errors.js';
import type { FileLock } from '../file-system.js';

interface FsExt {
  flockSync(descriptor: number, operation: 'exnb'): void;
}

/** Each retry means that another writer came and went within a few system calls. */
const MAX_ATTEMPTS = 16;

/**
 * Takes the `flock` that Prometheus takes. It belongs to the open file and not to the process, so
 * it also keeps out other threads and a second call in this one, and it ends with its holder.
 */
export function lockFile(path: string): FileLock {
  return attempt('lock', path, () => {
    const fsExt: FsExt = createRequire(import.meta.url)('fs-ext-extra-prebuilt');
    for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
      const descriptor = openSync(path, constants.O_RDWR | constants.O_CREAT);
      try {
        fsExt.flockSync(descriptor, 'exnb');
        // The last holder may have removed the file between our open and our flock.
        if (isNamedBy(path, descriptor)) return heldLock(resolve(path), descriptor);
      } catch (cause) {
        closeSync(descriptor);
        const code = systemCode(cause);
        throw code === 'EAGAIN' || code === 'EWOULDBLOCK' ? lockedError(path) : cause;
      }
      closeSync(descriptor);
    }
    throw lockedError(path);
  });
}

function heldLock(path: string, descriptor: number): FileLock {
  let isHeld = true;
  return {
    release() {
      if (!isHeld) return;
      isHeld = false;
      attempt('release the lock', path, () => {
        try {
          // Remove before unlocking: afterwards the file could be another writer's lock.
          if (isNamedBy(path, descriptor)) unlinkSync(path);
        } finally {
          closeSync(descriptor);
        }
      });
    },
  };
}

function isNamedBy(path: string, descriptor: number): boolean {
  const named = statSync(path, { bigint: true, throwIfNoEntry: false });
  const opened = fstatSync(descriptor, { bigint: true });
  return named?.ino === opened.ino && named.dev === opened.dev;
}
