/** What is charged to one value of the label. Bytes may have fractions until the end. */
export interface Account {
  readonly value: string;
  chunkBytes: number;
  indexBytes: number;
  headBytes: number;
  samples: number;
  series: number;
  /** The series met in the block or head that is being read. */
  seriesHere: number;
}

/** The accounts of one label's values. */
export class Ledger {
  readonly label: string;
  readonly labelNames: Set<string> = new Set();
  readonly accounts: Map<string, Account> = new Map();

  constructor(label: string) {
    this.label = label;
  }

  get totalBytes(): number {
    let total = 0;
    for (const { chunkBytes, indexBytes, headBytes } of this.accounts.values()) {
      total += chunkBytes + indexBytes + headBytes;
    }
    return total;
  }

  account(value: string): Account {
    let account = this.accounts.get(value);
    if (account === undefined) {
      const counts = { samples: 0, series: 0, seriesHere: 0 };
      account = { value, chunkBytes: 0, indexBytes: 0, headBytes: 0, ...counts };
      this.accounts.set(value, account);
    }
    return account;
  }

  /** Ends a block or the head. Most series are in several, so their counts must not be added. */
  closePart(): void {
    for (const account of this.accounts.values()) {
      account.series = Math.max(account.series, account.seriesHere);
      account.seriesHere = 0;
    }
  }
}
