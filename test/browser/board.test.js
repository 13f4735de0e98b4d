import { expect, test } from 'vitest';
import { FACE_KEYS } from '../../src/motion/face.ts';
import { describeInBrowser } from '../support/browser.js';
import { button, field, opener, repeat, shows, soon } from '../support/dashboard.js';
import { ADMIN, ask, startHub, until } from '../support/hub.js';
import { produce } from '../support/native.js';

const DESK = { viewport: { width: 1440, height: 900 } };
const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true };
const MARKUP = '<img src=x onerror=alert(1)>';

const row = (page, id) => page.locator(`.stream[title="${id}"]`);
const canvas = (page, index = 0) => page.locator('.plot canvas:visible').nth(index);
const values = (page) => page.locator('.entry .value:visible').allTextContents();
const panels = (page) =>
  page
    .locator('.plot:visible')
    .evaluateAll((all) => all.map((plot) => [...plot.querySelectorAll('.entry')].map(({ title }) => title).join()));

const linkTo = (hub, keys, more = {}) => {
  const board = JSON.stringify({ v: 1, span: 10, panels: keys.map((pairs) => ({ keys: pairs })), ...more });
  return `http://${hub.at}/#${new URLSearchParams({ token: ADMIN, board })}`;
};

/** Where the pixels of a colour lie, as shares of the canvas: left, right, top and bottom. */
const boundsOf = (plot, [red, green, blue], leastAlpha = 200) =>
  plot.evaluate(
    (canvas, [colour, leastAlpha]) => {
      const { width, height } = canvas;
      const { data } = canvas.getContext('2d').getImageData(0, 0, width, height);
      const [xs, ys] = [new Set(), new Set()];
      for (let at = 0; at < width * height; at++) {
        const isIt = colour.every((part, channel) => Math.abs(data[4 * at + channel] - part) < 12);
        // The last 70 pixels have the lines' names.
        if (!isIt || data[4 * at + 3] < leastAlpha || at % width > width - 70) continue;
        xs.add(((at % width) - 52) / (width - 124));
        ys.add(Math.floor(at / width) / height);
      }
      return xs.size > 0 && [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    },
    [[red, green, blue], leastAlpha],
  );
const [FIRST, SECOND, INK, WARN] = [
  [11, 122, 117],
  [194, 80, 15],
  [23, 32, 31],
  [138, 75, 0],
];

describeInBrowser('the Compare page', (newPage) => {
  const open = opener(newPage);

  /** Two streams at their own rates, whose values tell the time: 70 s that end at 0, and a hundred times that. */
  async function twoClocks(context) {
    const hub = await startHub();
    const sources = [await produce(hub.at, { id: 'a', keys: ['t'] }), await produce(hub.at, { id: 'b', keys: ['t'] })];
    const page = await newPage(context);
    await page.goto(linkTo(hub, [[['a', 't']], [['b', 't']]]));
    for (const source of sources) await source.waitForConsumer();
    const now = Date.now() / 1000;
    for (let step = -700; step <= 0; step++) sources[0].send([step / 10], now + step / 10);
    for (let step = -1400; step <= 0; step++) sources[1].send([step * 5], now + step / 20);
    await soon(() => values(page)).toEqual(['0.000', '0.000']);
    return { page, sources, now };
  }
  const readsAbout = (page, seconds, slack = 0.11) =>
    until(async () => {
      const [a, b] = (await values(page)).map(Number);
      return Math.abs(a - seconds) <= slack && Math.abs(b / 100 - seconds) <= slack;
    });

  test('one cursor reads all panels, by pointer and by keyboard, and a minute back', async () => {
    const { page, sources, now } = await twoClocks(DESK);
    const { x, y, width } = await canvas(page, 1).boundingBox();
    await page.mouse.move(x + 52 + 0.3 * (width - 124), y + 40);
    await readsAbout(page, -7);
    await page.mouse.move(0, 0);
    await readsAbout(page, 0, 0);

    await page.locator('#board .plots').press('Shift+ArrowLeft');
    await readsAbout(page, -1);
    await soon(() => page.locator('#board .spoken').textContent()).toMatch(/^-1.00 s .* a · t -1.000, b · t -100.000$/);
    // It has paused, so what comes now changes nothing.
    for (const source of sources) await source.send([7], now + 0.5);
    for (let back = 0; back < 6; back++) await page.keyboard.press('PageUp');
    await readsAbout(page, -61);
    await page.keyboard.press('+');
    await shows(page, '.span', '5 s');
    await readsAbout(page, -61);
    await field(page, 'Scroll back in time').fill('-100');
    await soon(() => values(page)).toEqual(['–', '–']);
    await button(page, 'Resume').click();
    await soon(() => values(page)).toEqual(['7.000', '7.000']);
    expect(page.errors).toEqual([]);
  });

  test('at the right edge, the cursor reads a slow stream that is on time, and not one that has stopped', async () => {
    const hub = await startHub();
    const ids = ['fast', 'slow', 'stopped'];
    const [fast, slow, stopped] = await Promise.all(ids.map((id) => produce(hub.at, { id, keys: ['x'] })));
    const page = await newPage(DESK);
    await page.goto(linkTo(hub, [ids.map((id) => [id, 'x'])]));
    for (const source of [fast, slow, stopped]) await source.waitForConsumer();
    const now = Date.now() / 1000;
    for (let step = -100; step <= 0; step++) {
      fast.send([step / 10], now + step / 10);
      if (step % 10 === -9) slow.send([step / 10], now + step / 10);
      if (step <= -70) stopped.send([step / 10], now + step / 10);
    }
    await soon(() => values(page)).toEqual(['0.000', '-0.900', '-7.000']);
    await page.locator('#board .plots').press('ArrowRight');
    await soon(() => values(page)).toEqual(['0.000', '-0.900', '–']);
    await page.keyboard.press('ArrowLeft');
    await soon(() => values(page)).toEqual(['-0.100', '-0.900', '–']);
  });

  test('a key that moves little is read with digits enough to see it move', async () => {
    const hub = await startHub();
    const keys = ['volts', 'latitude', 'pressure', 'counter', 'still'];
    const source = await produce(hub.at, { id: 'fine', keys });
    const page = await newPage(DESK);
    await page.goto(linkTo(hub, [keys.map((key) => ['fine', key])]));
    await source.waitForConsumer();
    source.send([0.0016, 52.5198, 1013.2, 12_345_000, 0.0014]);
    source.send([0.00237, 52.52016, 1013.254, 12_345_670, 0.0014]);
    await soon(() => values(page)).toEqual(['0.00237', '52.52016', '1013.254', '1.234567e7', '0.0014']);
  });

  test('streams of one name, such as a device and its replay, are told apart in the list', async () => {
    const hub = await startHub();
    const names = { left: 'Phone', 'replay.left': 'Phone', face: 'Tablet' };
    for (const [id, name] of Object.entries(names)) await produce(hub.at, { id, name, keys: ['x'] });
    const page = await open(hub, DESK);
    await soon(() => page.locator('.stream > :first-child').allTextContents()).toEqual([
      'left · Phone',
      'replay.left · Phone',
      'Tablet',
    ]);
  });

  test('a finger sets the cursor, which stays when it lifts', async () => {
    const { page } = await twoClocks(PHONE);
    const { width } = await canvas(page).boundingBox();
    await canvas(page).tap({ position: { x: 42 + 0.5 * (width - 54), y: 40 } });
    await readsAbout(page, -5, 0.2);
  });

  test('a small signal is not flat beside a large one, and switching streams forgets nothing', async () => {
    const hub = await startHub();
    const source = await produce(hub.at, { id: 'mixed', keys: ['small', 'large', 'other'] });
    const page = await open(hub, DESK);
    await source.waitForConsumer();
    const now = Date.now() / 1000;
    for (let step = -100; step <= 0; step++) source.send([Math.sin(step), -5 * step, Math.cos(step)], now + step / 10);
    await soon(() => panels(page)).toEqual(['small,other', 'large']);
    const fills = async () => {
      const [left, right, top, bottom] = (await boundsOf(canvas(page), FIRST)) || [];
      return right - left > 0.9 && bottom - top > 0.6;
    };
    await until(fills);

    await page.locator('.entry[title="other"]').press('Enter');
    await button(page, 'Own panel').press('Enter');
    expect(await page.evaluate(() => document.activeElement.title)).toBe('other');
    await button(page, 'Zoom out').click();
    await button(page, 'Zoom in').click();
    await (await produce(hub.at, { id: 'second', keys: ['x'] })).send([1]);
    await row(page, 'second').click();
    await soon(() => panels(page)).toEqual(['x']);
    await button(page, 'Zoom in').click();
    await row(page, 'mixed').click();
    await soon(() => panels(page)).toEqual(['small', 'other', 'large']);
    await until(fills);
    await page.reload();
    await soon(() => panels(page)).toEqual(['small', 'other', 'large']);
    await row(page, 'second').click();
    await shows(page, '.span', '5 s');
    expect(page.errors).toEqual([]);
  });

  test('is built with clicks, remembered, and shared by a link that has no token and replaces nothing', async () => {
    const hub = await startHub();
    const pad = await produce(hub.at, { id: 'pad', keys: ['u', 'v'] });
    const odd = await produce(hub.at, { id: MARKUP, keys: [`${MARKUP}&#%`] });
    repeat((frame) => Promise.all([pad.send([Math.cos(frame / 5), Math.sin(frame / 5)]), odd.send([500])]));
    const page = await open(hub, DESK);
    await row(page, 'pad').click();
    await shows(page, '#stream-id', 'pad');
    // Keys are grouped by the ranges seen so far, which are alike only once the page has had half of the circle.
    for (const side of [1, -1]) await until(async () => side * Number((await values(page))[0]) > 0.9);
    await soon(() => panels(page)).toEqual(['u,v']);
    await button(page, 'Add to Compare').click();
    await soon(() => panels(page)).toEqual(['u,v']);
    await button(page, 'XY plot').click();
    // A circle: as wide as it is high, in the middle of a canvas that is much wider.
    await until(async () => {
      const [[left, right, top, bottom], box] = [
        (await boundsOf(canvas(page), SECOND, 60)) || [],
        await canvas(page).boundingBox(),
      ];
      return left > 0.2 && bottom - top > 0.7 && right > 0.65 && box.width > 2 * box.height;
    });
    await field(page, 'Keys of').selectOption(MARKUP);
    await field(page, `${MARKUP}&#%`).check();
    const built = ['pad · u,pad · v', `${MARKUP} · ${MARKUP}&#%`];
    await page.reload();
    await soon(() => panels(page)).toEqual(built);
    await button(page, 'Copy a link').click();
    const link = await page.locator('#board-link').textContent();
    expect([link.includes(ADMIN), link.includes('token'), await page.locator('#app img').count()]).toEqual([
      false,
      false,
      0,
    ]);

    const friend = await newPage(DESK);
    await friend.goto(link);
    await friend.getByLabel('Admin token').fill(ADMIN);
    await friend.keyboard.press('Enter');
    await soon(async () => (await values(friend))[2]).toBe('500.000');
    expect([await panels(friend), await friend.locator('#board canvas.xy').count()]).toEqual([built, 1]);
    await button(friend, 'Keep this one').click();
    await friend.goto(linkTo(hub, [[['gone', 'x']], [['pad', 'w']]]));
    await shows(friend, '#board-note', /no stream "gone".*"pad" has no key "w"/);
    expect(hub.stream('gone')).toBeUndefined();
    await button(friend, 'Back to mine').click();
    await friend.goto(link.slice(0, -9));
    await shows(friend, '#board-problem', 'cut short');
    expect([await panels(friend), page.errors, friend.errors]).toEqual([built, [], []]);
  });

  test('a spike of one frame at 10 kHz, a loss and a mark are drawn where they were', async () => {
    const hub = await startHub();
    const source = await produce(hub.at, { id: 'fast', keys: ['x'] });
    const page = await newPage(DESK);
    await page.goto(linkTo(hub, [[['fast', 'x']]]));
    await source.waitForConsumer();
    const { time } = await ask(hub, 'record.mark', { label: MARKUP });
    // The mark is a second before the end, the loss three, and the spike eight: older than the frames kept whole.
    for (let step = -90_000; step < -20_000; step++) await source.send([step === -70_000 ? 50 : 0], time + step / 1e4);
    await source.flush();
    const successor = await produce(hub.at, { id: 'fast', keys: ['x'] });
    for (let step = -19; step <= 10; step++) await successor.send([step === 10 ? 1 : 0], time + step / 10);
    await soon(() => values(page)).toEqual(['1.000']);
    const [, , top, bottom] = await boundsOf(canvas(page), FIRST, 60);
    expect(bottom - top).toBeGreaterThan(0.7);
    expect((await boundsOf(canvas(page), WARN, 40))[0]).toBeCloseTo(0.7, 1);
    const [left, right] = await until(() => boundsOf(canvas(page), INK));
    expect([left < 0.9, left > 0.7, right > 0.9, page.errors]).toEqual([true, true, true, []]);
  });

  test('a stream whose clock runs ahead does not hide the others, and is named', async () => {
    const hub = await startHub();
    const [good, ahead] = [
      await produce(hub.at, { id: 'a', keys: ['t'] }),
      await produce(hub.at, { id: 'b', keys: ['t'] }),
    ];
    repeat((frame) => Promise.all([good.send([frame % 2]), ahead.send([1], Date.now() / 1000 + 3600)]));
    const page = await newPage(DESK);
    await page.goto(linkTo(hub, [[['a', 't']], [['b', 't']]]));
    await shows(page, '#board-note', 'The clock of "b" is 60 min ahead');
    await until(() => boundsOf(canvas(page), FIRST));
  });

  test('only the rows in view have sparklines, and those are no consumers', async () => {
    const hub = await startHub();
    const sources = [];
    for (let index = 0; index < 60; index++) sources.push(await produce(hub.at, { id: `s${index}`, keys: ['x'] }));
    repeat((frame) => sources[0].send([frame]));
    const page = await open(hub, DESK);
    await soon(() => row(page, 's0').locator('path').getAttribute('d')).toMatch(/^M[\d.]+ 100h0.*L.*L100.0 0$/);
    expect(await page.locator('.sparkline').count()).toBeLessThan(25);
    await soon(() => hub.streams().flatMap(({ id, consumers }) => (consumers > 0 ? id : []))).toEqual(['s59']);
    await row(page, 's50').scrollIntoViewIfNeeded();
    await row(page, 's50').locator('.sparkline').waitFor();
    expect(await row(page, 's0').locator('.sparkline').count()).toBe(0);
  });

  test('problems from before the page opened show as text, until they are dismissed', async () => {
    const hub = await startHub({ maxKeys: 1 });
    const refused = () => produce(hub.at, { id: 'wide', keys: ['a', 'b'] }).catch(() => {});
    await refused();
    await refused();
    for (let again = 0; again < 2; again++) await produce(hub.at, { id: MARKUP, keys: ['x'] });
    const page = await open(hub, PHONE);
    await shows(page, '#last-problem', MARKUP);
    await page.getByText('2 problems').click();
    await shows(page, '#problem-list li', /too_many_keys · 2 times.*--max-keys/);
    expect(await page.locator('#problems img').count()).toBe(0);
    await button(page, 'Dismiss').click();
    await page.locator('#problems').waitFor({ state: 'hidden' });
    await refused();
    await shows(page, '#problem-count', /^1 problem$/);
  });

  test('the end of a page stays clear of the problems and the recording bar together', async () => {
    const hub = await startHub({ demo: true });
    for (let again = 0; again < 2; again++) await produce(hub.at, { id: 'twice', keys: ['x'] });
    await ask(hub, 'record.start', { id: 'demo' });
    const page = await open(hub, PHONE);
    for (const part of ['#problems', '.running', '#consumer-card']) await page.locator(part).waitFor();
    const overlap = () => {
      scrollTo(0, document.documentElement.scrollHeight);
      const [app, problems] = ['app', 'problems'].map((id) => document.getElementById(id).getBoundingClientRect());
      return app.bottom - problems.top;
    };
    await soon(() => page.evaluate(overlap)).toBeLessThan(1);
  });

  test.each([DESK, PHONE])('what moves is on the first screen at $viewport.width pixels', async (context) => {
    const hub = await startHub({ demo: true });
    await (await produce(hub.at, { id: 'face', keys: FACE_KEYS })).send(FACE_KEYS.map(() => 0));
    const page = await open(hub, context);
    for (const [id, figure] of Object.entries({ face: '#face canvas', demo: '#orientation' })) {
      await row(page, id).click();
      await page.locator(figure).waitFor();
      for (const part of [page.locator(figure), canvas(page)]) {
        // A canvas that a regrouping has just replaced has no box.
        const { x, y, width, height } = await until(() => part.boundingBox());
        expect([y >= 0, y + height <= context.viewport.height, x + width <= context.viewport.width]).toEqual([
          true,
          true,
          true,
        ]);
      }
    }
    expect(await page.locator('#snippet, #consumers').locator('visible=true').count()).toBe(0);
  });
});
