import { TsdbError } from '@sediment-tsdb/bytes';
import type { Query } from './query.js';

/** The queries of one database that have not ended. */
export class OpenQueries {
  isClosed = false;
  private readonly queries = new Set<Query>();
  /** A result that is dropped half read must not hold blocks on the disk for ever. */
  private readonly abandoned = new FinalizationRegistry<Query>((query) => this.end(query));

  /** The results of `query`, read once. `read` gives `undefined` for a series to pass over. */
  results<Item>(query: Query, read: (query: Query) => Item | undefined): IterableIterator<Item> {
    const results = new Results(this, query, read);
    this.queries.add(query);
    this.abandoned.register(results, query, query);
    return results;
  }

  end(query: Query): void {
    this.abandoned.unregister(query);
    this.queries.delete(query);
    query.close();
  }

  close(): void {
    this.isClosed = true;
    for (const query of this.queries) this.end(query);
  }
}

/** Not a generator, which would run no clean-up if it were ended before its first step. */
class Results<Item> implements IterableIterator<Item> {
  readonly #owner: OpenQueries;
  readonly #read: (query: Query) => Item | undefined;
  #query: Query | undefined;

  constructor(owner: OpenQueries, query: Query, read: (query: Query) => Item | undefined) {
    this.#owner = owner;
    this.#query = query;
    this.#read = read;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<Item> {
    const query = this.#query;
    if (query === undefined) return this.return();
    try {
      if (this.#owner.isClosed)
        throw new TsdbError('CLOSED', 'the database was closed during the query');
      while (query.advance()) {
        const value = this.#read(query);
        if (value !== undefined) return { done: false, value };
      }
    } catch (error) {
      this.return();
      throw error;
    }
    return this.return();
  }

  return(): IteratorResult<Item> {
    if (this.#query !== undefined) this.#owner.end(this.#query);
    this.#query = undefined;
    return { done: true, value: undefined };
  }
}
