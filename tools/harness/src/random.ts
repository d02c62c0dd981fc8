/** Called, it gives a number in [0, 1), as `Math.random` does. */
export interface Random {
  (): number;
  /** An integer from `min` to `max`, both included. */
  integer(min: number, max: number): number;
  chance(probability: number): boolean;
  pick<Item>(items: readonly Item[]): Item;
  /** A shuffled copy. */
  shuffle<Item>(items: readonly Item[]): Item[];
  bytes(length: number): Uint8Array;
}

/** A generator that gives the same numbers for the same 32-bit seed on every machine. */
export function seededRandom(seed: number): Random {
  // A hashed counter. The seed enters twice, so that no seed's numbers are a shift of another's.
  const key = scramble(seed + 1);
  let counter = scramble(key);
  const next = (): number => scramble(scramble(counter++) ^ key) / 2 ** 32;
  const integer = (min: number, max: number): number => min + Math.floor(next() * (max - min + 1));
  return Object.assign(next, {
    integer,
    chance: (probability: number) => next() < probability,
    pick: <Item>(items: readonly Item[]) => items[integer(0, items.length - 1)],
    shuffle<Item>(items: readonly Item[]) {
      const shuffled = [...items];
      for (let index = shuffled.length - 1; index > 0; index--) {
        const other = integer(0, index);
        [shuffled[index], shuffled[other]] = [shuffled[other], shuffled[index]];
      }
      return shuffled;
    },
    bytes: (length: number) => new Uint8Array(length).map(() => integer(0, 255)),
  });
}

/** The finishing mix of MurmurHash3: each input bit reaches every output bit. */
function scramble(input: number): number {
  const once = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}
