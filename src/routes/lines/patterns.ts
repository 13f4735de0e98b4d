/** Decides which lines are a device's data. A first line is trusted at once; after it, what is new has to come again. */

import { setNewest } from '../../core/newest.js';
import type { Certainty } from '../../wire/printed/forms.js';
import { detached } from '../../wire/text.js';

const MAX_STRANGERS = 64;
const [MAX_KINDS, MAX_CHARACTERS] = [1024, 2 ** 18];
/** Lines with different names share a stream up to this many keys, since each line makes a frame of all of them. */
const MAX_MERGED = 512;
/** A line is forgotten when both this many seconds and this many lines have passed without another like it. */
const [FORGET_SECONDS, FORGET_LINES] = [15, 200];

/** What lines of one kind have in common. */
export interface Pattern {
  readonly id: string;
  readonly names: readonly string[];
  readonly isBare: boolean;
  readonly certainty: Certainty;
}

/** A line is `known`; or its names `join` the keys or `replace` them; or it is left out. */
type Verdict = 'known' | 'join' | 'replace' | { why: string };

const UNLIKE = { why: 'are torn, or unlike the others' };
const ONCE = { why: 'may be a remark, and count once they come again' };
const TOO_MANY = { why: `would make a stream of over ${MAX_MERGED} keys` };
const TOO_VARIED = { why: 'have yet another set of names' };

export class Patterns {
  private readonly known = new Set<string>();
  private readonly names = new Set<string>();
  private characters = 0;
  private readonly strangers = new Map<string, { count: number; first: number; last: number; at: number }>();
  /** The only line so far, which may have been torn, or a remark. */
  private onTrial: Pattern | undefined;
  private restarted = false;
  private line = 0;

  get isEmpty(): boolean {
    return this.known.size === 0;
  }

  get isSettled(): boolean {
    return !this.isEmpty && !this.onTrial;
  }

  has(name: string): boolean {
    return this.names.has(name);
  }

  /** The device has started again: its greetings will repeat, and it may run another program now. */
  restart(): void {
    this.strangers.clear();
    this.restarted = true;
  }

  /** `isOdd` says that the lines which came with this one repeat, and this one does not. */
  judge(pattern: Pattern, at: number, isOdd: () => boolean): Verdict {
    this.line++;
    if (this.known.has(pattern.id)) {
      this.onTrial = undefined;
      this.restarted = false;
      return 'known';
    }
    const verdict = this.judgeNew(pattern, at, isOdd);
    if (typeof verdict === 'object') return verdict;
    const { id, names, certainty } = pattern;
    if (verdict === 'replace') {
      this.known.clear();
      this.names.clear();
      this.characters = 0;
    } else {
      const total = this.names.size + names.filter((name) => !this.names.has(name)).length;
      if (total > MAX_MERGED) return TOO_MANY;
      if (this.known.size >= MAX_KINDS || this.characters + id.length > MAX_CHARACTERS) return TOO_VARIED;
    }
    const hasRepeated = (this.strangers.get(id)?.count ?? 0) > 1;
    this.onTrial = this.isEmpty && certainty === 'plain' && !hasRepeated ? pattern : undefined;
    this.restarted = false;
    this.strangers.delete(id);
    this.known.add(id);
    this.characters += id.length;
    for (const name of names) this.names.add(detached(name));
    return verdict;
  }

  private judgeNew(pattern: Pattern, at: number, isOdd: () => boolean): Verdict {
    const { names, certainty, isBare } = pattern;
    const { onTrial } = this;
    const startsOver = this.isEmpty || onTrial !== undefined || this.restarted;
    if (certainty === 'frame') return 'replace';
    if (certainty === 'marked') return startsOver ? 'replace' : 'join';
    const isSuspect = isBare || this.resembles(names);
    // A torn line is shorter than a whole one, or has lost the start of its first name.
    const isFuller = onTrial && names.length + Number(isSuspect && !isBare) > onTrial.names.length;
    const stranger = this.meet(pattern.id, at);
    if (certainty === 'plain' && (this.isEmpty || isFuller) && !isOdd()) return 'replace';
    if (!this.isEmpty && isSuspect) {
      // Tears can repeat too, but they do not take over: bare lines must come in a row, and named ones often.
      if (this.line - stranger.first >= stranger.count * (isBare ? 1 : 4))
        Object.assign(stranger, { count: 1, first: this.line });
      if (stranger.count < 3) return UNLIKE;
    } else if (stranger.count < (certainty === 'prose' && this.isSettled ? 3 : 2)) return isBare ? UNLIKE : ONCE;
    return startsOver || isBare ? 'replace' : 'join';
  }

  /** Whether a line has known names, or starts with the end of one. */
  private resembles(names: readonly string[]): boolean {
    if (names.some((name) => this.names.has(name))) return true;
    for (const name of this.names) if (name.endsWith(names[0] as string)) return true;
    return false;
  }

  private meet(id: string, at: number): { count: number; first: number } {
    const { strangers, line } = this;
    // The length and both ends tell long lines apart well enough, and bound what is kept.
    const key = id.length > 2000 ? [id.length, ...id.slice(0, 1000), ...id.slice(-1000)].join('') : id;
    const met = strangers.get(key);
    const isRecent = met && (at - met.at < FORGET_SECONDS || line - met.last < FORGET_LINES);
    const stranger = { count: isRecent ? met.count + 1 : 1, first: isRecent ? met.first : line, last: line, at };
    setNewest(strangers, key, stranger, MAX_STRANGERS);
    return stranger;
  }
}
