import { createRequire } from 'node:module';

interface MmapIo {
  readonly PROT_READ: number;
  readonly MAP_SHARED: number;
  map(size: number, protection: number, flags: number, descriptor: number): Buffer;
}

/** mmap-io takes sizes as signed 32-bit numbers. */
const MAX_MAPPING_BYTES = 2 ** 31 - 1;

/** `null` once it is known to be missing, as it is where no compiler could build it. */
let mmapIo: MmapIo | null | undefined;

/** Maps a file for reading, if that can be done. The mapping outlives the descriptor. */
export function mapDescriptor(descriptor: number, size: number): Uint8Array | undefined {
  if (size > MAX_MAPPING_BYTES) return undefined;
  if (mmapIo === undefined) mmapIo = loadMmapIo();
  if (mmapIo === null) return undefined;
  try {
    const { buffer } = mmapIo.map(size, mmapIo.PROT_READ, mmapIo.MAP_SHARED, descriptor);
    // A plain array, so that decoders see one kind of object whatever the file came from.
    return new Uint8Array(buffer, 0, size);
  } catch {
    // The file system cannot map, or the process is out of mappings. Reads still work.
    return undefined;
  }
}

function loadMmapIo(): MmapIo | null {
  const { versions, platform, arch } = process;
  // The package's entry loads a hundred modules to find its addon, which stalls the event loop.
  const addon = `mmap-io/build/binding/Release/node-v${versions.modules}-${platform}-${arch}/mmap_io.node`;
  return tryToLoad(addon) ?? tryToLoad('mmap-io');
}

function tryToLoad(specifier: string): MmapIo | null {
  try {
    return createRequire(import.meta.url)(specifier);
  } catch {
    return null;
  }
}
