import { clamp } from '../../motion/step.js';
import type { SeatInfo } from '../../routes/info.js';
import { seatHue } from '../../wire/phone.js';
import { element, setText } from '../common/dom.js';
import type { Reader } from './room-feed.js';

/** A tap can be shorter than a frame, so a rising count lights its button for this long. */
const TAP_MS = 200;

const STATES = { free: 'Free', held: 'Held', online: 'Online' };

export interface SeatActions {
  view(seat: number): void;
  buzz(seat: number): void;
  free(seat: number): void;
}

/** One seat: who has it, and what their thumbs do. */
export class SeatTile {
  readonly node: HTMLElement;
  private readonly name = element('button', 'seat-name cut');
  private readonly state = element('span', 'seat-state');
  private readonly knob = element('span');
  private readonly stick = element('span', 'stick', this.knob);
  private readonly lamps = ['a', 'b'].map((key) => ({
    key,
    node: element('span', 'lamp', key.toUpperCase()),
    count: Number.NaN,
    litUntil: 0,
  }));
  private readonly buzz = element('button', '', 'Buzz');
  private readonly free = element('button', '', 'Free seat');
  private offset = '';

  constructor(
    private readonly seat: number,
    actions: SeatActions,
  ) {
    const pad = element('div', 'pad', this.stick, ...this.lamps.map(({ node }) => node));
    pad.ariaHidden = 'true';
    const number = element('strong', 'seat-number', String(seat));
    const buttons = element('div', 'seat-actions', this.buzz, this.free);
    this.node = element('li', 'seat', number, this.name, this.state, pad, buttons);
    this.node.style.setProperty('--hue', String(seatHue(seat)));
    this.name.dir = 'auto';
    this.name.addEventListener('click', () => actions.view(seat));
    this.buzz.ariaLabel = `Buzz seat ${seat}`;
    this.buzz.addEventListener('click', () => actions.buzz(seat));
    this.free.ariaLabel = `Free seat ${seat}`;
    this.free.addEventListener('click', () => actions.free(seat));
  }

  show({ state, name }: SeatInfo): void {
    const label = name.trim() || `Player ${this.seat}`;
    if (this.node.dataset.state !== state) this.node.dataset.state = state;
    setText(this.state, STATES[state]);
    setText(this.name, label);
    this.name.title = `${label}: plot this seat`;
    this.name.hidden = state === 'free';
    this.buzz.disabled = state !== 'online';
    this.free.disabled = state === 'free';
  }

  draw(read: Reader, now: number): void {
    const [x, y] = [read(this.seat, 'sx'), read(this.seat, 'sy')];
    this.stick.toggleAttribute('hidden', x === undefined && y === undefined);
    const percent = (value = 0): number => Math.round(clamp(value || 0, -1, 1) * 60);
    const offset = `${percent(x)}% ${-percent(y)}%`;
    if (offset !== this.offset) this.knob.style.translate = offset;
    this.offset = offset;
    for (const lamp of this.lamps) {
      const [down, count] = [read(this.seat, lamp.key), read(this.seat, `${lamp.key}_count`)];
      if ((count ?? 0) > lamp.count) lamp.litUntil = now + TAP_MS;
      lamp.count = count ?? Number.NaN;
      lamp.node.toggleAttribute('hidden', down === undefined && count === undefined);
      lamp.node.classList.toggle('lit', (down ?? 0) >= 0.5 || now < lamp.litUntil);
    }
  }
}
