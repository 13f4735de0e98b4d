import { clamp } from '../../motion/step.js';
import { seatHue } from '../../wire/phone.js';
import { byId } from '../common/dom.js';
import { Throttle } from './throttle.js';

/**
 * A flash is a change and a change back, so this allows two a second, of colours and buzzes together. WCAG's limit for
 * photosensitive people is three.
 */
const CHANGE_MS = 250;
/** Above this relative luminance, black has more contrast than white. */
const LIGHT = 0.18;

function isLight(colour: string): boolean {
  const [r = 0, g = 0, b = 0] = (colour.match(/[\d.]+/g) ?? []).map((part) => (Number(part) / 255) ** 2.2);
  return 0.2126 * r + 0.7152 * g + 0.0722 * b > LIGHT;
}

/** Gives a node a background, and the `--ink` that can be read on it. An empty colour takes both away. */
function paint(node: HTMLElement, colour: string): void {
  node.style.backgroundColor = colour;
  // Read back, any colour is spelled as rgb().
  if (colour) node.dataset.shade = isLight(node.style.backgroundColor) ? 'light' : 'dark';
  else delete node.dataset.shade;
}

/** The colour of the whole page: the seat's, or the one that feedback has set, or a flash in place of a buzz. */
export class Screen {
  private own = '';
  private channels: number[] | undefined;
  private flashOwed = false;
  private flashing = false;
  private flashTimer: ReturnType<typeof setTimeout> | undefined;
  private shown = { colour: '', flash: false };
  private readonly changes = new Throttle(CHANGE_MS, () => this.draw());

  /** Forgets all feedback, and takes a seat's colour or the theme's. */
  reset(seat?: number): void {
    this.own = seat ? `hsl(${seatHue(seat)} 72% 56%)` : '';
    this.channels = undefined;
    this.flashOwed = false;
    this.flashing = false;
    paint(byId('seat'), this.own);
    this.draw();
  }

  /** Red, green and blue from 0 to 1. A NaN leaves its channel as it is, which at first is 0. */
  colour(channels: readonly number[]): void {
    if (channels.every(Number.isNaN)) return;
    this.channels = channels.map((value, at) =>
      Number.isNaN(value) ? (this.channels?.[at] ?? 0) : Math.round(255 * clamp(value)),
    );
    this.changes.ask();
  }

  flash(ms: number): void {
    this.flashOwed = !this.shown.flash;
    this.flashing = true;
    clearTimeout(this.flashTimer);
    this.flashTimer = setTimeout(() => {
      this.flashing = false;
      this.changes.ask();
    }, ms);
    this.changes.ask();
  }

  private draw(): boolean {
    const colour = this.channels ? `rgb(${this.channels.join(' ')})` : this.own;
    const flash = this.flashOwed || this.flashing;
    this.flashOwed = false;
    if (colour === this.shown.colour && flash === this.shown.flash) return false;
    this.shown = { colour, flash };
    paint(document.body, colour);
    byId('flash').hidden = !flash;
    // A flash that had to wait for its turn may be over already.
    if (flash) queueMicrotask(() => this.changes.ask());
    return true;
  }
}
