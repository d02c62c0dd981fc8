import { ask, Loader } from './client.js';
import { findSpot, type Spot } from './completion-spot.js';
import { byId, nameText } from './dom.js';

const TYPING_PAUSE_MS = 80;
const NONE = -1;

/** The input for a selector, which completes metrics, label names and values. */
export class SelectorBox {
  private readonly input = byId<HTMLInputElement>('selector');
  private readonly list = byId('completions');
  private readonly loader = new Loader(this.list);
  private options: HTMLElement[] = [];
  private active = NONE;
  private timer: number | undefined;

  constructor(onSubmit: (selector: string) => void) {
    this.input.addEventListener('input', () => this.suggestSoon());
    this.input.addEventListener('click', () => this.suggestSoon());
    this.input.addEventListener('blur', () => this.close());
    this.input.addEventListener('keydown', (event) => this.onKey(event));
    // The input keeps the focus, or the list would close before the click arrived.
    this.list.addEventListener('mousedown', (event) => event.preventDefault());
    byId('query').addEventListener('submit', (event) => {
      event.preventDefault();
      this.close();
      onSubmit(this.input.value.trim());
    });
  }

  show(selector: string): void {
    if (this.input.value.trim() !== selector) this.input.value = selector;
  }

  private suggestSoon(): void {
    clearTimeout(this.timer);
    this.activate(NONE);
    this.timer = setTimeout(() => this.suggest(), TYPING_PAUSE_MS);
  }

  private spot(): Spot | undefined {
    const { value, selectionStart } = this.input;
    const caret = selectionStart ?? value.length;
    return findSpot(value.slice(0, caret), value.slice(caret));
  }

  private suggest(): void {
    const spot = this.spot();
    if (spot === undefined) {
      this.close();
      return;
    }
    const { label, text, match } = spot;
    void this.loader.load(
      (signal) => ask('completions', { label, text, match }, signal),
      (choices) => this.open(label ? choices : choices.filter((name) => name !== '__name__')),
      // A half-typed selector is often no selector yet. Drawing it will tell what is wrong.
      () => this.open([]),
    );
  }

  private open(choices: readonly string[]): void {
    this.options = choices.map((choice, index) => {
      const option = nameText(choice);
      option.classList.add('item');
      option.id = `completion-${index}`;
      option.role = 'option';
      option.addEventListener('click', () => this.choose(choice));
      return option;
    });
    this.list.replaceChildren(...this.options);
    this.list.hidden = choices.length === 0;
    this.input.ariaExpanded = String(choices.length > 0);
    this.activate(NONE);
  }

  private close(): void {
    clearTimeout(this.timer);
    this.loader.cancel();
    this.open([]);
  }

  private choose(choice: string): void {
    const spot = this.spot();
    this.close();
    if (spot === undefined) return;
    const [before, after] = spot.complete(choice);
    this.input.value = before + after;
    this.input.setSelectionRange(before.length, before.length);
    if (spot.label === '') this.suggest();
  }

  private activate(index: number): void {
    this.active = index;
    for (const [each, option] of this.options.entries())
      option.ariaSelected = String(each === index);
    this.input.setAttribute('aria-activedescendant', this.options[index]?.id ?? '');
    this.options[index]?.scrollIntoView({ block: 'nearest' });
  }

  private onKey(event: KeyboardEvent): void {
    const { options, active } = this;
    const { key } = event;
    if (key === 'Escape') this.close();
    else if (key === 'ArrowDown' && options.length === 0) this.suggest();
    else if (options.length === 0) return;
    else if (key === 'ArrowDown') this.activate((active + 1) % options.length);
    else if (key === 'ArrowUp') this.activate((active < 1 ? options.length : active) - 1);
    else if ((key === 'Enter' || key === 'Tab') && active !== NONE) options[active].click();
    else return;
    event.preventDefault();
  }
}
