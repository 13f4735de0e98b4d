import { messageOf } from '../../wire/errors.js';
import { isUuid } from '../../wire/ids.js';
import { quoted } from '../../wire/text.js';
import { byId, copyOnClick, setNotice, setOptions } from '../common/dom.js';
import { duration } from '../common/figures.js';
import { HUB_URL } from '../common/hub-url.js';
import { forDevice, forTab } from '../common/storage.js';
import { isLoopback } from './addresses.js';
import type { Known } from './known.js';
import { arrangementFrom, blank, type Line, storedArrangement, streamsOf, textOf } from './plots/arrangement.js';
import type { Feeds } from './plots/feed.js';
import { KeyPicker } from './plots/key-picker.js';
import { Plots } from './plots/plots.js';

const MOST_NOTES = 4;

/**
 * Plots of keys from any streams. Users know it as Compare, since to them a board is an Arduino. A board from a link
 * stays in its tab, and replaces the user's own only if asked.
 */
export class BoardPage {
  private readonly plots: Plots;
  private readonly picker: KeyPicker;
  private readonly select = byId<HTMLSelectElement>('board-stream');
  /** The stream whose keys are on offer. */
  private offered = '';
  private labels = new Map<string, string>();
  /** Once opened, the board keeps receiving its streams while other pages show, so its history has no gap. */
  private isRunning = false;

  constructor(
    private readonly known: Known,
    private readonly feeds: Feeds,
  ) {
    this.plots = new Plots(byId('board-card'), known, feeds, {
      nameOf: ({ stream, key }) => (this.labels.size > 1 ? `${this.labels.get(stream) ?? stream} · ${key}` : key),
      onEdit: () => this.save(),
      onDraw: (withValues) => withValues && this.picker.refresh(),
    });
    this.picker = new KeyPicker(byId('board-keys'), this.plots);
    this.select.addEventListener('change', () => this.offer(this.select.value));
    feeds.onNames.add(({ id }) => id === this.offered && this.offer(id));
    byId('keep-board').addEventListener('click', () => this.leaveLink(true));
    byId('own-board').addEventListener('click', () => this.leaveLink(false));
    byId('clear-board').addEventListener('click', () => this.plots.rearrange([], false));
    // Shows the link before it is copied: over plain HTTP, copying selects the text, which must be visible.
    byId('share-board').addEventListener('click', () => setNotice(byId('board-link'), this.link));
    copyOnClick(byId('share-board'), byId('board-link'));
    this.load();
  }

  /** A link to this board, at an address that others can reach. The layout is in the fragment, which no server sees. */
  private get link(): string {
    const address = isLoopback(location.hostname) && this.known.addresses.chosen();
    const hub = address ? `${location.protocol}//${address.authority}/` : HUB_URL;
    return `${hub}#${new URLSearchParams({ board: textOf(this.plots.arrangement) })}`;
  }

  openLink(text: string): void {
    try {
      forTab.set('board', textOf(arrangementFrom(text)));
      this.load();
    } catch (error) {
      setNotice(byId('board-problem'), `The comparison in that link cannot be opened: ${messageOf(error)}.`);
    }
  }

  /** Adds one stream's lines to those that are there. */
  add(stream: string, lines: readonly Line[]): void {
    const keys = [...this.plots.lines, ...lines].filter((line) => line.stream === stream).map(({ key }) => key);
    this.offer(stream);
    setNotice(byId('board-problem'), this.plots.choose(stream, [...new Set(keys)]));
  }

  setOpen(isOpen: boolean): void {
    if (isOpen === this.plots.pacer.isOn) return;
    this.plots.pacer.isOn = isOpen;
    this.plots.pacer.ask();
    this.isRunning ||= isOpen && this.known.streams.length > 0;
    byId('show-board').ariaPressed = String(isOpen);
    this.follow();
  }

  stop(): void {
    this.isRunning = false;
    this.follow();
  }

  refresh(): void {
    const { known, plots } = this;
    const choices = known.streamChoices();
    this.isRunning = true;
    plots.pacer.ask();
    if (!choices.has(this.offered)) {
      const plotted = streamsOf(plots.lines).find((id) => choices.has(id));
      this.offer(plotted ?? known.streams.find(({ online }) => online)?.id ?? [...choices.keys()][0] ?? '');
    }
    setOptions(this.select, [...choices], this.offered);
    plots.regroup();
    this.follow();
    const notes = streamsOf(plots.lines).flatMap((id) => this.troubleOf(id) || []);
    const more = notes.length > MOST_NOTES ? [`${notes.length - MOST_NOTES} more streams have trouble.`] : [];
    setNotice(byId('board-note'), [...notes.slice(0, MOST_NOTES), ...more].join(' '));
  }

  /** Why a stream's lines are missing, or its figures old. */
  private troubleOf(id: string): string {
    const { scene, lines } = this.plots;
    const [feed, trace, name] = [this.feeds.get(id), scene.trace(id), quoted(this.labels.get(id) ?? id)];
    if (!this.known.hasStream(id)) return `The hub has no stream ${name} now.`;
    if (feed?.failure) return `${name}: ${feed.failure}`;
    if (!trace?.added) return '';
    const missing = lines.find(({ stream, key }) => stream === id && trace.keyOf(key) === undefined);
    if (missing) return `${name} has no key ${quoted(missing.key)} now.`;
    const lag = scene.newest - trace.lastTime;
    if (feed?.isAhead && lag < 0) return `The clock of ${name} is ${duration(-lag)} ahead of the others.`;
    return lag > Math.max(5, this.plots.arrangement.span)
      ? `The last frame of ${name} is ${duration(lag)} older than the others'.`
      : '';
  }

  private offer(id: string): void {
    this.offered = id;
    this.follow();
    this.picker.setKeys(id, this.feeds.get(id)?.names ?? []);
    this.plots.pacer.ask();
  }

  private follow(): void {
    const { plots, known, offered } = this;
    const plotted = streamsOf(plots.lines);
    const all = plots.pacer.isOn && offered && !plotted.includes(offered) ? [...plotted, offered] : plotted;
    this.feeds.want(this, this.isRunning ? all : []);
    plots.scene.streams = all;
    plots.scene.leaders = plotted;
    byId('board-empty').hidden = plotted.length > 0;
    for (const id of ['share-board', 'clear-board']) byId<HTMLButtonElement>(id).disabled = plotted.length === 0;
    // A legend calls a stream by its name, or by its id if the name is long or another stream has it too.
    const names = plotted.map((id) => known.streams.find((stream) => stream.id === id)?.name || id);
    const isClear = (name: string): boolean => name.length <= 16 && names.indexOf(name) === names.lastIndexOf(name);
    const labels = plotted.map((id, at): [string, string] => {
      const name = names[at] as string;
      return [id, isClear(name) ? name : isUuid(id) ? id.slice(0, 8) : id];
    });
    if (String(labels) === String([...this.labels])) return;
    this.labels = new Map(labels);
    plots.build();
  }

  private load(): void {
    const linked = storedArrangement(forTab.get('board'));
    byId('board-linked').hidden = !linked;
    this.plots.show(linked ?? storedArrangement(forDevice.get('board')) ?? blank());
    this.clearNotices();
    this.follow();
  }

  private save(): void {
    (forTab.get('board') ? forTab : forDevice).set('board', textOf(this.plots.arrangement));
    this.clearNotices();
    this.follow();
  }

  private clearNotices(): void {
    for (const id of ['board-problem', 'board-link', 'board-note']) setNotice(byId(id), '');
  }

  private leaveLink(keep: boolean): void {
    forTab.set('board', '');
    if (keep) this.save();
    this.load();
  }
}
