export { parseDuration } from './duration.js';
export {
  compareLabelLists,
  formatLabels,
  fromLabelList,
  type LabelList,
  type Labels,
  labelValue,
  normaliseLabelList,
  toLabelList,
} from './label-list.js';
export { LIMITS, type Limits } from './limits.js';
export { Matcher, type MatchOperator, matchesAll } from './matcher.js';
export { quote } from './quote.js';
export { parseSelector } from './selector.js';
