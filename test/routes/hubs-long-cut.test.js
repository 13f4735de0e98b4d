// Apart from hubs.test.js, because a faked clock can shift the hub's timeline for the rest of a file.
import { expect, onTestFinished, test, vi } from 'vitest';
import { startHub, until } from '../support/hub.js';
import { carry } from '../support/links.js';
import { consume, produce, startProxy, take } from '../support/native.js';

test.each([
  ['keeps its frames through a cut of 29 s', 29, { values: Float32Array.of(1), missed: 0 }],
  ['gives its frames up after a cut of 31 s, as one counted gap', 31, { values: Float32Array.of(6), missed: 5 }],
])('a push %s', async (_, seconds, firstAfterCut) => {
  const [from, to] = await Promise.all([startHub(), startHub()]);
  const proxy = await startProxy(to);
  const view = await consume(to.at, { id: 's' });
  const route = await carry('push', from, to, '', proxy.at);
  const source = await produce(from.at, { id: 's', keys: ['a'] });
  source.send([0]);
  await take(view, 1);

  // The clock stands still, so the cut has its length however slow the machine is.
  const cutAt = performance.now();
  const clock = vi.spyOn(performance, 'now').mockReturnValue(cutAt);
  onTestFinished(() => clock.mockRestore());
  proxy.down = true;
  proxy.cut();
  await route.when(({ state }) => state === 'failed');
  for (const n of [1, 2, 3, 4, 5]) source.send([n]);
  await route.when(({ messages }) => messages === 6);
  clock.mockReturnValue(cutAt + 1000 * seconds);
  // The push looks at the clock when a try fails, which it has done by the time of the next.
  const { refused } = proxy;
  await until(() => proxy.refused >= refused + 2);
  proxy.down = false;
  await route.when(({ state }) => state !== 'failed');

  source.send([6]);
  expect(await take(view, 1)).toMatchObject([{ ...firstAfterCut, reset: false }]);
});
