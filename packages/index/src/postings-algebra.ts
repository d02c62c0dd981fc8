import { type Postings, StoredPostings, toArray } from './stored-postings.js';

/** A stored list this many times longer than the candidates is searched without decoding it. */
const IN_PLACE_RATIO = 32;
/** A bitmap pays while it has no more than this many bits for each id that it handles. */
const BITMAP_BITS_PER_ID = 512;
/** About what one search costs, in steps of a plain pass over a list. */
const SEARCH_COST = 16;

export function totalLength(lists: readonly Postings[]): number {
  let total = 0;
  for (const list of lists) total += list.length;
  return total;
}

/** The ids that are in any of the lists, in a new array. */
export function union(lists: readonly Postings[]): Uint32Array {
  if (lists.length === 1) {
    return lists[0] instanceof StoredPostings ? lists[0].decode() : lists[0].slice();
  }
  const ids = new Uint32Array(totalLength(lists));
  let length = 0;
  for (const list of lists) {
    ids.set(toArray(list), length);
    length += list.length;
  }
  return sortIds(ids);
}

/** Sorts in place and drops repeats. Ids are dense as a rule, and then this takes linear time. */
export function sortIds(ids: Uint32Array): Uint32Array {
  if (ids.length < 2) return ids;
  let min = ids[0];
  let max = min;
  let isAscending = true;
  for (let i = 1; i < ids.length; i++) {
    const id = ids[i];
    if (id > max) {
      max = id;
    } else {
      isAscending = false;
      if (id < min) min = id;
    }
  }
  if (isAscending) return ids;
  if (max - min > BITMAP_BITS_PER_ID * ids.length) return dropRepeats(ids.sort());
  const bitmap = new Int32Array(((max - min) >>> 5) + 1);
  setBits(bitmap, min, max, ids);
  let length = 0;
  for (let word = 0; word < bitmap.length; word++) {
    for (let bits = bitmap[word]; bits !== 0; bits &= bits - 1) {
      ids[length++] = min + 32 * word + 31 - Math.clz32(bits & -bits);
    }
  }
  return ids.subarray(0, length);
}

/** Keeps, in place, the candidates that are in any of the lists. */
export function intersect(candidates: Uint32Array, lists: readonly Postings[]): Uint32Array {
  return keepMarked(candidates, markMembers(candidates, lists), 1);
}

/** Keeps, in place, the candidates that are in none of the lists. */
export function subtract(candidates: Uint32Array, lists: readonly Postings[]): Uint32Array {
  return keepMarked(candidates, markMembers(candidates, lists), 0);
}

function markMembers(candidates: Uint32Array, lists: readonly Postings[]): Uint8Array {
  const count = candidates.length;
  const marks = new Uint8Array(count);
  if (count === 0) return marks;
  const passCost = count + totalLength(lists);
  let searchCost = 0;
  for (const list of lists) searchCost += SEARCH_COST * Math.min(count, list.length);
  const isDense = candidates[count - 1] - candidates[0] <= BITMAP_BITS_PER_ID * passCost;
  if (isDense && passCost < searchCost) {
    markByBitmap(candidates, lists, marks);
    return marks;
  }
  for (const list of lists) {
    if (list instanceof StoredPostings && list.length > IN_PLACE_RATIO * count) {
      markInPlace(candidates, list, marks);
    } else {
      markByGalloping(candidates, toArray(list), marks);
    }
  }
  return marks;
}

function markByBitmap(
  candidates: Uint32Array,
  lists: readonly Postings[],
  marks: Uint8Array,
): void {
  const min = candidates[0];
  const max = candidates[candidates.length - 1];
  const bitmap = new Int32Array(((max - min) >>> 5) + 1);
  for (const list of lists) setBits(bitmap, min, max, toArray(list));
  for (let i = 0; i < candidates.length; i++) {
    const bit = candidates[i] - min;
    marks[i] = (bitmap[bit >>> 5] >>> (bit & 31)) & 1;
  }
}

function setBits(bitmap: Int32Array, min: number, max: number, ids: Uint32Array): void {
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i];
    if (id >= min && id <= max) bitmap[(id - min) >>> 5] |= 1 << ((id - min) & 31);
  }
}

/** Each side in turn skips to the other's id, so the shorter one sets the cost. */
function markByGalloping(candidates: Uint32Array, list: Uint32Array, marks: Uint8Array): void {
  let i = 0;
  let j = 0;
  while (i < candidates.length && j < list.length) {
    if (candidates[i] < list[j]) {
      i = gallop(candidates, i, list[j]);
    } else if (candidates[i] > list[j]) {
      j = gallop(list, j, candidates[i]);
    } else {
      marks[i++] = 1;
      j++;
    }
  }
}

/** The first index with an id of at least `target`, given that the id at `from` is smaller. */
function gallop(ids: Uint32Array, from: number, target: number): number {
  let below = from;
  let step = 1;
  for (; below + step < ids.length && ids[below + step] < target; step *= 2) below += step;
  let above = Math.min(below + step, ids.length);
  while (above - below > 1) {
    const middle = below + ((above - below) >>> 1);
    if (ids[middle] < target) below = middle;
    else above = middle;
  }
  return above;
}

function markInPlace(candidates: Uint32Array, list: StoredPostings, marks: Uint8Array): void {
  let below = -1;
  for (let i = 0; i < candidates.length; i++) {
    const target = candidates[i];
    let step = 1;
    for (; below + step < list.length && list.at(below + step) < target; step *= 2) below += step;
    let above = Math.min(below + step, list.length);
    while (above - below > 1) {
      const middle = below + ((above - below) >>> 1);
      if (list.at(middle) < target) below = middle;
      else above = middle;
    }
    if (above === list.length) return;
    if (list.at(above) === target) marks[i] = 1;
  }
}

function keepMarked(ids: Uint32Array, marks: Uint8Array, wanted: 0 | 1): Uint32Array {
  let length = 0;
  for (let i = 0; i < ids.length; i++) {
    if (marks[i] === wanted) ids[length++] = ids[i];
  }
  return ids.subarray(0, length);
}

function dropRepeats(sorted: Uint32Array): Uint32Array {
  let length = 1;
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i] !== sorted[length - 1]) sorted[length++] = sorted[i];
  }
  return sorted.subarray(0, length);
}
