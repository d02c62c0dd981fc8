import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { compareUtf8, TsdbError } from '@sediment-tsdb/bytes';
import { formatLabels, type LabelList, Matcher, toLabelList } from '@sediment-tsdb/labels';
import type * as Re2 from 're2js';
import { expand, toLower, toUpper } from './go-text.js';
import { inStep, type RelabelConfig, type Rule, toRules } from './relabel-config.js';

/** The new labels of a series, or `undefined` if it is dropped. */
export type Relabeler = (labels: LabelList) => LabelList | undefined;

type LabelMap = Map<string, string>;
/** Changes the labels in place. False drops the series. */
type Step = (labels: LabelMap) => boolean;

const MAX_REMEMBERED = 65_536;

/**
 * Does to a label set what Prometheus does with these `metric_relabel_configs`. Steps that take a
 * series' name away, or all of its labels, are `INVALID_LABELS`.
 */
export function compileRelabeling(configs: readonly RelabelConfig[]): Relabeler {
  const steps = toRules(configs).map((rule, index) => inStep(index, () => compileStep(rule)));
  if (steps.length === 0) return (list) => list;
  return (list) => {
    const labels: LabelMap = new Map();
    for (let i = 0; i < list.length; i += 2) labels.set(list[i], list[i + 1]);
    const hadName = labels.has('__name__');
    if (!steps.every((step) => step(labels))) return undefined;
    if (labels.size === 0 || (hadName && !labels.has('__name__'))) {
      const reason = `relabelling leaves ${formatLabels(list)} with no name`;
      throw new TsdbError('INVALID_LABELS', `${reason}. Keep __name__, or use the drop action.`);
    }
    return toLabelList(Object.fromEntries(labels));
  };
}

function compileStep(rule: Rule): Step {
  const { action, target_label: target } = rule;
  const matcher = new Matcher('regex', '=~', rule.regex);
  const matches = remember((text) => matcher.matches(text));
  const source = (labels: LabelMap): string =>
    rule.source_labels.map((name) => labels.get(name) ?? '').join(rule.separator);
  const setTarget = (convert: (text: string) => string): Step => {
    const converted = remember(convert);
    return (labels) => set(labels, target, converted(source(labels)));
  };

  switch (action) {
    case 'keep':
    case 'drop':
      return (labels) => matches(source(labels)) === (action === 'keep');
    case 'keepequal':
    case 'dropequal':
      return (labels) =>
        ((labels.get(target) ?? '') === source(labels)) === (action === 'keepequal');
    case 'lowercase':
      return setTarget(toLower);
    case 'uppercase':
      return setTarget(toUpper);
    case 'hashmod':
      return setTarget((text) => {
        const hash = createHash('md5').update(text).digest().readBigUInt64BE(8);
        return String(hash % BigInt(rule.modulus));
      });
    case 'replace': {
      const substitute = substitution(rule.regex, [target, rule.replacement]);
      return (labels) => {
        const [name, value] = substitute(source(labels));
        return !name || set(labels, name, value);
      };
    }
    case 'labelmap': {
      const substitute = substitution(rule.regex, [rule.replacement]);
      // If several labels map to one name, the last in order wins.
      return (labels) =>
        [...labels]
          .sort(([a], [b]) => compareUtf8(a, b))
          .every(([name, value]) => {
            const [mapped] = substitute(name);
            return !mapped || set(labels, mapped, value);
          });
    }
    case 'labeldrop':
    case 'labelkeep':
      return (labels) => {
        for (const name of labels.keys()) {
          if (matches(name) === (action === 'labeldrop')) labels.delete(name);
        }
        return true;
      };
  }
}

function set(labels: LabelMap, name: string, value: string): true {
  if (value === '') labels.delete(name);
  else labels.set(name, value);
  return true;
}

/** Gives the templates filled with the groups of a text, or none if it does not match. */
function substitution(regex: string, templates: readonly string[]): (text: string) => string[] {
  const { RE2JS }: typeof Re2 = createRequire(import.meta.url)('re2js');
  const pattern = RE2JS.compile(regex, RE2JS.DOTALL);
  const numbers = new Map(Object.entries(pattern.namedGroups()));
  return remember((text) => {
    const match = pattern.matcher(text);
    if (!match.matches()) return [];
    const group = (key: string | number): string => {
      const number = typeof key === 'number' ? key : (numbers.get(key) ?? Infinity);
      return number <= pattern.groupCount() ? (match.group(number) ?? '') : '';
    };
    return templates.map((template) => expand(template, group));
  });
}

/** Most series repeat the names and values of others, and RE2 is slow beside a look-up. */
function remember<Result>(compute: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    let result = results.get(text);
    if (result === undefined) {
      if (results.size === MAX_REMEMBERED) results.clear();
      result = compute(text);
      results.set(text, result);
    }
    return result;
  };
}
