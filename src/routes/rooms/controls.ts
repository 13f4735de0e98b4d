import { uptime } from '../../core/clock.js';
import { clamp } from '../../motion/step.js';
import { SEAT_KEYS } from '../../wire/phone.js';
import { quoted } from '../../wire/text.js';
import type { Stage } from '../shapes/stage.js';

const AT_REST = Float32Array.from(SEAT_KEYS, (key) => Number(key === 'qw'));

const BUTTONS = ['a', 'b'].map((key) => ({ down: SEAT_KEYS.indexOf(key), count: SEAT_KEYS.indexOf(`${key}_count`) }));
/** A game multiplies these by a speed or a width, and so relies on their range. */
const WITHIN_ONE = ['sx', 'sy', 'tx', 'ty'].map((key) => SEAT_KEYS.indexOf(key));
/**
 * The most taps that count at once, and each second in the long run. No thumb makes more, and a count that a script had
 * driven past 2 ** 24 could never again rise by 1 as a float32.
 */
const MOST_TAPS = 1000;
const TAPS_A_SECOND = 30;

/**
 * Gives whatever a seat's producer sends the keys of a seat. A phone counts its taps from 0 again when its page is
 * loaded, so the counts that go on are the seat's own, which never fall.
 */
export class Controls implements Stage {
  /** The seat's values without its player: at rest, but for the counts. */
  readonly resting = AT_REST.slice();
  private readonly values = AT_REST.slice();
  private sources: number[] = [];
  /** The producer's own last counts. NaN before the first, which may have been heard by an earlier run of the room. */
  private readonly counted = BUTTONS.map(() => Number.NaN);
  /** When the player's taps so far would have been made, at the fastest pace. */
  private tappedUntil = 0;
  private tapsLeftOut = 0;

  constructor(
    private readonly next: Stage,
    private readonly note: (text: string) => void,
    private readonly onFirstTapLeftOut: () => void,
  ) {}

  /** How many taps have not counted, and why. It completes "Seat 1 …". */
  get tapsNote(): string | undefined {
    if (this.tapsLeftOut === 0) return undefined;
    const count = this.tapsLeftOut > 1e6 ? 'over a million' : this.tapsLeftOut;
    return `counts up to ${MOST_TAPS} taps at once and ${TAPS_A_SECOND} a second, and has left out ${count} so far`;
  }

  keys(names: readonly string[]): void {
    this.sources = SEAT_KEYS.map((key) => names.indexOf(key));
    const other = names.find((name) => !SEAT_KEYS.includes(name));
    if (other !== undefined) this.note(`sends keys that a seat does not have, such as ${quoted(other)}`);
  }

  frame(input: Float32Array, time: number): void {
    const { values, sources, resting, counted } = this;
    for (let at = 0; at < values.length; at++) values[at] = input[sources[at] as number] ?? (AT_REST[at] as number);
    for (const at of WITHIN_ONE) {
      if (!(Math.abs(values[at] as number) > 1)) continue;
      values[at] = clamp(values[at] as number, -1, 1);
      this.note('sends a stick or touch position beyond -1 to 1, which is kept within that');
    }
    for (let button = 0; button < BUTTONS.length; button++) {
      const { down, count } = BUTTONS[button] as (typeof BUTTONS)[number];
      const [now, before] = [values[count] as number, counted[button] as number];
      const taps = Number.isNaN(before) ? Math.min(now, values[down] as number) : now >= before ? now - before : now;
      if (taps >= 0.5) this.tap(count, Math.round(taps));
      if (Number.isFinite(now)) counted[button] = now;
      values[count] = resting[count] as number;
    }
    this.next.frame(values, time);
  }

  /** The seat has another player, whose counts have nothing to do with the last one's. */
  handOver(): void {
    this.counted.fill(Number.NaN);
    // The new player gets a second's worth of taps even if the last used them all up. More would reward joining anew.
    this.tappedUntil -= 1;
  }

  status(online: boolean): void {
    this.next.status(online);
  }

  flush(): void {
    this.next.flush();
  }

  gap(count: number): void {
    this.next.gap(count);
  }

  reset(): void {
    this.next.reset();
  }

  private tap(at: number, taps: number): void {
    if (this.allows(taps)) (this.resting[at] as number) += taps;
    else {
      const isFirst = this.tapsLeftOut === 0;
      this.tapsLeftOut += taps;
      if (isFirst) this.onFirstTapLeftOut();
    }
  }

  private allows(taps: number): boolean {
    const now = uptime();
    const until = Math.max(now, this.tappedUntil) + taps / TAPS_A_SECOND;
    if (until > now + MOST_TAPS / TAPS_A_SECOND) return false;
    this.tappedUntil = until;
    return true;
  }
}
