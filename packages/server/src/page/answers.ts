/** What the page's routes answer. The page imports these types, so they use nothing of Node. */

/** Milliseconds. Both ends are included. */
export interface Period {
  readonly start: number;
  readonly end: number;
}

export interface Contents extends Period {
  readonly series: number;
  readonly samples: number;
  readonly bytes: number;
}

export interface BlockDetails extends Contents {
  readonly ulid: string;
  readonly level: number;
  readonly chunks: number;
  /** The step of a downsampled block in milliseconds, or 0. */
  readonly resolution: number;
  /** How many level 1 blocks went into it. */
  readonly sources: number;
  readonly hints: readonly string[];
}

export interface Overview {
  readonly isWritable: boolean;
  readonly samples: number;
  readonly bytes: number;
  /** Absent if it is empty. */
  readonly head?: Contents;
  readonly blocks: readonly BlockDetails[];
  readonly problems: readonly string[];
}

export interface Ranked {
  readonly name: string;
  readonly count: number;
  /** A selector for its series. */
  readonly selector: string;
}

export interface Largest {
  readonly series: number;
  /** By their series. */
  readonly metrics: readonly Ranked[];
  /** By their distinct values. */
  readonly labels: readonly Ranked[];
}

export interface Line {
  /** The labels, written as a selector. */
  readonly name: string;
  /** The step in milliseconds of which only the extremes are kept. */
  readonly step: number;
  readonly times: readonly number[];
  /** JSON has `null` for what is not finite. */
  readonly values: readonly (number | null)[];
}

export interface Lines {
  readonly lines: readonly Line[];
  readonly hasMore: boolean;
}

export interface Correlated {
  readonly compared: number;
  readonly step: number;
  readonly matches: readonly { readonly name: string; readonly correlation: number }[];
}
