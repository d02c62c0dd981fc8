import { createRequire } from 'node:module';
import { TsdbError } from '@sediment-tsdb/bytes';
import type * as Yaml from 'yaml';

const ACTIONS = [
  'replace',
  'lowercase',
  'uppercase',
  'hashmod',
  'keep',
  'drop',
  'keepequal',
  'dropequal',
  'labelmap',
  'labeldrop',
  'labelkeep',
] as const;

export type RelabelAction = (typeof ACTIONS)[number];

/** One step, with the fields and defaults that it has in a Prometheus configuration. */
export interface RelabelConfig {
  /** Default: `'replace'`. */
  readonly action?: RelabelAction;
  readonly source_labels?: readonly string[];
  /** Default: `';'`. */
  readonly separator?: string;
  /** RE2, anchored at both ends. Default: `'(.*)'`. */
  readonly regex?: string;
  readonly modulus?: number | bigint;
  readonly target_label?: string;
  /** Default: `'$1'`. */
  readonly replacement?: string;
}

export type Rule = Required<RelabelConfig>;

const DEFAULTS: Rule = {
  action: 'replace',
  source_labels: [],
  separator: ';',
  regex: '(.*)',
  modulus: 0n,
  target_label: '',
  replacement: '$1',
};

/** The fields that Prometheus refuses with an action, unless they have their defaults. */
const REFUSED: Partial<Record<RelabelAction, readonly (keyof Rule)[]>> = {
  lowercase: ['replacement'],
  uppercase: ['replacement'],
  keepequal: ['regex', 'modulus', 'separator', 'replacement'],
  dropequal: ['regex', 'modulus', 'separator', 'replacement'],
  labeldrop: ['source_labels', 'target_label', 'modulus', 'separator', 'replacement'],
  labelkeep: ['source_labels', 'target_label', 'modulus', 'separator', 'replacement'],
};
const LIST_KEYS = ['relabel_configs', 'metric_relabel_configs', 'write_relabel_configs'];

/** Reads YAML that is a list of steps, or has one under a key such as `relabel_configs`. */
export function parseRelabelConfigs(text: string): RelabelConfig[] {
  const yaml: typeof Yaml = createRequire(import.meta.url)('yaml');
  let document: unknown;
  try {
    // Scalars stay text, so that `regex: 1.10` and `replacement: 007` mean what they say.
    document = yaml.parse(text, {
      schema: 'failsafe',
      customTags: ['null'],
      merge: true,
      logLevel: 'error',
    });
  } catch (cause) {
    const [reason] = (cause as Error).message.split(/:?\n/);
    throw new TsdbError('INVALID_ARGUMENT', `this is not YAML: ${reason}`, { cause });
  }
  const [first, ...others] = isRecord(document) ? Object.entries(document) : [];
  const list = others.length === 0 && LIST_KEYS.includes(first?.[0]) ? first[1] : document;
  if (Array.isArray(list)) return toRules(list);
  const reason = `expected a list of steps, alone or under one key: ${LIST_KEYS.join(', ')}`;
  throw new TsdbError('INVALID_ARGUMENT', reason);
}

/** Checks steps as Prometheus does, and fills in their defaults. */
export function toRules(configs: readonly unknown[]): Rule[] {
  return configs.map((config, index) => inStep(index, () => checkFields(toRule(config))));
}

/** Runs `work`, and names the step in its error. */
export function inStep<Result>(index: number, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof TsdbError)) throw cause;
    throw new TsdbError('INVALID_ARGUMENT', `relabel step ${index + 1}: ${cause.message}`, {
      cause,
    });
  }
}

function toRule(config: unknown): Rule {
  if (!isRecord(config)) throw invalid('expected fields such as action and regex');
  const unknown = Object.keys(config).find((key) => !Object.hasOwn(DEFAULTS, key));
  if (unknown !== undefined) {
    const known = Object.keys(DEFAULTS).join(', ');
    throw invalid(`${JSON.stringify(unknown)} is not a field. They are ${known}.`);
  }
  const text = (key: 'action' | 'separator' | 'regex' | 'target_label' | 'replacement'): string => {
    // A key with nothing after it is empty, and does not get the default.
    const value = config[key] === undefined ? DEFAULTS[key] : (config[key] ?? '');
    if (typeof value === 'string') return value;
    throw invalid(`${key} must be text. Put it in quotes.`);
  };
  const action = ACTIONS.find((known) => known === text('action').toLowerCase());
  if (action === undefined) {
    throw invalid(
      `${JSON.stringify(config.action)} is not an action. They are ${ACTIONS.join(', ')}.`,
    );
  }
  const names = config.source_labels ?? [];
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string' || name === '')) {
    throw invalid('source_labels must be a list of label names, such as [job, instance]');
  }
  const modulus = typeof config.modulus === 'object' ? '0' : String(config.modulus ?? 0);
  if (!/^\d{1,20}$/.test(modulus)) throw invalid('modulus must be a whole number');
  return {
    action,
    source_labels: names,
    separator: text('separator'),
    regex: text('regex'),
    modulus: BigInt(modulus),
    target_label: text('target_label'),
    replacement: text('replacement'),
  };
}

function checkFields(rule: Rule): Rule {
  const { action } = rule;
  const refused = REFUSED[action]?.find((key) => String(rule[key]) !== String(DEFAULTS[key]));
  if (refused !== undefined) throw invalid(`${action} takes no ${refused}`);
  const needsTarget = !['keep', 'drop'].includes(action) && !action.startsWith('label');
  if (needsTarget && rule.target_label === '') throw invalid(`${action} needs a target_label`);
  if (action === 'hashmod' && rule.modulus === 0n) throw invalid('hashmod needs a modulus above 0');
  if (action === 'labelmap' && rule.replacement === '')
    throw invalid('labelmap needs a replacement');
  return rule;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function invalid(reason: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', reason);
}
