/**
 * Getting closed mappings unmapped.
 *
 * mmap-io unmaps only when a mapping is collected, and a removed file keeps its disk space until
 * then. A quiet process may not collect for hours. Truncating the file would free the space, but
 * snapshots and other processes share it, and their next read would end them with SIGBUS. So a
 * mapping that lingers after its close provokes a collection.
 */

const FIRST_DELAY_MS = 3_000;
/** A view that someone keeps can never be collected, so the attempts grow rare. */
const MAX_DELAY_MS = 600_000;
/** V8 starts a collection when memory outside its heap has grown by 64 MiB since the last. */
const BALLAST_BYTES = 80 * 2 ** 20;

let lingeringCount = 0;
let delayMs = FIRST_DELAY_MS;
let timer: NodeJS.Timeout | undefined;

const registry = new FinalizationRegistry<undefined>(() => {
  lingeringCount--;
});

/** Sees to it that `mapping` is unmapped soon after its last view is dropped. */
export function unmapSoon(mapping: Uint8Array): void {
  registry.register(mapping.buffer, undefined);
  lingeringCount++;
  // A steady stream of closes must not keep putting off the first attempt.
  if (timer !== undefined && delayMs === FIRST_DELAY_MS) return;
  schedule(FIRST_DELAY_MS);
}

function schedule(afterMs: number): void {
  clearTimeout(timer);
  delayMs = afterMs;
  timer = setTimeout(() => {
    timer = undefined;
    if (lingeringCount === 0) return;
    provokeCollection();
    schedule(Math.min(2 * delayMs, MAX_DELAY_MS));
  }, afterMs).unref();
}

/**
 * Unlike `gc()`, this needs no V8 flag, and the marking it starts is incremental. The ballast is
 * never touched, so it takes address space and no memory.
 */
function provokeCollection(): void {
  try {
    new ArrayBuffer(BALLAST_BYTES);
  } catch {
    // V8 collects all that it can before it refuses an allocation, which serves as well.
  }
}
