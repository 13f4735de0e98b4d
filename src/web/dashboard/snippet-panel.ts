import { isUuid } from '../../wire/ids.js';
import type { Role } from '../../wire/stream-options.js';
import { withoutBrackets } from '../../wire/text.js';
import { byId, copyOnClick, element, setChildren, setText } from '../common/dom.js';
import { HUB_URL } from '../common/hub-url.js';
import { forDevice } from '../common/storage.js';
import { streamToken } from './api.js';
import type { Known } from './known.js';
import { button } from './parts.js';
import type * as Snippets from './snippets.js';

/**
 * The hub as this browser reaches it. On the hub's own computer that is localhost, which outlasts every change of
 * network; from elsewhere it is the one address that is known to work.
 */
function hubUrl(): URL {
  const url = new URL(HUB_URL);
  if (url.hostname === '127.0.0.1' || url.hostname === '[::1]') url.hostname = 'localhost';
  return url;
}

/** Unfolds the panel, and scrolls to it once it is on view and has its code. */
export function scrollToSnippet(): void {
  byId<HTMLDetailsElement>('snippet-card').open = true;
  const observer = new ResizeObserver(() => {
    if (!byId('snippet').offsetHeight || !byId('snippet').textContent) return;
    observer.disconnect();
    byId('snippet-card').scrollIntoView();
  });
  observer.observe(byId('snippet'));
}

/** Ready-to-copy code for the chosen stream. */
export class SnippetPanel {
  private language = forDevice.get('language') ?? '';
  private stream: { id: string; keys: readonly string[] } | undefined;
  private snippets: typeof Snippets | undefined;
  private failedLoads = 0;
  /** By role and id, for the stream on view. */
  private tokens = new Map<string, string>();
  /** What the code on view was made from. */
  private shown = '';
  private readonly download = element('a', 'button');

  constructor(private readonly known: Known) {
    this.download.hidden = true;
    // Long code scrolls, also by keyboard.
    byId('snippet').tabIndex = 0;
    byId('copy-snippet').before(this.download);
    copyOnClick(byId('copy-snippet'), byId('snippet'));
  }

  setStream(id: string, keys: readonly string[]): void {
    if (id !== this.stream?.id) setText(byId('snippet'), '');
    this.stream = { id, keys };
    this.tokens = new Map();
    this.shown = '';
    void this.refresh();
  }

  /** A route's `axes=` can change while the keys stay, so this follows each poll. It also tries again after a failure. */
  async refresh(): Promise<void> {
    const { stream, known } = this;
    const inputs = JSON.stringify([
      this.language,
      known.addresses.isPrivate,
      known.routes.map((route) => [route.url, route.shape?.from]),
    ]);
    if (!stream || inputs === this.shown) return;
    this.shown = inputs;
    const isCurrent = (): boolean => stream === this.stream && inputs === this.shown;
    try {
      await this.show(stream.id, stream.keys, isCurrent);
    } catch {
      if (!isCurrent()) return;
      this.shown = '';
      setText(byId('snippet'), '');
      setText(byId('snippet-note'), 'The code could not be fetched from the hub. This page keeps trying.');
    }
  }

  private async show(id: string, keys: readonly string[], isCurrent: () => boolean): Promise<void> {
    const { LANGUAGES, subjectOf } = await this.load();
    const { addresses, routes } = this.known;
    const languages = Object.entries(LANGUAGES);
    const [name, language] = languages.find(([each]) => each === this.language) ?? languages[0] ?? [];
    if (!language) return;
    const subject = subjectOf(id, keys, routes);
    const tokenFor = (stream: string, role: Role): Promise<string> | undefined =>
      addresses.isPrivate || (language.inBrowser && !isUuid(stream)) ? this.token(stream, role) : undefined;
    const [token, feedbackToken] = await Promise.all([
      tokenFor(id, 'consume'),
      subject.job === 'room' && language.client ? tokenFor(subject.feedback, 'produce') : undefined,
    ]);
    if (!isCurrent()) return;
    const { href: url, hostname } = hubUrl();
    const place = { url, host: withoutBrackets(hostname), port: addresses.port };
    setText(byId('snippet'), language.code({ ...place, id, subject, token, feedbackToken }));
    const allowed = feedbackToken
      ? ' The tokens allow reading this stream and sending its feedback, and nothing else.'
      : ' The token allows reading this stream only.';
    setText(byId('snippet-note'), language.note(subject) + (token ? allowed : ''));
    const file = language.client?.split('/').at(-1) ?? '';
    Object.assign(this.download, {
      hidden: !file,
      href: language.client ?? '',
      download: file,
      textContent: `Download ${file}`,
    });
    this.showTabs(Object.keys(LANGUAGES), name);
  }

  private showTabs(names: string[], chosen: string | undefined): void {
    const tabs = byId('snippet-tabs');
    setChildren(tabs, names, () => names.map((name) => button(name, () => this.choose(name))));
    for (const tab of tabs.children) tab.setAttribute('aria-pressed', String(tab.textContent === chosen));
  }

  private choose(language: string): void {
    this.language = language;
    forDevice.set('language', language);
    void this.refresh();
  }

  private async load(): Promise<typeof Snippets> {
    // A browser remembers a failed import for good, so each new try has another URL.
    const url = `${HUB_URL}assets/snippets.js?${this.failedLoads}`;
    try {
      this.snippets ??= (await import(url)) as typeof Snippets;
      return this.snippets;
    } catch (error) {
      this.failedLoads++;
      throw error;
    }
  }

  private async token(id: string, role: Role): Promise<string> {
    const [tokens, key] = [this.tokens, `${role} ${id}`];
    const token = tokens.get(key) ?? (await streamToken(id, role));
    tokens.set(key, token);
    return token;
  }
}
