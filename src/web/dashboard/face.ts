import type { Layout } from '../../motion/layout.js';
import { clamp } from '../../motion/step.js';
import { byId, element } from '../common/dom.js';
import { Portrait } from './portrait.js';
import { mainFace, poseOf } from './pose.js';

const MOST_BARS = 128;

/** A drawn face in a `figure`, which is hidden while the stream has none. */
export class Face {
  private readonly portrait: Portrait;
  private layout: Layout | undefined;
  private values: ArrayLike<number> = [];

  constructor(private readonly figure: HTMLElement) {
    const canvas = figure.querySelector('canvas') as HTMLCanvasElement;
    this.portrait = new Portrait(canvas);
    new ResizeObserver(() => {
      const size = Math.round(canvas.clientWidth * Math.max(2, devicePixelRatio));
      if (size === 0 || size === canvas.width) return;
      Object.assign(canvas, { width: size, height: size });
      this.draw(this.values);
    }).observe(canvas);
    addEventListener('theme', () => this.draw(this.values));
  }

  setLayout(layout: Layout): void {
    this.layout = layout;
    this.figure.hidden = !mainFace(layout);
    this.draw([]);
  }

  draw(values: ArrayLike<number>): void {
    const { layout } = this;
    const face = layout && mainFace(layout);
    this.values = values;
    if (face) this.portrait.paint(poseOf(face, layout, values));
  }
}

/** A bar for each face blendshape, in streams that have them. */
export class Bars {
  private bars: { key: number; fill: HTMLElement }[] = [];

  setKeys(names: readonly string[], { blendshapes }: Layout): void {
    this.bars = blendshapes.slice(0, MOST_BARS).map((key) => ({ key, fill: element('div', 'fill') }));
    const rows = this.bars.map(({ key, fill }) =>
      element('div', 'shape', element('div', 'track', fill), element('span', 'grow cut', names[key] ?? '')),
    );
    byId('bars').replaceChildren(...rows);
    byId('bars-card').hidden = rows.length === 0;
  }

  draw(values: Float32Array): void {
    for (const { key, fill } of this.bars) fill.style.transform = `scaleX(${clamp(values[key] || 0).toFixed(2)})`;
  }
}
