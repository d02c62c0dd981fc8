type Tags = HTMLElementTagNameMap;

/** An element of index.html. */
export function byId<Element extends HTMLElement = HTMLElement>(id: string): Element {
  return document.getElementById(id) as Element;
}

/** Strings become text nodes. Nothing on this page is made from markup. */
export function element<Tag extends keyof Tags>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): Tags[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function button(
  className: string,
  onClick: () => void,
  ...children: (Node | string)[]
): HTMLButtonElement {
  const made = element('button', className, ...children);
  made.type = 'button';
  made.addEventListener('click', onClick);
  return made;
}

/** Text from data, on one line, and whole in its tooltip. */
export function nameText(text: string): HTMLElement {
  const made = element('span', 'name', text.replaceAll('\n', '\\n'));
  made.title = text;
  return made;
}

export function notice(text: string): HTMLElement {
  const made = element('p', 'notice', text);
  made.role = 'status';
  return made;
}

export function errorNotice(error: unknown): HTMLElement {
  const made = element('p', 'notice error', error instanceof Error ? error.message : String(error));
  made.role = 'alert';
  return made;
}

/** Marks one button of a group as chosen, or none. */
export function press(group: HTMLElement, chosen: Element | undefined): void {
  for (const each of group.querySelectorAll('[aria-pressed]')) {
    each.ariaPressed = String(each === chosen);
  }
}
