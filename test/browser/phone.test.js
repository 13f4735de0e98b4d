import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { qrCodeOn, shows } from '../support/dashboard.js';
import { ADMIN, startHub, until } from '../support/hub.js';
import { consume, startProxy, take } from '../support/native.js';
import { consumer } from '../support/peers.js';
import { problem, refuseWebSockets, streaming } from '../support/phone.js';
import { emulateSensors } from '../support/sensors.js';

const KEYS = 'ax,ay,az,gx,gy,gz,rx,ry,rz,qx,qy,qz,qw,touch,tx,ty';
const TURN = [0.1, 0.3, 0.5, Math.sqrt(0.65)];
const ANDROID = { total: [1, 2, 12.8], own: [1, 2, 3], spin: [0.5, -1, 2], turn: TURN };
/** The same movement as WebKit reports it. */
const IOS = { ...ANDROID, total: [-1, -2, -12.8], own: [-1, -2, -3] };
const IPHONE = { userAgent: 'Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15' };

const start = (page) => page.getByRole('button', { name: 'Start streaming' }).click();

/** Starts with the page's clock stopped, since the page gives up on a first WebSocket that takes two seconds to open. */
async function startUnhurried(page, hub) {
  await page.clock.pauseAt(Date.now() + 600_000);
  await start(page);
  const joined = await hub.event('producer.joined');
  await page.clock.resume();
  return joined;
}

async function frameWhere(reader, matches) {
  for (;;) {
    const values = [...new Float32Array(new Uint8Array(await reader.read(64)).buffer)];
    if (matches(values)) return values;
  }
}

describeInBrowser('the phone page', (newPage) => {
  async function openPhone(url, { context, sensors = ANDROID, prepare } = {}) {
    const page = await newPage({ viewport: { width: 390, height: 750 }, ...context });
    await prepare?.(page);
    if (sensors) await emulateSensors(page, sensors);
    await page.goto(url);
    return page;
  }

  test.each([
    ['Android', 'native-ws', {}],
    ['iOS', 'native-ws', { context: IPHONE, sensors: IOS }],
    ['iOS', 'native-post', { context: IPHONE, sensors: IOS, prepare: refuseWebSockets }],
  ])('%s sensors reach a classic consumer with the documented values and signs, by %s', async (_, transport, setUp) => {
    const hub = await startHub();
    const page = await openPhone(`https://${hub.at}/phone`, setUp);
    const { stream, peer } = await startUnhurried(page, hub);
    const reader = await consumer(hub, stream);
    const values = await frameWhere(reader, (all) => all.every(Number.isFinite));
    expect([peer.transport, reader.keys]).toEqual([transport, KEYS]);
    expect(values).toEqual([1, 2, 3, 0, 0, 9.8, 0.5, -1, 2, ...TURN, 0, 0, 0].map((value) => expect.closeTo(value, 2)));

    // With these, any notice about slow sensors has gone too, and the pad has its place.
    await shows(page, '#rate', /^[1-9]\d* Hz$/);
    await shows(page, '#delay', /^\d+ ms$/);
    expect(await page.locator('#remark').textContent()).not.toContain('estimate');
    const { x, y, width, height } = await page.locator('#pad').boundingBox();
    await page.mouse.move(x + 0.75 * width, y + 0.1 * height);
    await page.mouse.down();
    expect((await frameWhere(reader, (all) => all[13] === 1)).slice(14)).toEqual([
      expect.closeTo(0.5, 1),
      expect.closeTo(0.8, 1),
    ]);
    await page.mouse.up();
    expect(page.errors.filter((text) => !text.includes('-refused'))).toEqual([]);
    await page.getByRole('button', { name: 'Stop' }).click();
    expect((await hub.event('producer.left')).cause).toBeUndefined();
  });

  test.each([false, true])(
    "the dashboard's QR code is a link that works, without the admin token (private: %s)",
    async (isPrivate) => {
      const hub = await startHub({ private: isPrivate });
      const dashboard = await newPage();
      await dashboard.goto(`http://${hub.at}/#token=${ADMIN}`);
      // The canvas is on view, and blank, until the hub has made the link.
      await shows(dashboard, '#phone-link', 'https://');
      const link = await qrCodeOn(dashboard, '#qr');
      expect(link).toMatch(new RegExp(`^https://${hub.at}/phone`));
      expect(link).not.toContain(ADMIN);
      const phone = await openPhone(link);
      await phone.getByLabel('Name').fill('Zoë’s phone');
      await start(phone);
      await dashboard.getByRole('heading', { name: 'Zoë’s phone' }).waitFor();
      await dashboard.getByRole('heading', { name: 'Orientation' }).waitFor();
      expect(phone.url()).toBe(`https://${hub.at}/phone`);
    },
  );

  test.each(['plain', 'gamepad'])('the %s page says so when it has to estimate gravity', async (layout) => {
    const hub = await startHub();
    const view = await consume(hub.at, { id: 'phone' });
    const sensors = { ...ANDROID, total: [0, 0, 9.8], own: undefined };
    const page = await openPhone(`https://${hub.at}/phone?id=phone&layout=${layout}`, { sensors });
    await start(page);
    await until(async () => Math.abs((await take(view, 1))[0].values[5] - 9.8) < 0.01);
    await page.getByText('Gravity and acceleration are estimates on this phone.').waitFor();
  });

  test('stays with a WebSocket that has worked, though the browser is slow to open the next', async () => {
    const hub = await startHub();
    const proxy = await startProxy(hub);
    const page = await openPhone(`https://${proxy.at}/phone`);
    await startUnhurried(page, hub);
    await streaming(page);
    // Chromium holds new WebSockets back for seconds after a few have failed, as they do while a hub is down.
    await page.evaluate(() => {
      Object.defineProperty(WebSocket.prototype, 'onopen', {
        set(listener) {
          this.addEventListener('open', () => setTimeout(listener, 2500));
        },
      });
    });
    proxy.cut();
    expect((await hub.event('producer.joined')).peer.transport).toBe('native-ws');
  });

  test.each([
    ['WebSocket', undefined],
    ['posts', refuseWebSockets],
  ])('keeps its id over a reload, and comes back by itself, by %s', async (_, prepare) => {
    const hub = await startHub();
    const proxy = await startProxy(hub);
    const page = await openPhone(`https://${proxy.at}/phone`, { prepare });
    await start(page);
    const { stream } = await hub.event('producer.joined');
    await page.reload();
    await start(page);
    expect((await hub.event('producer.joined')).stream).toBe(stream);
    await streaming(page);
    proxy.down = true;
    proxy.cut();
    await problem(page, 'The hub does not answer');
    const { frames } = hub.stream(stream);
    proxy.down = false;
    await streaming(page);
    await until(() => hub.stream(stream).frames > frames);
    await page.getByRole('alert').waitFor({ state: 'hidden' });
  });

  test('asks for both permissions during the tap, and for the wake lock again on return', async () => {
    const hub = await startHub();
    const prepare = (page) =>
      page.addInitScript(() => {
        window.asked = [];
        for (const kind of [DeviceMotionEvent, DeviceOrientationEvent]) {
          kind.requestPermission = async () => asked.push(`${kind.name} in ${window.event?.type}`) && 'granted';
        }
        navigator.wakeLock.request = async (type) => asked.push(type) && { release: () => asked.push('released') };
      });
    const page = await openPhone(`https://${hub.at}/phone`, { prepare });
    await start(page);
    await hub.event('producer.joined');
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    await page.getByRole('button', { name: 'Stop' }).click();
    expect(await page.evaluate(() => asked)).toEqual([
      'screen',
      'DeviceMotionEvent in click',
      'DeviceOrientationEvent in click',
      'screen',
      'released',
    ]);
  });

  /** WebKit's rule: a first lock needs a recent tap, and the prompt outlasts that. `answer` closes the prompt. */
  const slowPrompt = (page) =>
    page.addInitScript(() => {
      window.locks = 0;
      const answered = new Promise((resolve) => Object.assign(window, { answer: resolve }));
      for (const kind of [DeviceMotionEvent, DeviceOrientationEvent]) kind.requestPermission = () => answered;
      navigator.wakeLock.request = async () => {
        if (window.event?.type !== 'click') throw new DOMException('Permission was denied', 'NotAllowedError');
        locks++;
        return { release: () => locks-- };
      };
    });

  test.each([
    ['granted', 1, 'Streaming'],
    ['denied', 0, 'Motion access was refused'],
  ])('holds the wake lock through a slow prompt, and when that is %s has %i', async (verdict, left, text) => {
    const hub = await startHub();
    const page = await openPhone(`https://${hub.at}/phone`, { prepare: slowPrompt });
    await start(page);
    expect(await page.evaluate(() => locks)).toBe(1);
    await page.evaluate((verdict) => answer(verdict), verdict);
    await page.getByText(text, { exact: true }).waitFor();
    expect(await page.evaluate(() => locks)).toBe(left);
    expect(await page.locator('#remark').textContent()).not.toContain('keep the screen on');
  });

  test('times never step back from the first frame on, as the clock settles or a touch is stamped early', async () => {
    const hub = await startHub();
    const view = await consume(hub.at, { id: 'phone' });
    // A HELLO that is slow to leave makes the first estimate of the hub's clock 150 ms too late.
    const prepare = (page) =>
      page.addInitScript(() => {
        window.WebSocket = class extends WebSocket {
          sent = 0;
          send(bytes) {
            const wait = [300, 100][this.sent++];
            if (wait) setTimeout(() => super.send(bytes), wait);
            else super.send(bytes);
          }
        };
      });
    const page = await openPhone(`https://${hub.at}/phone#id=phone`, { prepare });
    await start(page);
    const frames = await take(view, 60);
    await page.evaluate(async () => {
      const early = new KeyboardEvent('keydown', { key: ' ' });
      await new Promise((resolve) => setTimeout(resolve, 200));
      document.getElementById('pad').dispatchEvent(early);
    });
    while (frames.at(-1).values[13] !== 1) frames.push(...(await take(view, 1)));
    expect(frames.filter(({ time }, index) => time < frames[index - 1]?.time).map(({ seq }) => seq)).toEqual([]);
  });

  test('a sleep while the WebSocket opens does not send the page to posts', async () => {
    const hub = await startHub();
    const prepare = async (page) => {
      await page.clock.install();
      await page.addInitScript(() => {
        const woken = new Promise((resolve) => Object.assign(window, { wake: resolve }));
        const Real = WebSocket;
        window.WebSocket = class extends Real {
          addEventListener(type, listener) {
            super.addEventListener(type, (event) => woken.then(() => listener(event)));
          }
          set onopen(listener) {
            this.addEventListener('open', listener);
          }
        };
      });
    };
    const page = await openPhone(`https://${hub.at}/phone`, { prepare });
    await page.clock.pauseAt(Date.now() + 600_000);
    await start(page);
    await page.getByRole('status').getByText('Connecting').waitFor();
    await page.clock.fastForward(60_000);
    await page.evaluate(() => wake());
    expect((await hub.event('producer.joined')).peer.transport).toBe('native-ws');
  });

  test('says what to do about plain HTTP, no permission, no sensor, and a missing or wrong token', async () => {
    const [hub, closed] = [await startHub(), await startHub({ private: true })];
    const plain = await openPhone(`http://hub.test:${hub.port}/phone`);
    await problem(plain, 'Sensors need HTTPS');
    expect(await plain.getByRole('link').getAttribute('href')).toBe(`https://hub.test:${hub.port}/phone`);

    const deny = (page) =>
      page.addInitScript(() => Object.assign(DeviceMotionEvent, { requestPermission: async () => 'denied' }));
    for (const [url, setUp, text] of [
      [`https://${hub.at}/phone`, { prepare: deny }, 'Motion access was refused'],
      [`https://${hub.at}/phone`, { sensors: null }, 'No motion sensor'],
      [`https://${closed.at}/phone`, {}, 'needs a token'],
      [`https://${closed.at}/phone#token=wrong`, { prepare: refuseWebSockets }, 'wrong or has expired'],
    ]) {
      const page = await openPhone(url, setUp);
      await start(page);
      await problem(page, text);
      await page.close();
    }
  });
});
