type Column = Uint8Array | Uint16Array | Uint32Array | Int32Array | Float64Array;

/** `column` if it has `length` elements, or else a copy of at least twice its size that does. */
export function grow<T extends Column>(column: T, length: number): T {
  if (length <= column.length) return column;
  const Type = column.constructor as new (length: number) => T;
  const grown = new Type(Math.max(length, 2 * column.length));
  grown.set(column);
  return grown;
}
