/** The same path leads there from the source, the built package and the bundle. */
export const WORKER_URL: URL = new URL('../dist/job-worker.js', import.meta.url);
