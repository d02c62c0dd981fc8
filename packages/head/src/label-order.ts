/** Label sets as lists of integers. */
export interface KeyLists {
  readonly data: Uint32Array;
  start(id: number): number;
  length(id: number): number;
}

/** A rank and an id share one sortable number: ids stay below this. */
const ID_SCALE = 2 ** 26;
const INSERTION_SORT_MAX = 8;

/**
 * Sorts `ids` in place by their lists, comparing `ranks[key]` position by position. A list sorts
 * before any that it is a prefix of.
 *
 * Each position is one native sort of plain numbers, which is several times faster than a
 * comparison function that walks two lists.
 */
export function sortByKeys(ids: Uint32Array, lists: KeyLists, ranks: Uint32Array): void {
  const rankAt = (id: number, depth: number): number =>
    depth < lists.length(id) ? ranks[lists.data[lists.start(id) + depth]] + 1 : 0;

  const precedes = (a: number, b: number, from: number): boolean => {
    for (let depth = from; ; depth++) {
      const rank = rankAt(a, depth);
      const other = rankAt(b, depth);
      if (rank !== other || rank === 0) return rank < other;
    }
  };

  const packed = new Float64Array(ids.length > INSERTION_SORT_MAX ? ids.length : 0);
  const pending = [0, ids.length, 0];
  while (pending.length > 0) {
    const [start, end, depth] = pending.splice(-3);
    if (end - start <= INSERTION_SORT_MAX) {
      for (let i = start + 1; i < end; i++) {
        const id = ids[i];
        let at = i;
        for (; at > start && precedes(id, ids[at - 1], depth); at--) ids[at] = ids[at - 1];
        ids[at] = id;
      }
      continue;
    }
    let isSorted = true;
    for (let i = start; i < end; i++) {
      packed[i] = rankAt(ids[i], depth) * ID_SCALE + ids[i];
      if (i > start && packed[i] < packed[i - 1]) isSorted = false;
    }
    if (!isSorted) packed.subarray(start, end).sort();
    for (let run = start, i = start; run < end; run = i) {
      const rank = Math.floor(packed[run] / ID_SCALE);
      for (; i < end && packed[i] < (rank + 1) * ID_SCALE; i++)
        ids[i] = packed[i] - rank * ID_SCALE;
      if (rank > 0 && i - run > 1) pending.push(run, i, depth + 1);
    }
  }
}
