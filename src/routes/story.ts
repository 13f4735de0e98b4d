import { uptime } from '../core/clock.js';
import { type Cause, causeOf, type RouteState } from '../core/events.js';
import { roundTime } from '../wire/frame-json.js';
import { excerpt } from '../wire/printed/forms.js';
import { detached } from '../wire/text.js';
import type { RouteInfo } from './info.js';

/** Senders choose what goes into the lists, so each keeps only this many entries of this length. */
const MAX_ENTRIES = 16;
const MAX_CHARACTERS = 300;
const MAX_LINES = 5;
const OTHERS = 'other messages';

type Told = Omit<RouteInfo, 'route' | 'kind' | 'url' | 'title' | 'fixed' | 'port'>;

/** How a route words its own state. */
export interface Wording {
  /** One sentence. */
  summary(state: Exclude<RouteState, 'failed'>): string;
  /** While it is not live: what is likely to be wrong, and what to do. */
  causes(state: Exclude<RouteState, 'live'>): string[];
  /** Why it cannot work, for a route that would rather be asked than call `fail` and `recovered`. */
  trouble?(): Cause | undefined;
  /** Fields of the route's info to add, or to put in place of the story's own. */
  details?(told: Told): Partial<Told>;
}

const short = (text: string): string => detached(text.slice(0, MAX_CHARACTERS));

function makeRoom(entries: Map<string, unknown> | Set<string>): void {
  if (entries.size >= MAX_ENTRIES) entries.delete(entries.keys().next().value as string);
}

/** What has happened on a route, from which its state, summary and notes are told. Its calls are cheap enough for every message. */
export class Story {
  messages = 0;
  ignoredCount = 0;
  wording: Wording = { summary: () => 'It is being opened.', causes: () => [] };
  readonly ignoredLines: { text: string; why: string }[] = [];
  private readonly senders = new Map<string, { messages: number; at: number }>();
  private readonly streams = new Set<string>();
  private readonly ignored = new Map<string, number>();
  private readonly notes = new Set<string>();
  private readonly mentioned = new Set<string>();
  private error: { cause: Cause; at: number } | undefined;
  private failure: Cause | undefined;
  private workedAt: number | undefined;

  /** `say` hears each note, and each kind of ignored message, the first time. */
  constructor(
    private readonly quietAfter: number,
    private readonly say: (text: string) => void,
  ) {}

  get state(): RouteState {
    if (this.fault) return 'failed';
    if (this.workedAt === undefined) return 'waiting';
    return uptime() - this.workedAt < this.quietAfter ? 'live' : 'quiet';
  }

  private get fault(): Cause | undefined {
    return this.failure ?? this.wording.trouble?.();
  }

  get summary(): string {
    const { state } = this;
    return state === 'failed' ? (this.fault as Cause).message : this.wording.summary(state);
  }

  get causes(): string[] {
    const { state } = this;
    return state === 'live' ? [] : this.wording.causes(state);
  }

  /** Messages come, usable or not: any so far on a route that has never worked, and otherwise recent ones. */
  get hearing(): boolean {
    if (this.workedAt === undefined) return this.messages > 0;
    return [...this.senders.values()].some(({ at }) => uptime() - at < this.quietAfter);
  }

  /** The last error, if it is about the last message. */
  get refusal(): Cause | undefined {
    const { error } = this;
    return error && [...this.senders.values()].every(({ at }) => at <= error.at) ? error.cause : undefined;
  }

  /** A message has come, usable or not. */
  heard(sender: string): void {
    this.messages++;
    const known = this.senders.get(sender);
    if (!known) makeRoom(this.senders);
    this.senders.set(sender, { messages: (known?.messages ?? 0) + 1, at: uptime() });
  }

  /** The route has done its job for a stream just now. */
  worked(stream: string): void {
    this.workedAt = uptime();
    if (this.streams.has(stream)) return;
    makeRoom(this.streams);
    this.streams.add(stream);
  }

  /** Frames of a stream have gone out. */
  sent(stream: string, frames: number): void {
    this.messages += frames;
    this.worked(stream);
  }

  /** Something was left out. `what` names its kind, as in `"/label", which has no numbers`. */
  ignore(what: string, count = 1): void {
    this.ignoredCount += count;
    let kind = what.slice(0, MAX_CHARACTERS);
    if (!this.ignored.has(kind)) {
      kind = this.ignored.size < MAX_ENTRIES ? short(kind) : OTHERS;
      if (!this.ignored.has(kind)) this.say(`Ignoring ${kind}.`);
    }
    this.ignored.set(kind, (this.ignored.get(kind) ?? 0) + count);
  }

  /** A printed line was left out. `why` completes "lines that …". */
  ignoreLine(text: string, why: string): void {
    this.ignore(`lines that ${why}`);
    if (this.ignoredLines.push({ text: excerpt(text), why }) > MAX_LINES) this.ignoredLines.shift();
  }

  /** The route has decided something by itself, which this sentence says aloud. */
  note(text: string): void {
    if (this.notes.size >= MAX_ENTRIES || this.notes.has(text.slice(0, MAX_CHARACTERS))) return;
    this.notes.add(short(text));
    this.say(text);
  }

  /** Logs a note that may not hold for long, and so is not kept in the list. */
  mention(text: string): void {
    if (this.mentioned.size >= 2 * MAX_ENTRIES || this.mentioned.has(text)) return;
    this.mentioned.add(text);
    this.say(text);
  }

  /** Something went wrong, and the route goes on. */
  problem(cause: Cause): void {
    this.error = { cause: causeOf(cause), at: uptime() };
  }

  /** The route cannot work until it has `recovered`. */
  fail(cause: Cause): void {
    this.problem(cause);
    this.failure = causeOf(cause);
  }

  recovered(): void {
    this.failure = undefined;
  }

  tell(): Told {
    const { state, summary, messages, causes } = this;
    const trouble = this.wording.trouble?.();
    const error = trouble ? { cause: causeOf(trouble), at: uptime() } : this.error;
    const since = (at: number): number => roundTime(uptime() - at);
    const told = {
      state,
      summary,
      messages,
      streams: [...this.streams],
      senders: Array.from(this.senders, ([address, { messages, at }]) => ({ address, messages, age: since(at) })),
      ignored: Array.from(this.ignored, ([what, count]) => ({ what, count })),
      ignoredLines: this.ignoredLines.map(({ text }) => text),
      notes: [...this.notes],
      error: error ? { ...error.cause, age: since(error.at) } : null,
      causes,
    };
    return { ...told, ...this.wording.details?.(told) };
  }
}
