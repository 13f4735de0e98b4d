/**
 * Shares out the event loop. Work that a peer can multiply looks at the clock, and once a turn has lasted too long it
 * waits in line for a later one. All hubs of a process have the same loop, and so the same lines.
 */

/** The global is a getter, which would be called for every frame. */
const performance = globalThis.performance as Performance & { nodeTiming: { idleTime: number } };

const TURN_MS = 5;
/** Single frames, health checks and the admin should not wait behind bulk, so light work has more time and its own line. */
const LIGHT_TURN_MS = 20;
/** A turn is timed only once it has lasted this long, which keeps the timer off most frames' path. */
const UNTIMED_MS = 2;
/** While connections wait to be accepted, light work has less time, and heavy work gets a turn only this often. */
const CROWDED_TURN_MS = 1;
const CROWDED_HEAVY_MS = 15;
/** On a machine that is short of CPU every turn lasts that long, so some must also have passed. */
const CROWDED_HEAVY_TURNS = 8;
const MAX_WELCOMES = 8;

type Task = () => void;

const lines = { frames: new Set<Task>(), light: new Set<Task>(), heavy: new Set<Task>() };
let timing = false;
let began = 0;
let lastIdleTime = 0;
/** Whether a connection was accepted in this turn, and in the one before. */
let accepted = false;
let crowded = false;
let heavyAt = 0;
let turnsSinceHeavy = 0;
let welcomes = 0;

/** libuv accepts one connection a turn. More may be waiting behind this one, so the next turn is kept short. */
export function expectCrowd(): void {
  accepted = true;
  welcomes = Math.min(welcomes + 1, MAX_WELCOMES);
  if (!timing) startTiming(performance.now());
}

/** Whether a connection's first few bytes may skip the line. It has waited to be accepted, and only one is in a turn. */
export function takeWelcome(): boolean {
  if (welcomes === 0) return false;
  welcomes--;
  return true;
}

/** Whether this turn has lasted too long to start more work. */
export function overtime(light = false, now = performance.now()): boolean {
  if (timing && crowded) return !light || now - began > CROWDED_TURN_MS;
  if (timing) return now - began > (light ? LIGHT_TURN_MS : TURN_MS);
  if (now - began <= UNTIMED_MS) return false;
  const { idleTime } = performance.nodeTiming;
  // If the loop has waited for anything since the last look, this is a new turn.
  if (idleTime === lastIdleTime) startTiming(began);
  else began = now;
  lastIdleTime = idleTime;
  return timing && overtime(light, now);
}

/** Counts time against this turn that was taken in an earlier one. */
export function spend(ms: number): void {
  began -= ms;
}

/** Runs `task` after those that wait already. A task that is in line keeps its one place. */
export function later(task: Task, light = false): void {
  (light ? lines.light : lines.heavy).add(task);
  if (!timing) startTiming(performance.now());
}

/** For an attached client's light input, which does not wait behind a crowd of arrivals, refusals and timers. */
export function laterButFirst(task: Task): void {
  lines.frames.add(task);
  if (!timing) startTiming(performance.now());
}

/** Runs light work now if there is time. For timers, of which thousands can be due at once. */
export function soon(task: Task): void {
  if (overtime(true)) later(task, true);
  else task();
}

/** For a long loop to await between its steps. */
export function breathe(light = false): Promise<void> | undefined {
  return overtime(light) ? inTurn(light) : undefined;
}

/** Resolves after all the work that is in line has had a turn. */
export function inTurn(light = false): Promise<void> {
  return new Promise((resolve) => later(resolve, light));
}

function startTiming(now: number): void {
  timing = true;
  began = now;
  setImmediate(endTurn);
}

function endTurn(): void {
  if (accepted || lines.frames.size + lines.light.size + lines.heavy.size > 0) return void serveLines();
  timing = crowded = false;
  began = performance.now();
}

async function serveLines(): Promise<void> {
  try {
    crowded = accepted;
    await serve(lines.frames);
    await serve(lines.light);
    const heavyIsDue = ++turnsSinceHeavy >= CROWDED_HEAVY_TURNS && performance.now() - heavyAt > CROWDED_HEAVY_MS;
    if (!accepted || heavyIsDue) {
      crowded = false;
      await serve(lines.heavy);
      heavyAt = performance.now();
      turnsSinceHeavy = 0;
    }
  } finally {
    crowded = accepted;
    accepted = false;
    startTiming(performance.now());
  }
}

async function serve(line: Set<Task>): Promise<void> {
  began = performance.now();
  for (const task of line) {
    line.delete(task);
    task();
    // What the task has left to promises and streams is part of its time.
    await new Promise((resolve) => process.nextTick(resolve));
    if (overtime(line !== lines.heavy)) break;
  }
}
