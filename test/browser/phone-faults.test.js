import { expect, onTestFinished, test, vi } from 'vitest';
import { Motion } from '../../src/web/phone/motion.ts';
import { describeInBrowser } from '../support/browser.js';
import { startHub } from '../support/hub.js';
import { consume, startProxy, take } from '../support/native.js';
import { phoneOpener, problem, streaming, tap } from '../support/phone.js';

test('a phone that cannot tell gravity from movement gets an estimate of each, and NaN for its turning', () => {
  vi.stubGlobal('navigator', { userAgent: 'Android' });
  onTestFinished(() => vi.unstubAllGlobals());
  const motion = new Motion();
  const feel = (x) => motion.move({ accelerationIncludingGravity: { x, y: 0, z: 9.75 } });
  feel(0);
  expect([...motion.values.slice(0, 9)]).toEqual([0, 0, 0, 0, 0, 9.75, NaN, NaN, NaN]);
  feel(5);
  expect([motion.values[0], motion.values[3]]).toEqual([4.5, 0.5]);
});

describeInBrowser('the phone page on bad Wi-Fi', (newPage) => {
  test('sends the frames that it made while the hub was out of reach', async () => {
    const hub = await startHub({ peerTimeout: 600 });
    const [wifi, game] = [await startProxy(hub), await consume(hub.at, { id: 'wand', delivery: 'queue' })];
    // Without sensors only a key makes a frame, so no length of the outage can fill the page's backlog.
    const page = await phoneOpener(newPage)(`https://${wifi.at}/phone?id=wand`, { sensors: null });
    const stepRight = () => page.locator('#pad').press('ArrowRight');
    await tap(page, 'Start streaming');
    await streaming(page);
    await stepRight();
    const frames = await take(game, 1);

    wifi.down = true;
    wifi.cut();
    await problem(page, 'The hub does not answer');
    for (let step = 0; step < 3; step++) await stepRight();
    wifi.down = false;
    await streaming(page);
    await stepRight();
    const tenths = ({ keys, values }) => Math.round(10 * values[keys.indexOf('tx')]);
    while (tenths(frames.at(-1)) < 5) frames.push(...(await take(game, 1)));
    expect(frames.map(tenths)).toEqual([1, 2, 3, 4, 5]);
  });
});
