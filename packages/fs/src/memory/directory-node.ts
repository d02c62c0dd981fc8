import { FileNode } from './file-node.js';

export type TreeNode = FileNode | DirectoryNode;

/** One atomic change of names: a create, a link, a remove or a rename. */
interface Change {
  isSynced: boolean;
  /** The last earlier change to each of its names. A change cannot survive without those. */
  readonly needs: Change[];
}

/** A change to one name, and what the name stood for before it. */
interface Step {
  readonly change: Change;
  readonly before: TreeNode | undefined;
}

/** A name in a directory, and what it is to stand for. */
export type Assignment = readonly [DirectoryNode, string, TreeNode | undefined];

/** A directory in memory: its names now, and the steps that each took since the last sync. */
export class DirectoryNode {
  readonly entries: Map<string, TreeNode> = new Map();
  readonly #steps = new Map<string, Step[]>();

  /** Makes the assignments as one change, which a power cut keeps or loses whole. */
  static assign(assignments: readonly Assignment[]): void {
    const change: Change = { isSynced: false, needs: [] };
    for (const [directory, name, node] of assignments) {
      const steps = directory.#steps.get(name) ?? [];
      const last = steps.at(-1);
      if (last !== undefined) change.needs.push(last.change);
      steps.push({ change, before: directory.entries.get(name) });
      directory.#steps.set(name, steps);
      if (node === undefined) directory.entries.delete(name);
      else directory.entries.set(name, node);
    }
  }

  get hasLostWrites(): boolean {
    return [...this.entries.values()].some((node) => node.hasLostWrites);
  }

  sync(): void {
    for (const change of withNeeds(this.#changes())) {
      change.isSynced = true;
      change.needs.length = 0;
    }
    this.#steps.clear();
  }

  /** A copy of the tree that is as far from durable as this one. */
  clone(): DirectoryNode {
    const copyChange = memoize((change: Change): Change => {
      return { isSynced: change.isSynced, needs: change.needs.map(copyChange) };
    });
    const copyNode = memoize((node: TreeNode): TreeNode => {
      return node instanceof FileNode ? node.clone() : new DirectoryNode();
    });
    for (const directory of this.#directories()) {
      const copy = copyNode(directory) as DirectoryNode;
      for (const [name, node] of directory.entries) copy.entries.set(name, copyNode(node));
      for (const [name, steps] of directory.#steps) {
        const copies = steps.map(({ change, before }) => ({
          change: copyChange(change),
          before: before && copyNode(before),
        }));
        copy.#steps.set(name, copies);
      }
    }
    return copyNode(this) as DirectoryNode;
  }

  /** What a power cut leaves of the tree. */
  crash(random: () => number): DirectoryNode {
    const changes = new Set([...this.#directories()].flatMap((each) => each.#changes()));
    // One rate for the whole cut, so that losing nearly all or nearly nothing is common too.
    const keepRate = random();
    const kept = withNeeds([...changes].filter((change) => change.isSynced || random() < keepRate));
    const survivor = memoize((node: TreeNode): TreeNode => {
      if (node instanceof FileNode) return node.crash(random);
      const copy = new DirectoryNode();
      for (const name of new Set([...node.entries.keys(), ...node.#steps.keys()])) {
        const firstLost = node.#steps.get(name)?.find((step) => !kept.has(step.change));
        const child = firstLost === undefined ? node.entries.get(name) : firstLost.before;
        if (child !== undefined) copy.entries.set(name, survivor(child));
      }
      return copy;
    });
    return survivor(this) as DirectoryNode;
  }

  #changes(): Change[] {
    return [...this.#steps.values()].flat().map((step) => step.change);
  }

  /** This directory and all that are under it, or could be again after a power cut. */
  #directories(): Set<DirectoryNode> {
    const found = new Set<DirectoryNode>([this]);
    for (const directory of found) {
      const former = [...directory.#steps.values()].flat().map((step) => step.before);
      for (const node of [...directory.entries.values(), ...former]) {
        if (node instanceof DirectoryNode) found.add(node);
      }
    }
    return found;
  }
}

function withNeeds(changes: readonly Change[]): Set<Change> {
  const closure = new Set(changes);
  for (const change of closure) for (const need of change.needs) closure.add(need);
  return closure;
}

function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    const value = known.get(key) ?? compute(key);
    known.set(key, value);
    return value;
  };
}
