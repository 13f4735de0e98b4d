import { clamp } from '../../motion/step.js';
import { TOUCH_KEYS } from '../../wire/phone.js';
import { byId } from '../common/dom.js';

/** What the fingers work. Its keys follow the motion's in each frame. */
export interface Controls {
  readonly keys: readonly string[];
  readonly values: readonly number[];
  /** Releases whatever is held. */
  letGo(event: Event): void;
}

export const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

/** Whether a finger is down, and where it is or last was: -1 to 1, rightwards and upwards. */
export class TouchPad implements Controls {
  readonly keys = TOUCH_KEYS;
  values: [down: number, x: number, y: number] = [0, 0, 0];
  private readonly finger = byId('finger');

  constructor(
    private readonly onChange: (event: Event) => void,
    signal: AbortSignal,
  ) {
    const pad = byId('pad');
    const on = <Type extends keyof HTMLElementEventMap>(type: Type, act: (event: HTMLElementEventMap[Type]) => void) =>
      pad.addEventListener(type, act, { signal });
    const point = (event: PointerEvent, down: boolean): void => {
      if (!event.isPrimary) return;
      const { left, top, width, height } = pad.getBoundingClientRect();
      this.set(event, down, (2 * (event.clientX - left)) / width - 1, 1 - (2 * (event.clientY - top)) / height);
    };
    on('pointerdown', (event) => {
      pad.setPointerCapture(event.pointerId);
      point(event, true);
    });
    on('pointermove', (event) => pad.hasPointerCapture(event.pointerId) && point(event, true));
    on('pointerup', (event) => point(event, false));
    on('pointercancel', (event) => this.letGo(event));
    for (const type of ['keydown', 'keyup'] as const) on(type, (event) => this.key(event));
  }

  letGo(event: Event): void {
    const [down, x, y] = this.values;
    if (down) this.set(event, false, x, y);
  }

  private key(event: KeyboardEvent): void {
    const [down, x, y] = this.values;
    const [right, up] = ARROWS[event.key] ?? [];
    if (event.key === ' ') this.set(event, event.type === 'keydown', x, y);
    else if (right === undefined || up === undefined) return;
    else if (event.type === 'keydown') this.set(event, down === 1, x + right / 10, y + up / 10);
    event.preventDefault();
  }

  private set(event: Event, down: boolean, x: number, y: number): void {
    const inside = (value: number): number => clamp(value, -1, 1);
    this.values = [Number(down), inside(x), inside(y)];
    this.finger.classList.toggle('down', down);
    this.finger.style.left = `${50 + 50 * inside(x)}%`;
    this.finger.style.top = `${50 - 50 * inside(y)}%`;
    this.onChange(event);
  }
}
