import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/** V8 counts new buffers as growth of the heap. With less room than this, a flood of input has it collect without pause. */
const ROOM_BYTES = 56 * 2 ** 20;
const LEAST_PERCENT = 25;
const MOST_PERCENT = 100;
const REVIEW_MS = 1000;

/** How far a heap of this size may grow before its garbage is collected, in percent. */
export function growthFor(heapBytes: number): number {
  return Math.max(LEAST_PERCENT, Math.min(MOST_PERCENT, Math.floor((100 * ROOM_BYTES) / heapBytes)));
}

/** Left alone, V8 lets garbage grow to three times what is in use, which would break the bound on memory. */
export function boundGarbage(): void {
  let percent = 0;
  const review = (): void => {
    const wanted = growthFor(getHeapStatistics().used_heap_size);
    if (wanted !== percent) setFlagsFromString(`--heap-growing-percent=${wanted}`);
    percent = wanted;
  };
  review();
  setInterval(review, REVIEW_MS).unref();
}
