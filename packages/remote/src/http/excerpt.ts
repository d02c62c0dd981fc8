const MAX_LENGTH = 300;

/** What a server or the network said, short and fit for a log. Servers echo what they were sent. */
export function excerpt(said: unknown, secrets: readonly string[]): string {
  let text = said instanceof Error ? said.message || String(Reflect.get(said, 'code')) : `${said}`;
  for (const secret of secrets.toSorted((a, b) => b.length - a.length)) {
    if (secret !== '') text = text.replaceAll(secret, '[hidden]');
  }
  return text
    .slice(0, MAX_LENGTH)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}
