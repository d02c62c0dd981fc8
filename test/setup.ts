import { removeTemporaryFolders } from '@sediment-tsdb/harness';
import { afterAll } from 'vitest';

// Test processes are ended by a signal, which runs no exit handler.
afterAll(removeTemporaryFolders);
