/**
 * The surface of the drawn head, and how it gets onto a canvas. A spot on it is `[u, v]`: u runs towards the side
 * labelled Left and v upwards, each about -1 to 1.
 */

import { type Quaternion, rotate } from '../../motion/rotation.js';
import { clamp } from '../../motion/step.js';

/** Across and up as on the canvas, and towards the viewer. */
export type Point = readonly [number, number, number];
/** A surface, as rings from the crown down. */
type Grid = Point[][];
export type Spot = readonly [u: number, v: number, lift?: number];

/** The head turns about the top of the neck. */
const [PIVOT_V, PIVOT_W] = [-0.45, -0.1];
const [WIDE, DEEP] = [0.84, 0.86];
const [AROUND, ROWS] = [48, 24];

export const steps = <T>(count: number, make: (share: number) => T): T[] =>
  Array.from({ length: count + 1 }, (_, step) => make(step / count));

/** How far the jaw has dropped, moved to Left and come forward, and how full the cheeks are. */
export interface Build {
  drop: number;
  shift: number;
  thrust: number;
  puff: number;
}

export class Head {
  constructor(
    private readonly turn: Quaternion,
    private readonly build: Build,
  ) {}

  /** Seen from in front: a face looks along +y, so its Left (-x) is on the viewer's right. */
  place([u, v, w]: Point): Point {
    const [x, y, z] = rotate(this.turn, [-u, w - PIVOT_W, v - PIVOT_V]);
    return [-x, z + PIVOT_V, y + PIVOT_W];
  }

  /** A spot on the front of the head, `lift` above the skin. */
  at([u, v, lift = 0]: Spot): Point {
    return this.place([u, v, DEEP * Math.sqrt(Math.max(0, girth(v) ** 2 - (u / WIDE) ** 2)) + lift]);
  }

  /** Whether the viewer can see that spot. */
  shows([u, v]: Spot): boolean {
    return this.at([u, v])[2] > this.place([0, v / 2, 0])[2];
  }

  skin(): Grid {
    const { drop, shift, thrust, puff } = this.build;
    return gridOf((angle, down) => {
      const v = Math.cos(Math.PI * down);
      const jaw = Math.max(0, -v - 0.2) / 0.8;
      const full = 1 + 0.14 * puff * Math.exp(-(((v + 0.45) / 0.36) ** 2));
      const [u, w] = [WIDE * girth(v) * full * Math.sin(angle), DEEP * girth(v) * Math.cos(angle)];
      return this.place([u + jaw * shift, v - jaw * (0.02 + drop), w + jaw * jaw * (0.17 + thrust)]);
    });
  }

  /** A swept fringe, down to the ears at the sides and to the nape behind. */
  hair(): Grid {
    return gridOf((angle, down) => {
      const fromFront = Math.abs(angle);
      const sweep = 0.1 * Math.exp(-(((angle - 0.45) / 0.3) ** 2));
      const reach = 0.94 - 1.6 * sweep + 0.55 * ease(fromFront, 0.7, 1.5) + 0.75 * ease(fromFront, 1.6, 2.4);
      const [v, across] = [Math.cos(reach * down), 1.07 * Math.sin(reach * down)];
      return this.place([WIDE * across * Math.sin(angle), 1.09 * v, DEEP * across * Math.cos(angle)]);
    });
  }
}

/** The head's radius at a height: a ball above, and a little fuller below. */
function girth(v: number): number {
  return Math.sqrt(Math.max(0, 1 - Math.abs(v) ** (v < 0 ? 2.15 : 2)));
}

function ease(value: number, from: number, to: number): number {
  const share = clamp((value - from) / (to - from));
  return share * share * (3 - 2 * share);
}

/** `point` takes the angle from the nose, and how far down from the crown, 0 to 1. */
function gridOf(point: (angle: number, down: number) => Point): Grid {
  return steps(ROWS, (down) => steps(AROUND, (share) => point(Math.PI * (2 * share - 1), down)));
}

/** The outlines of the part of a surface that faces the viewer, or of the rest. They fill much faster than its tiles. */
export function outlines(grid: Grid, facing: boolean): Point[][] {
  const edges = new Map<Point, Set<Point>>();
  const addEdge = (from: Point, to: Point): void => {
    // An edge between two tiles comes once in each direction, and is no part of an outline.
    if (!edges.get(to)?.delete(from)) edges.set(from, (edges.get(from) ?? new Set<Point>()).add(to));
  };
  for (const [row, lower] of grid.slice(1).entries())
    for (let at = 0; at < AROUND; at++) {
      const tile = [grid[row]?.[at], lower[at], lower[at + 1], grid[row]?.[at + 1]] as [Point, Point, Point, Point];
      const [a, b, c, d] = tile;
      const isAnticlockwise = (c[0] - a[0]) * (d[1] - b[1]) > (c[1] - a[1]) * (d[0] - b[0]);
      if (isAnticlockwise === facing) for (const [side, from] of tile.entries()) addEdge(from, tile[side + 1] ?? a);
    }
  const loops: Point[][] = [];
  for (const [start, ends] of edges) {
    const loop = [start];
    for (let ways = ends; ways.size > 0; ) {
      const next = [...ways][0] as Point;
      ways.delete(next);
      loop.push(next);
      ways = edges.get(next) as Set<Point>;
    }
    if (loop.length > 1) loops.push(loop);
  }
  return loops;
}
