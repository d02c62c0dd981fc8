const MAX_LENGTH = 300;
/** One that is shorter may well be part of an ordinary word, which would then give it away. */
const SHORT_SECRET = 6;

/** What a server or the network said, short and fit for a log. Servers echo what they were sent. */
export function excerpt(said: unknown, secrets: readonly string[]): string {
  let text = said instanceof Error ? said.message || String(Reflect.get(said, 'code')) : `${said}`;
  for (const secret of secrets.toSorted((a, b) => b.length - a.length)) {
    if (secret === '') continue;
    const literal = secret.replace(/\W/g, '\\$&');
    const pattern = secret.length < SHORT_SECRET ? `(?<!\\w)${literal}(?!\\w)` : literal;
    text = text.replace(new RegExp(pattern, 'g'), '[hidden]');
  }
  return text
    .slice(0, MAX_LENGTH)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}
