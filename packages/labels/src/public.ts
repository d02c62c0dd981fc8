/** What users get as `sediment-tsdb/labels`. Other workspaces import index.ts. */

export { parseDuration } from './duration.js';
export {
  compareLabelLists,
  formatLabels,
  fromLabelList,
  type LabelList,
  type Labels,
  toLabelList,
} from './label-list.js';
export { LIMITS, type Limits } from './limits.js';
export { Matcher, type MatchOperator, matchesAll } from './matcher.js';
export { parseSelector } from './selector.js';
