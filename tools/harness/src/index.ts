export {
  copyCorpusDirectory,
  corpusPath,
  type DumpDigest,
  dumpDigest,
  expectedDumps,
  hasCorpus,
} from './corpus.js';
export {
  removeFolder,
  removeTemporaryFolders,
  temporaryFolder,
  treeDigest,
  writableCopy,
} from './folders.js';
export { PeerServer, type QuerySeries } from './peer-server.js';
export { findPeer, hasPeer, type PeerName, peerPath } from './peers.js';
export { type ProgramResult, promtool, promtoolDump, runProgram } from './promtool.js';
export { type Random, seededRandom } from './random.js';
export { startPrometheus, startVictoriaMetrics } from './servers.js';
export { freePort, waitFor } from './waiting.js';
