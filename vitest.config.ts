import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{packages,tools}/*/src/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/setup.ts'],
    // Many tests wait for a server or the disk, so no core is kept back.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Node loads built workspaces itself, as it does for users and for worker threads.
    server: { deps: { external: [/\/dist\//] } },
  },
});
